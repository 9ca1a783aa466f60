"""Gradient ascent on a smoothed revenue, for many commodities, for congestion and for limits on traffic.

Revenue jumps wherever a trip changes route. But suppose that travellers weigh a toll by a factor that is
spread evenly from 1 - e to 1 + e. The mean revenue is then smooth, and with x(T) the traffic under tolls T,
its gradient is the mean of x(T + e T) and x(T - e T), plus their difference over 2 e.

That takes two assignments. The spread e shrinks as the ascent goes on, until the revenue is the real one.
Limits enter as in an augmented Lagrangian. The operator is charged a shadow price p for each traveller on a
full arc, which turns e T into e (T - p).
"""

import math
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from maxtoll.methods.method import Steps
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.search.coordinate_moves import polished, scanned
from maxtoll.search.searching import Search, view_of
from maxtoll.search.sweeps import Sweeps
from maxtoll.search.view import View

# A wide first spread leads to the better local optima.
FIRST_SPREAD = 0.5
# A step moves a toll by up to this many spreads of its own size, when the origins come in 16 shares.
STEP = 0.15
# Adam's memory of the gradient and of its square. Both are short, since the function changes with e.
MOMENTUM, STEADINESS = 0.8, 0.95
# Later runs start with these spreads in turn: from the best tolls, or with the widest from random ones.
LATER_SPREADS = (0.1, FIRST_SPREAD, 0.3, FIRST_SPREAD)
GAIN = Decimal("1.00002")
# An arc's overload times its toll is added to its shadow price: by this pace for good, and by the penalty for
# one step, which damps the oscillation.
PRICE_PACE, PENALTY = 0.2, 0.3


class Ascent(Search):
    """A step is one run. The first starts from the incumbent."""

    name = "gradient ascent"

    def applies(self) -> bool:
        is_worthwhile = self._is_needed or len(self.market.payers) >= self.tuning.ascent_from
        return is_worthwhile and not self.work.is_over

    @property
    def _is_needed(self) -> bool:
        return self.work.options.congestion or bool(self.market.network.limits)

    def steps(self) -> Steps:
        work, tuning = self.work, self.tuning
        view, self.random = work.shared(view_of), np.random.default_rng(work.options.seed)
        # With no annealer to follow, one long run does better on a city than several short ones.
        is_long = self._is_needed and work.is_large_scale
        sweeps = tuning.long_ascent_sweeps if is_long else tuning.ascent_sweeps
        first = min(sweeps, (work.options.iterations or math.inf) * tuning.ascent_part)
        self._run(
            view.values_of(self.incumbent.pricing), FIRST_SPREAD, first, work.budget if is_long else self.turn
        )
        yield
        runs = fruitless = 0
        while fruitless < min(tuning.ascent_patience, 3 + 2 * len(view.size)) and work.shared(Sweeps).allowed(
            1
        ):
            before, values = self.incumbent.pricing, view.values_of(self.incumbent.pricing)
            runs, spread = runs + 1, LATER_SPREADS[runs % len(LATER_SPREADS)]
            if spread == FIRST_SPREAD:
                values = self._scattered(view, values)
            self._run(values, spread, sweeps, work.budget)
            has_gained = (
                before.excess > self.incumbent.pricing.excess
                or self.incumbent.revenue > before.revenue * GAIN
            )
            fruitless = 0 if has_gained else fruitless + 1
            yield

    def _scattered(self, view: View, values: Floats) -> Floats:
        """A start that may lie near another local optimum."""
        paid = values[values < view.rates.ceiling]
        level = (paid.mean() if paid.any() else view.mean_saving) * self.random.lognormal(0, 1)
        scattered = level * self.random.lognormal(0, 0.7, len(values))
        return np.asarray(np.clip(scattered, view.rates.floor, view.rates.ceiling))

    def _run(self, start: Floats, spread: float, wanted: float, budget: Budget) -> None:
        work, view, sweeps = self.work, self.work.shared(view_of), self.work.shared(Sweeps)
        if not (count := sweeps.allowed(wanted)):
            return
        progress = sweeps.progress(
            count, 1 / view.shares, budget.share(0.9) if self.market.network.limits else budget
        )
        values = ascend(view, start, progress, self.random, spread)
        is_better = view.offer(self, values)
        if work.options.congestion and len(values) <= self.tuning.most_polished_rates:
            values = values if work.is_large_scale else scanned(view, values, self.random, work.budget)
            is_better |= view.offer(self, polished(view, values, work.budget))
        if is_better or not self.incumbent.shadow_prices:
            prices = (view.shadow_prices * view.unit).tolist()
            self.incumbent.shadow_prices = dict(zip(view.arcs.tolist(), prices, strict=True))


def ascend(
    view: View,
    start: Floats,
    progress: Iterable[float],
    random: np.random.Generator,
    first_spread: float = FIRST_SPREAD,
) -> Floats:
    """Take a step of Adam for each value of `progress`, from 0 to 1, on one share of the origins."""
    values, shares, waiting = start.copy(), view.shares, list[int]()
    mean, square, unused = np.zeros((3, len(values)))
    by_share, prices = np.zeros((shares, len(view.arcs))), view.shadow_prices
    for step, fraction in enumerate(progress, 1):
        spread = first_spread * (view.last_spread / first_spread) ** fraction
        waiting, tolls = waiting or random.permutation(shares).tolist(), view.tolls(values)
        traffic, response = view.response(tolls, spread * (tolls - prices), share := waiting.pop())
        gradient = view.by_rate(traffic + response / spread)
        mean += (1 - MOMENTUM) * (gradient - mean)
        square += (1 - STEADINESS) * (gradient**2 - square)
        direction = mean / (1 - MOMENTUM**step) / (np.sqrt(square / (1 - STEADINESS**step)) + 1e-30)
        # A toll that nobody pays has no gradient, so it is lowered until somebody does.
        unused = np.where(view.by_rate(traffic) > 0, 0, unused + 1)
        direction[unused >= shares] = -1
        pace, sizes = STEP * (16 / shares) ** 0.35 * spread, view.sizes(values)
        values = np.clip(values + pace * sizes * direction, view.rates.floor, view.rates.ceiling)
        if view.market.network.limits:
            by_share[share] = traffic
            pressure = view.tolls(sizes) * view.overloads(by_share.sum(axis=0) * shares / min(step, shares))
            view.shadow_prices = np.maximum(
                0, view.shadow_prices + PRICE_PACE * spread**0.5 / shares * pressure
            )
            prices = np.maximum(0, view.shadow_prices + PENALTY * pressure)
    return values
