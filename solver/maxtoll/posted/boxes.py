"""Branch and bound on ranges of the rates, in integers.

Within a box, a traveller's whole cost is at most its least value at the box's highest corner. That limits
what each route can pay, and on a single price list the limit is the payment itself.
"""

import heapq
from decimal import Decimal

from maxtoll.engine.incumbent import Incumbent
from maxtoll.model.numbers import times, weighted_total
from maxtoll.posted.choices import Choices
from maxtoll.posted.posting import Posting, post
from maxtoll.runtime.budget import Budget

Ticks = tuple[int, ...]


class _Bounds:
    """One integer orders routes by their whole cost first, and then by who wins a tie."""

    def __init__(self, choices: Choices) -> None:
        self.choices, self.demands = choices, [trip.demand for trip in choices.trips]
        self.radix = 1 + max(way.cost for trip in choices.trips for way in trip.ways)
        tie = -1 if choices.market.against else 1
        self.trips = [
            [
                (
                    way.cost * (self.radix + tie),
                    [(choices.rate_of[arc], choices.per_tick[arc]) for arc in way.arcs],
                )
                for way in trip.ways
            ]
            for trip in choices.trips
        ]

    def within(self, low: Ticks, high: Ticks) -> tuple[Decimal, int | None]:
        """The bound, and the rate whose range leaves most in doubt, or None if nothing is."""
        radix, grain = self.radix, self.choices.grain if self.choices.market.tariff.step else 1
        paid, doubt = [], [0] * len(low)
        for ways in self.trips:
            dearest = [sum([price * high[rate] for rate, price in terms]) for _, terms in ways]
            limit = min([key + toll * radix for (key, _), toll in zip(ways, dearest, strict=True)])
            possible = [
                (min(toll, (limit - key) // (radix * grain) * grain), terms)
                for (key, terms), toll in zip(ways, dearest, strict=True)
                if key + radix * sum([price * low[rate] for rate, price in terms]) <= limit
            ]
            paid.append(max(most for most, _ in possible))
            # Where only one route is possible, the highest rates are simply the best.
            for _, terms in possible if len(possible) > 1 else ():
                for rate, price in terms:
                    doubt[rate] += price * (high[rate] - low[rate]) * (high[rate] - low[rate] > self._finest)
        widest = max(range(len(doubt)), key=doubt.__getitem__)
        return weighted_total(self.demands, paid, self.choices.scale), widest if doubt[widest] else None

    @property
    def _finest(self) -> int:
        """With no step, neighbouring boxes share their edge, so that no rate lies between them."""
        return 0 if self.choices.market.tariff.step else 1


def branch_on_rates(
    choices: Choices, incumbent: Incumbent[Posting], gap: float, budget: Budget, boxes: int
) -> None:
    """Split the box with the highest bound, up to so many times, and hand on the bound that is left."""
    bounds, stepped = _Bounds(choices), bool(choices.market.tariff.step)
    heap, unsettled = list[tuple[Decimal, int, Ticks, Ticks, int | None]](), incumbent.revenue
    enough = Decimal(1) if stepped else 1 + Decimal(max(gap, 1e-6))

    def add(low: Ticks, high: Ticks) -> None:
        bound, rate = bounds.within(low, high)
        if bound > incumbent.revenue:
            heapq.heappush(heap, (bound.copy_negate(), sum(high) - sum(low), low, high, rate))

    add(choices.low, choices.high)
    for _ in range(boxes):
        if not heap or heap[0][0].copy_negate() <= times(enough, incumbent.revenue) or budget.spent():
            break
        negated, _, low, high, rate = heapq.heappop(heap)
        if rate is None:
            for corner in {high, low}:
                incumbent.offer(post(choices.market, choices.values(corner)))
            unsettled = max(unsettled, negated.copy_negate())
            continue
        middle = (low[rate] + high[rate]) // 2
        add(low, (*high[:rate], middle, *high[rate + 1 :]))
        add((*low[:rate], middle + stepped, *low[rate + 1 :]), high)
    bound = max(incumbent.revenue, unsettled, *(negated.copy_negate() for negated, *_ in heap[:1]))
    incumbent.bound_exactly(bound, None if stepped else gap)
