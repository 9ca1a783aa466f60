"""Every route that a trip might take under some allowed rates, in unbounded integers.

A route is left out if another is no longer and takes only some of its toll arcs. That holds under any rule,
since it needs only that no toll is negative.
"""

import heapq
from collections.abc import Sequence
from decimal import Decimal
from math import gcd
from typing import NamedTuple

from maxtoll.engine.market import Market
from maxtoll.engine.problem import Problem
from maxtoll.model.numbers import EXACT, ONE, decimal_places, times, to_units
from maxtoll.model.tariff import RATE_DIGITS
from maxtoll.runtime.budget import Budget

MOST_ROUTES = 50_000


class Way(NamedTuple):
    """A route's cost before tolls, and its toll arcs."""

    cost: int
    arcs: tuple[int, ...]


class TripChoices(NamedTuple):
    demand: Decimal
    ways: list[Way]


class Choices(NamedTuple):
    """Money counts units of 10**-scale, and rates count ticks: the step, or a last decimal place.

    Toll arc a costs `per_tick[a]` for each tick of rate `rate_of[a]`, so every toll is a multiple of `grain`.
    """

    market: Market
    trips: list[TripChoices]
    scale: int
    tick: Decimal
    low: tuple[int, ...]
    high: tuple[int, ...]
    rate_of: dict[int, int]
    per_tick: dict[int, int]
    grain: int

    def values(self, ticks: Sequence[int]) -> list[Decimal]:
        return [times(Decimal(count), self.tick) for count in ticks]


def list_choices(market: Market, budget: Budget) -> Choices | None:
    """None if the routes are too many for the time."""
    rates, ends = market.tariff.rates, [*(rate.low for rate in market.tariff.rates), *market.tops]
    places = max(*map(decimal_places, ends), RATE_DIGITS - max(market.tops).adjusted())
    tick = market.tariff.step or ONE.scaleb(-places)
    prices = market.tariff.tolls([tick] * len(rates))
    scale = max(each.network.amounts_as_given(prices.values()).scale for each in market.problems)
    per_tick = {arc: to_units(price, scale) for arc, price in prices.items()}
    counts = [int(EXACT.divide(end, tick)) for end in ends]
    rate_of = {arc: number for number, rate in enumerate(rates) for arc in rate.arcs}
    low, high = tuple(counts[: len(rates)]), tuple(counts[len(rates) :])
    choices = Choices(market, [], scale, tick, low, high, rate_of, per_tick, gcd(*per_tick.values()) or 1)
    routes = 0
    for problem in market.problems:
        lister = _Lister(problem, choices)
        for at in sorted(problem.payers.tolist(), key=lambda at: problem.trips.destination[at]):
            ways = lister.ways(*problem.trip(at)[1:3], budget)
            if ways is None or (routes := routes + len(ways)) > MOST_ROUTES:
                return None
            choices.trips.append(TripChoices(problem.demands[at], ways))
    return choices


class _Lister:
    def __init__(self, problem: Problem, choices: Choices) -> None:
        graph, amounts = problem.graph, problem.network.amounts_as_given(())
        self.cost = [cost * 10 ** (choices.scale - amounts.scale) for cost in amounts.cost.tolist()]
        self.tail, self.head, self.tolled = graph.tail.tolist(), graph.head.tolist(), choices.per_tick
        self.leaving, self.entering = ([list[int]() for _ in range(graph.node_count)] for _ in range(2))
        for arc in range(len(self.cost)):
            self.leaving[self.tail[arc]].append(arc)
            self.entering[self.head[arc]].append(arc)
        self.floors, self.tops = (
            {arc: price * ticks[choices.rate_of[arc]] for arc, price in choices.per_tick.items()}
            for ticks in (choices.low, choices.high)
        )
        self.goal, self.least, self.most = -1, dict[int, int](), dict[int, int]()

    def _distances(self, goal: int, tolls: dict[int, int]) -> dict[int, int]:
        settled, heap = dict[int, int](), [(0, goal)]
        while heap:
            distance, node = heapq.heappop(heap)
            if node not in settled:
                settled[node] = distance
                for arc in self.entering[node]:
                    heapq.heappush(heap, (distance + self.cost[arc] + tolls.get(arc, 0), self.tail[arc]))
        return settled

    def ways(self, origin: int, goal: int, budget: Budget) -> list[Way] | None:
        """Labels leave the heap by cost and then by their toll arcs, so none beats an earlier one."""
        if goal != self.goal:
            self.goal, self.least, self.most = (
                goal,
                self._distances(goal, self.floors),
                self._distances(goal, self.tops),
            )
        limit, kept, found = self.most[origin], dict[int, list[int]](), list[Way]()
        heap: list[tuple[int, int, int, int, int, tuple[int, ...]]] = [(0, 0, origin, 0, 0, ())]
        while heap:
            cost, count, node, floors, taken, arcs = heapq.heappop(heap)
            earlier = kept.setdefault(node, [])
            if any(other & taken == other for other in earlier):
                continue
            if budget.spent() or len(found) > MOST_ROUTES:
                return None
            earlier.append(taken)
            if node == goal:
                found.append(Way(cost, arcs))
                continue
            for arc in self.leaving[node]:
                head, further, floor = self.head[arc], cost + self.cost[arc], floors + self.floors.get(arc, 0)
                if head in self.least and further + floor + self.least[head] <= limit:
                    if arc in self.tolled:
                        heapq.heappush(
                            heap, (further, count + 1, head, floor, taken | 1 << arc, (*arcs, arc))
                        )
                    else:
                        heapq.heappush(heap, (further, count, head, floor, taken, arcs))
        return found
