"""A start for the search where trips are many: one rate for all arcs, and gradient ascent from there.

Revenue jumps wherever a trip changes route. But suppose that travellers weigh a toll by a factor that is
spread evenly from 1 - e to 1 + e. The mean revenue is then smooth, and with x(T) the traffic under tolls T,
its gradient is

    ((1 + e) x((1 + e) T) - (1 - e) x((1 - e) T)) / (2 e).

That takes two assignments. The spread e shrinks as the ascent goes on, until the revenue is the real one.
"""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.search.scaled import ScaledProblem

# A wide first spread leads to the better local optima, and at the last, less than 0.1% is left to gain.
FIRST_SPREAD, LAST_SPREAD = 0.5, 0.003
# A step moves a toll by up to this many spreads of its own size, when the origins come in 16 shares.
STEP = 0.15
# Adam's memory of the gradient and of its square. Both are short, since the function changes with e.
MOMENTUM, STEADINESS = 0.8, 0.95


def single_rate(scaled: ScaledProblem, budget: Budget) -> Floats:
    """Nearly the best tolls that are all equal, or all in proportion to their arcs' costs."""
    costs = scaled.problem.graph.cost[scaled.arcs].astype(np.float64)
    shapes = [np.ones(len(costs)), *([costs / costs.mean()] if costs.any() else [])]
    mean_bound = scaled.lp_bound / float(scaled.weights.sum())
    best, most = np.minimum(shapes[-1] * mean_bound / 4, scaled.ceiling), 0.0

    def try_out(candidates: Iterable[Floats]) -> None:
        nonlocal best, most
        for candidate in candidates:
            tolls = np.minimum(candidate, scaled.ceiling)
            if not budget.spent() and (revenue := scaled.estimate(tolls, share=0)) > most:
                best, most = tolls, revenue

    try_out(shape * mean_bound * factor for factor in (1 / 4, 1 / 16, 1, 1 / 64, 4) for shape in shapes[::-1])
    for factor in (2, 2**0.5):
        try_out([best * factor, best / factor])
    return best


class Slope(Protocol):
    """What the ascent needs: the range of each toll, and their traffic from each share of the origins."""

    floor: Floats
    ceiling: Floats
    shares: int

    def traffic(self, tolls: list[Floats], share: int | None = None) -> Floats: ...


def ascend(scaled: Slope, start: Floats, progress: Iterable[float], random: np.random.Generator) -> Floats:
    """Take a step of Adam for each value of `progress`, from 0 to 1, on one share of the origins."""
    tolls, shares, waiting = start.copy(), scaled.shares, list[int]()
    mean, square, unused = np.zeros((3, len(tolls)))
    for step, fraction in enumerate(progress, 1):
        spread = FIRST_SPREAD * (LAST_SPREAD / FIRST_SPREAD) ** fraction
        waiting = waiting or random.permutation(shares).tolist()
        dearer, cheaper = scaled.traffic([tolls * (1 + spread), tolls * (1 - spread)], waiting.pop())
        gradient = ((1 + spread) * dearer - (1 - spread) * cheaper) / (2 * spread)
        mean += (1 - MOMENTUM) * (gradient - mean)
        square += (1 - STEADINESS) * (gradient**2 - square)
        direction = mean / (1 - MOMENTUM**step) / (np.sqrt(square / (1 - STEADINESS**step)) + 1e-30)
        # A toll that nobody pays has no gradient, so it is lowered until somebody does.
        unused = np.where(dearer + cheaper > 0, 0, unused + 1)
        direction[unused >= shares] = -1
        stride = STEP * (16 / shares) ** 0.35 * spread * (tolls + tolls.mean() / 2)
        tolls = np.clip(tolls + stride * direction, scaled.floor, scaled.ceiling)
    return tolls
