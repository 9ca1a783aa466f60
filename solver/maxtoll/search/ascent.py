"""Gradient ascent on a smoothed revenue, for instances with many commodities.

Revenue jumps wherever a trip changes route. But suppose that travellers weigh a toll by a factor that is
spread evenly from 1 - e to 1 + e. The mean revenue is then smooth, and with x(T) the traffic under tolls T,
its gradient is

    ((1 + e) x((1 + e) T) - (1 - e) x((1 - e) T)) / (2 e).

That takes two assignments. The spread e shrinks as the ascent goes on, until the revenue is the real one.
"""

import math
from collections.abc import Iterable

import numpy as np

from maxtoll.methods.method import Method, Steps
from maxtoll.model.numbers import Floats
from maxtoll.search.sweeps import Sweeps
from maxtoll.search.view import View, view_of

# A wide first spread leads to the better local optima, and at the last, less than 0.1% is left to gain.
FIRST_SPREAD, LAST_SPREAD = 0.5, 0.003
# A step moves a toll by up to this many spreads of its own size, when the origins come in 16 shares.
STEP = 0.15
# Adam's memory of the gradient and of its square. Both are short, since the function changes with e.
MOMENTUM, STEADINESS = 0.8, 0.95


class Ascent(Method):
    """It starts from the incumbent, and takes one step that fits its turn."""

    name = "gradient ascent"

    def applies(self) -> bool:
        return len(self.market.payers) >= self.tuning.ascent_from and not self.work.is_over

    def steps(self) -> Steps:
        view, sweeps, options = self.work.shared(view_of), self.work.shared(Sweeps), self.work.options
        count = sweeps.allowed(
            min(self.tuning.ascent_sweeps, (options.iterations or math.inf) * self.tuning.ascent_part)
        )
        progress = sweeps.progress(count, 1 / view.shares, self.turn)
        if count:
            view.offer(
                self,
                ascend(
                    view,
                    view.values_of(self.incumbent.pricing),
                    progress,
                    np.random.default_rng(options.seed),
                ),
            )
        yield


def ascend(view: View, start: Floats, progress: Iterable[float], random: np.random.Generator) -> Floats:
    """Take a step of Adam for each value of `progress`, from 0 to 1, on one share of the origins."""
    tolls, shares, waiting = start.copy(), view.shares, list[int]()
    mean, square, unused = np.zeros((3, len(tolls)))
    for step, fraction in enumerate(progress, 1):
        spread = FIRST_SPREAD * (LAST_SPREAD / FIRST_SPREAD) ** fraction
        waiting = waiting or random.permutation(shares).tolist()
        dearer, cheaper = view.traffic(np.outer([1 + spread, 1 - spread], tolls), waiting.pop())
        gradient = ((1 + spread) * dearer - (1 - spread) * cheaper) / (2 * spread)
        mean += (1 - MOMENTUM) * (gradient - mean)
        square += (1 - STEADINESS) * (gradient**2 - square)
        direction = mean / (1 - MOMENTUM**step) / (np.sqrt(square / (1 - STEADINESS**step)) + 1e-30)
        # A toll that nobody pays has no gradient, so it is lowered until somebody does.
        unused = np.where(dearer + cheaper > 0, 0, unused + 1)
        direction[unused >= shares] = -1
        stride = STEP * (16 / shares) ** 0.35 * spread * (tolls + tolls[view.is_useful].mean() / 2)
        tolls = np.clip(tolls + stride * direction, view.rates.floor, view.rates.ceiling)
    return tolls
