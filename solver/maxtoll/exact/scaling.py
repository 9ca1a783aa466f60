"""Bringing a MILP within the magnitudes that HiGHS can be trusted with, and its bound back out.

HiGHS's tolerances are absolute, about 1e-6. A trip whose numbers are that small beside another's is not
merely priced loosely: presolve may cut off the optimum because of it. So the model holds only trips of
like size. Leaving a trip out frees the tolls of its constraints, so the model's bound, plus the most that
such trips can pay, is still a bound.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from maxtoll.exact.paths.blocks import Block, blocks_of
from maxtoll.methods.method import Work
from maxtoll.model.guarantee import SOLVER_TOLERANCE
from maxtoll.pricing.market import Market, Pricing

# In the model, one traveller pays up to SPAN, and all of them together up to TOTAL.
SPAN, TOTAL = 100.0, 1000.0
# The bounds of the trips in one model differ by this factor at most.
WIDEST_RATIO = 3000
# A trip that can earn less than this share of the total would have a gain below the dual tolerance.
LEAST_SHARE = 1e-7
# A toll may be this many times what closes its arc.
WIDEST_TOLL = 100
# A coefficient below this is rounded away from it, in the direction that relaxes the model.
SMALLEST = 1e-4
# Even so, HiGHS has been seen to pass over a solution that is better by 5e-7 of the objective. So its bound
# is raised by three times that, or by a twentieth of the gap if that is more.
LEAST_PADDING, PADDING_OF_GAP = 1.5e-6, 0.05


def padding(gap: float) -> float:
    return max(LEAST_PADDING, PADDING_OF_GAP * gap)


class TollRange(NamedTuple):
    """In the model's unit.

    The toll is `weight` times the tariff's `rate`, and the model says so if it `is_tied`.
    """

    floor: float
    ceiling: float
    rate: int
    weight: float
    is_tied: bool


class Scaling(NamedTuple):
    """The model's blocks, and its units of money and of demand.

    `left_out` is the most revenue that the other blocks, and the rounding of costs, can add.
    """

    market: Market
    blocks: Sequence[Block]
    unit: float = 1.0
    demand_unit: float = 1.0
    left_out: float = 0.0
    smallest: float = 0.0

    def at_most(self, amount: float) -> float:
        """An amount that limits a payment from above."""
        return max(amount / self.unit, self.smallest) if amount else 0.0

    def at_least(self, amount: float) -> float:
        """A floor, or the length of a trip's own route, which only leaves it more to pay by being shorter."""
        return amount / self.unit if amount >= self.smallest * self.unit else 0.0

    def gain(self, block: Block) -> float:
        """The objective's coefficient on what one of the trip's travellers pays."""
        return float(self.market.trips.weights[block.position]) / self.demand_unit

    def objective(self, pricing: Pricing) -> float:
        """What the model's trips pay, in its units."""
        paid = sum(self.gain(block) * pricing.paid[block.position] for block in self.blocks)
        return paid * 10.0**-pricing.scale / self.unit

    def toll_ranges(self) -> dict[int, TollRange]:
        """For the arcs of the blocks.

        A rate need go no higher than what some trip can pay on one of its arcs.
        """
        tariff, useful, ranges = self.market.tariff, defaultdict[int, float](float), {}
        for arc, most in (pair for block in self.blocks for pair in block.most.items()):
            at, weight = tariff.rate_of[arc]
            useful[at] = max(useful[at], most / float(weight or math.inf))
        step = float(tariff.step or 0)
        closed = 2 * (max((self.market.trips.savings[block.position] for block in self.blocks), default=0))
        for arc in sorted({arc for block in self.blocks for arc in block.most}):
            (at, weight), rate = tariff.rate_of[arc], tariff.rates[tariff.rate_of[arc][0]]
            top = (useful[at] * (1 + 1e-9) // step + 1) * step if step else useful[at]
            top = max(float(rate.low), top if rate.high is None else min(top, float(rate.high)))
            floor, ceiling = float(weight) * float(rate.low), float(weight) * top
            # A toll that is far larger or smaller than the others goes free of its group, which only relaxes.
            is_tied = not self.smallest or self.smallest * self.unit <= ceiling <= WIDEST_TOLL * closed
            floor, ceiling = (floor, ceiling) if is_tied else (min(floor, closed), min(ceiling, closed))
            ranges[arc] = TollRange(
                self.at_least(floor), self.at_most(ceiling), at, float(weight) / self.unit, is_tied
            )
        return ranges


def scaling_for(market: Market, blocks: Sequence[Block]) -> Scaling:
    """Keep the range of sizes that holds the most revenue."""
    trips = market.trips
    sizes, demands = (
        column[[block.position for block in blocks]] for column in (trips.savings, trips.weights)
    )
    worth, order = demands * [float(block.bound) for block in blocks], np.argsort(sizes)
    counts = worth >= LEAST_SHARE * worth.sum()
    running, lowest = (
        np.append(0, np.cumsum((worth * counts)[order])),
        np.searchsorted(sizes[order], sizes[order] / WIDEST_RATIO),
    )
    largest = float(sizes[order][np.argmax((running[1:] - running[lowest]) * counts[order])])
    kept, unit = counts & (sizes >= largest / WIDEST_RATIO) & (sizes <= largest), largest / SPAN
    left_out = float(worth[~kept].sum() + (demands * [block.error for block in blocks])[kept].sum())
    demand_unit = float(worth[kept].sum()) / unit / TOTAL or 1.0
    return Scaling(market, list(compress(blocks, kept)), unit, demand_unit, left_out, SMALLEST)


def scaling_of(work: Work) -> Scaling | None:
    blocks = work.shared(blocks_of)
    return scaling_for(work.market, blocks) if blocks else None


def is_too_uneven(work: Work) -> bool:
    """Whether the trips that floating point must leave out can pay too much for a proof."""
    scaling, allowed = work.shared(scaling_of), max(work.gap, float(SOLVER_TOLERANCE)) / 4
    return scaling is not None and scaling.left_out > allowed * float(
        work.incumbent.revenue or work.market.lp_bound
    )
