"""Every route that a trip might take under some allowed rates, on the costs as given.

A route is left out if another is no longer and takes only some of its toll arcs. That holds under any rule,
since it needs only that no toll is negative. `undominated` is far quicker, but works on a 64-bit graph.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from maxtoll.exact.paths.blocks import Block
from maxtoll.exact.paths.undominated import Routes
from maxtoll.methods.method import Work
from maxtoll.model.numbers import decimal_places, to_units
from maxtoll.model.paths import Paths
from maxtoll.pricing.costs import costs_in_money, exact_scale
from maxtoll.pricing.market import Market
from maxtoll.pricing.tariff import Rate, as_decimal
from maxtoll.routing.graph import Graph
from maxtoll.runtime.budget import Budget


class ExactRoute(NamedTuple):
    """Its cost before tolls, its toll arcs, and what it pays for each tick of each rate."""

    cost: int
    arcs: tuple[int, ...]
    terms: tuple[tuple[int, int], ...]

    def paid(self, ticks: Sequence[int]) -> int:
        return sum([price * ticks[rate] for rate, price in self.terms])


class ExactLists:
    """Money counts `unit`s, and rates count `tick`s, which are the step if there is one.

    `routes` has a list for each trip that can pay, in order of cost, and `demands` are theirs in whole
    numbers. A demand times an amount counts `revenue_unit`s. On a step, every toll is a multiple of `grain`.
    """

    def __init__(self, market: Market) -> None:
        tariff, trips, self.market = market.tariff, market.payers, market
        ends = [(rate.low, _top(market, rate)) for rate in tariff.rates]
        self.tick = Fraction(
            tariff.step or Fraction(1, math.lcm(*(end.denominator for two in ends for end in two)))
        )
        self.low, self.high = (
            tuple(int(end / self.tick) for end in side) for side in zip(*ends, strict=True)
        )
        weights = {arc: weight for arc, (_, weight) in tariff.rate_of.items()}
        self._scale = exact_scale(market.network, weights, trips.values_of_time)
        self._price = {
            arc: to_units(each, self._scale) * self.tick.numerator for arc, each in weights.items()
        }
        self.unit, self.grain = (
            Fraction(10) ** -self._scale / self.tick.denominator,
            math.gcd(*self._price.values()),
        )
        places = max(map(decimal_places, trips.demands))
        self.demands, self.routes = (
            [to_units(each, places) for each in trips.demands],
            list[list[ExactRoute]](),
        )
        self.revenue_unit = self.unit * Fraction(10) ** -places

    def fill(self, budget: Budget, most_routes: int) -> bool:
        """False if the routes are too many, or the time too short."""
        market, columns, rate_of = self.market, self.market.payers.columns, self.market.tariff.rate_of
        floors, tops = (
            {arc: price * ticks[rate_of[arc][0]] for arc, price in self._price.items()}
            for ticks in (self.low, self.high)
        )
        for value, span, _ in market.payers.classes():
            cost = costs_in_money(market.network, value, self._scale) * self.tick.denominator
            lister = _Lister(market.graph, cost.tolist(), floors, tops)
            for origin, goal in zip(
                columns.origin[span].tolist(), columns.destination[span].tolist(), strict=True
            ):
                found = [
                    self._route(*each)
                    for each in islice(lister.routes(origin, goal, budget), most_routes + 1)
                ]
                if budget.spent() or (most_routes := most_routes - len(found)) < 0:
                    return False
                self.routes.append(found)
        return True

    def _route(self, cost: int, arcs: tuple[int, ...]) -> ExactRoute:
        terms = Counter[int]()
        for arc in arcs:
            terms[self.market.tariff.rate_of[arc][0]] += self._price[arc]
        return ExactRoute(cost, arcs, tuple(terms.items()))

    def limits(self, routes: list[ExactRoute]) -> list[int]:
        """The most that a trip can pay on each of its routes, by the dearest that the others can be."""
        dearest = min(route.cost + route.paid(self.high) for route in routes)
        return [min(dearest - route.cost, route.paid(self.high)) for route in routes]

    def blocks(self) -> Iterator[Block]:
        """On a step, travellers choose in these as they really do, and no tolerance has a tie to decide.

        Tolls are then multiples of the grain g. Each cost's remainder mod g is replaced by its rank among the
        trip's. Equal remainders go in the order of the tie rule, or stay tied if there are limits.
        """
        market, unit = self.market, float(self.unit)
        grain, tie = (
            self.grain if market.tariff.step else 1,
            0 if market.network.limits else -1 if market.against else 1,
        )
        for position, own in zip(np.flatnonzero(market.can_pay).tolist(), self.routes, strict=True):
            costs, limits = [route.cost - own[0].cost for route in own], self.limits(own)
            rank = {key: at for at, key in enumerate(sorted({(cost % grain, tie * cost) for cost in costs}))}
            lengths = [(cost // grain + rank[cost % grain, tie * cost] / len(rank)) * grain for cost in costs]
            start, arcs = Paths.of([route.arcs for route in own])
            revenue = np.array([max(0, limit) // grain * grain for limit in limits], np.float64) * unit
            routes = Routes(
                np.array(lengths) * unit, revenue, start, arcs, np.repeat(revenue, np.diff(start))
            )
            yield Block(
                position, routes, routes.most_by_arc(), as_decimal(max(limits) * self.unit, ROUND_CEILING)
            )


def exact_lists_of(work: Work) -> ExactLists | None:
    lists = None if work.is_large_scale else ExactLists(work.market)
    return lists if lists and lists.fill(work.budget.share(0.1), work.tuning.most_exact_routes) else None


def _top(market: Market, rate: Rate) -> Fraction:
    top = market.highest(rate)
    return rate.high if rate.high is not None and as_decimal(rate.high) == top else Fraction(top)


class _Lister:
    """For one class. `floors` and `tops` are the lowest and highest tolls."""

    def __init__(self, graph: Graph, cost: list[int], floors: dict[int, int], tops: dict[int, int]) -> None:
        self.tail, self.head, self.cost, self.floors = graph.tail.tolist(), graph.head.tolist(), cost, floors
        self.leaving, self.entering = ([list[int]() for _ in range(graph.node_count)] for _ in range(2))
        for arc in range(len(cost)):
            self.leaving[self.tail[arc]].append(arc)
            self.entering[self.head[arc]].append(arc)
        self.tops, self.known = tops, dict[int, list[dict[int, int]]]()

    def _distances(self, goal: int, tolls: dict[int, int]) -> dict[int, int]:
        settled, heap = dict[int, int](), [(0, goal)]
        while heap:
            distance, node = heapq.heappop(heap)
            if node not in settled:
                settled[node] = distance
                for arc in self.entering[node]:
                    heapq.heappush(heap, (distance + self.cost[arc] + tolls.get(arc, 0), self.tail[arc]))
        return settled

    def routes(self, origin: int, goal: int, budget: Budget) -> Iterator[tuple[int, tuple[int, ...]]]:
        """Labels leave the heap by cost and then by their toll arcs, so none dominates an earlier one."""
        if goal not in self.known:
            self.known[goal] = [self._distances(goal, tolls) for tolls in (self.floors, self.tops)]
        (least, most), kept = self.known[goal], dict[int, list[int]]()
        heap: list[tuple[int, int, int, int, int, tuple[int, ...]]] = [(0, 0, origin, 0, 0, ())]
        while heap and not budget.spent():
            cost, count, node, floors, taken, arcs = heapq.heappop(heap)
            earlier = kept.setdefault(node, [])
            if any(other & taken == other for other in earlier):
                continue
            earlier.append(taken)
            if node == goal:
                yield cost, arcs
            for arc in self.leaving[node] if node != goal else ():
                head, further, floor = self.head[arc], cost + self.cost[arc], floors + self.floors.get(arc, 0)
                if head in least and further + floor + least[head] <= most[origin]:
                    tolled = arc in self.floors
                    label = taken | tolled << arc, (*arcs, arc) if tolled else arcs
                    heapq.heappush(heap, (further, count + tolled, head, floor, *label))
