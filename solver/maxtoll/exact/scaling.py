"""Bringing a MILP within the magnitudes that HiGHS can be trusted with, and its bound back out.

HiGHS's tolerances are absolute, about 1e-6. A trip whose numbers are that small beside another's is not
merely priced loosely: presolve may cut off the optimum because of it. So the model holds only trips of
like size. Leaving a trip out frees the tolls of its constraints, so the model's bound, plus the most that
such trips can pay, is still a bound.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from maxtoll.engine.problem import Pricing, Problem
from maxtoll.exact.blocks import Block
from maxtoll.model.numbers import EXACT, tidy

# In the model, one traveller pays up to SPAN, and all of them together up to TOTAL.
SPAN, TOTAL = 100.0, 1000.0
# The bounds of the trips in one model differ by this factor at most.
WIDEST_RATIO = 3000
# A trip that can earn less than this share of the total would have a gain below the dual tolerance.
LEAST_SHARE = 1e-7
# A coefficient below this is rounded away from it, in the direction that relaxes the model.
SMALLEST = 1e-4
# Even so, HiGHS has been seen to pass over a solution that is better by 5e-7 of the objective. So its bound
# is raised by three times that, or by a twentieth of the gap if that is more.
LEAST_PADDING, PADDING_OF_GAP = 1.5e-6, 0.05


def padding(gap: float) -> float:
    return max(LEAST_PADDING, PADDING_OF_GAP * gap)


def bound_from(units: float, problem: Problem, gap: float) -> Decimal:
    """A solver's bound on the demands times the payments, in the user's terms and rounded outward."""
    padded = units * (1 + padding(gap))
    if len(problem) == 1:  # One traveller's optimum is a multiple of the grain.
        grain = problem.graph.grain
        return problem.weighted([math.floor(padded / float(problem.demands[0]) / grain) * grain])
    return tidy(EXACT.scaleb(Decimal(f"{padded:.10g}"), -problem.network.scale))


class Scaling(NamedTuple):
    """The model's blocks, and its units of length and of demand.

    `left_out` is the most revenue that the other blocks can add, in the user's terms.
    """

    problem: Problem
    blocks: Sequence[Block]
    unit: float
    demand_unit: float
    left_out: float = 0.0
    smallest: float = 0.0

    def at_most(self, units: int) -> float:
        """An amount that limits a payment from above."""
        return max(units / self.unit, self.smallest) if units else 0.0

    def at_least(self, units: int) -> float:
        """The length of a trip's own route, which only leaves it more to pay by being shorter."""
        return units / self.unit if units >= self.smallest * self.unit else 0.0

    def gain(self, block: Block) -> float:
        """The objective's coefficient on what one of the trip's travellers pays."""
        return float(self.problem.weights[block.position]) / self.demand_unit

    def objective(self, pricing: Pricing) -> float:
        """What the model's trips pay, in its units."""
        return sum(self.gain(block) * pricing.paid[block.position] for block in self.blocks) / self.unit

    def revenue_bound(self, objective: float, gap: float) -> Decimal:
        others = self.left_out * 10.0**self.problem.network.scale
        return bound_from(objective * self.unit * self.demand_unit + others, self.problem, gap)


def scaling_for(problem: Problem, blocks: Sequence[Block]) -> Scaling:
    """Keep the range of sizes that holds the most revenue."""
    blocks = sorted(blocks, key=lambda block: block.trip.lp_bound)
    sizes = np.array([float(block.trip.lp_bound) for block in blocks])
    worth = np.array([problem.weights[block.position] * block.bound for block in blocks])
    counts = worth > LEAST_SHARE * worth.sum()
    running = np.append(0, np.cumsum(worth * counts))
    lowest = np.searchsorted(sizes, sizes / WIDEST_RATIO)
    top = int(np.argmax((running[1:] - running[lowest]) * counts))
    kept = counts & (sizes >= sizes[lowest[top]]) & (sizes <= sizes[top])
    unit = float(sizes[top]) / SPAN
    return Scaling(
        problem,
        sorted(
            (block for block, keep in zip(blocks, kept, strict=True) if keep),
            key=lambda block: block.trip.number,
        ),
        unit,
        float(worth[kept].sum()) / unit / TOTAL,
        float(worth[~kept].sum()) / 10.0**problem.network.scale,
        SMALLEST,
    )
