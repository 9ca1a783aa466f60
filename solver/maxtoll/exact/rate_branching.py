"""Branch and bound on ranges of stepped rates, in integers.

Within a box, a traveller's whole cost is at most its least value at the box's highest corner. That limits
what each route can pay, and on a single price list the limit is the payment itself.
"""

import heapq
import math
from fractions import Fraction
from functools import cached_property

from maxtoll.exact.paths.exact_lists import ExactLists, exact_lists_of
from maxtoll.methods.method import Prover, Steps

Ticks = tuple[int, ...]


class RateBranching(Prover):
    name = "rate branching"

    def applies(self) -> bool:
        return bool(self.market.tariff.step and self.work.shared(exact_lists_of))

    def is_quick(self) -> bool:
        return self.work.is_small and self.runs_alongside()

    def runs_alongside(self) -> bool:
        return self._digits <= math.log10(self.tuning.few_price_lists)

    @cached_property
    def _digits(self) -> float:
        """Those of the number of price lists."""
        step, rates = self.market.tariff.step, self.market.tariff.rates
        return sum(math.log10(self.market.highest(rate) / step + 1) for rate in rates) if step else math.inf

    def steps(self) -> Steps:
        """Split the box with the highest bound, until that one has no choice of route left."""
        lists = self.work.shared(exact_lists_of)
        assert lists
        boxes, heap, splits = _Boxes(lists), list[tuple[int, int, Ticks, Ticks, int | None]](), 0
        waiting = [(lists.low, lists.high)]
        while True:
            known = math.floor(Fraction(self.incumbent.revenue) / lists.revenue_unit)
            for low, high in waiting:
                bound, rate = boxes.bound(low, high)
                if bound > known:
                    heapq.heappush(heap, (-bound, sum(high) - sum(low), low, high, rate))
            if not heap or -heap[0][0] <= known:
                return self.bound_exactly(self.incumbent.revenue)
            negated, _, low, high, rate = heapq.heappop(heap)
            if rate is None:
                self.offer_rates({at: ticks * lists.tick for at, ticks in enumerate(high)}, 0.0)
                return self.bound_exactly(-negated * lists.revenue_unit)
            if (
                splits := splits + 1
            ) >= 64 and splits.bit_count() < 3:  # Each bound is stored, so they thin out.
                self.bound_exactly(-negated * lists.revenue_unit)
            if len(heap) > self.tuning.most_boxes:
                return None
            middle = (low[rate] + high[rate]) // 2
            waiting = [
                (low, (*high[:rate], middle, *high[rate + 1 :])),
                ((*low[:rate], middle + 1, *low[rate + 1 :]), high),
            ]
            yield


class _Boxes:
    """One integer orders routes by their whole cost first, and then by who wins a tie."""

    def __init__(self, lists: ExactLists) -> None:
        self.lists, self.radix = lists, 1 + max(routes[-1].cost for routes in lists.routes)
        tie = -1 if lists.market.against else 1
        self.keys = [[route.cost * (self.radix + tie) for route in routes] for routes in lists.routes]

    def bound(self, low: Ticks, high: Ticks) -> tuple[int, int | None]:
        """With the rate whose range leaves most in doubt.

        If there is none, the highest corner earns the bound.
        """
        lists, radix, bound, doubt = self.lists, self.radix, 0, [0] * len(low)
        for demand, keys, routes in zip(lists.demands, self.keys, lists.routes, strict=True):
            dearest = [route.paid(high) for route in routes]
            limit = min([key + toll * radix for key, toll in zip(keys, dearest, strict=True)])
            possible = [
                (min(toll, (limit - key) // (radix * lists.grain) * lists.grain), route.terms)
                for key, route, toll in zip(keys, routes, dearest, strict=True)
                if key + radix * route.paid(low) <= limit
            ]
            bound += demand * max(possible)[0]
            for _, terms in possible if len(possible) > 1 else ():
                for rate, price in terms:
                    doubt[rate] += demand * price * (high[rate] - low[rate])
        widest = max(range(len(doubt)), key=doubt.__getitem__)
        return bound, widest if doubt[widest] else None
