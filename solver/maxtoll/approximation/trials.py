"""Trying each trip's own tolls on all the trips."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from maxtoll.approximation.explore import Recursion
from maxtoll.model.numbers import Floats, FloatTable, Ints
from maxtoll.pricing.market import Market, Pricing
from maxtoll.pricing.rounding import made_exact
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.kernels import kernel

# What a trial takes for each open toll arc: a look at every trip and, the first time, two trees.
SECONDS_PER_TRIP, SECONDS_PER_ARC = 3e-9, 40e-9
# Estimates are sums of floats, so a smaller lead than this may be no lead at all.
LEAST_LEAD = 1e-12
# Travellers weigh tolls by this, so that a tie goes to the route that pays more.
TOLL_WEIGHT = 1 - 1e-9


def best_for_all(
    market: Market, recursions: Mapping[int, Recursion], seconds: float, budget: Budget
) -> tuple[Pricing, bool]:
    """The pricing by the tolls that earn most from all trips, and whether there was time to try all.

    The tolls that earn most from their own trip come first, since the guarantee rests on them alone.
    """
    priced = {at: each.priced for at, each in recursions.items()}
    own = {at: market.trips.demands[at] * sum(tolls.values()) for at, tolls in priced.items()}
    ranked = sorted(filter(own.get, own), key=own.__getitem__, reverse=True)
    vectors = [dict(items) for items in dict.fromkeys(tuple(priced[at].items()) for at in ranked)]
    if not vectors:
        return market.price(market.tolls_at({})), True
    trials, estimates, seen = _Trials(market), list[float](), set[int]()
    for vector in vectors:
        seconds -= len(vector) * len(market.trips) * SECONDS_PER_TRIP
        seconds -= len(vector.keys() - seen) * len(market.network) * SECONDS_PER_ARC
        if estimates and (seconds < 0 or budget.spent()):
            break
        seen.update(vector)
        estimates.append(trials.estimate(vector) * (1 if estimates else 1 + LEAST_LEAD))

    def exactly(at: int) -> Pricing:
        promised = 0.0 if market.tariff.binds else max(estimates[at], float(own[ranked[0]]) * (at == 0))
        return made_exact(market, market.tariff.rates_under(vectors[at]), promised)

    pricing = exactly(best := int(np.argmax(estimates)))
    if best and (
        market.tariff.caps or pricing.revenue < own[ranked[0]]
    ):  # Estimates leave out caps and rules.
        pricing = max(exactly(0), pricing, key=lambda each: each.revenue)
    return pricing, len(vectors) == len(estimates)


class _Trials:
    """Uses the toll-free distances around toll arcs, so that tolls with few open arcs need no search."""

    def __init__(self, market: Market) -> None:
        self.graph, self.trips, columns = market.graph, market.payers, market.payers.columns
        highest = (columns.shortest + columns.saving).astype(np.float64) * 10.0**-self.trips.scale
        self.toll_free = highest * self.trips.time_factors
        self.goals, self.goal_of = np.unique(columns.destination, return_inverse=True)

    def estimate(self, tolls: dict[int, Decimal]) -> float:
        graph, arcs, trips = self.graph, list(tolls), self.trips
        tails, unit = graph.tail[arcs], 10.0**-graph.scale
        to_tail = [graph.tree_to(tail, toll_free=True).distance for tail in tails.tolist()]
        onward = [graph.tree_from(head, toll_free=True).distance for head in graph.head[arcs].tolist()]
        inward, between, outward = [
            np.array([row[places] for row in rows]) * unit
            for rows, places in ((to_tail, trips.by_origin.origin), (onward, tails), (onward, self.goals))
        ]
        prices, factors = np.array(list(tolls.values()), np.float64), trips.time_factors * TOLL_WEIGHT
        return _revenue(
            inward,
            between,
            outward,
            graph.cost[arcs] * unit,
            prices,
            trips.by_origin.first,
            self.goal_of,
            factors,
            self.toll_free,
            trips.weights,
        )


@kernel
def _revenue(
    to_tail: FloatTable, between: FloatTable, to_goal: FloatTable, cost: Floats, toll: Floats,
    first: Ints, goal_of: Ints, factors: Floats, toll_free: Floats, demands: Floats,
) -> float:  # fmt: skip
    count, revenue = len(cost), 0.0
    past, paid = np.empty(count), np.empty(count)
    for origin in range(len(first) - 1):
        factor = factors[first[origin]]
        for arc in range(count):
            past[arc], paid[arc] = to_tail[arc, origin] + cost[arc] + factor * toll[arc], toll[arc]
        changed = True
        while changed:  # Bellman-Ford over the open arcs.
            changed = False
            for before in range(count):
                for arc in range(count):
                    reach = past[before] + between[before, arc] + cost[arc] + factor * toll[arc]
                    if reach < past[arc]:
                        past[arc], paid[arc], changed = reach, paid[before] + toll[arc], True
        for trip in range(first[origin], first[origin + 1]):
            least, payment = toll_free[trip], 0.0
            for arc in range(count):
                if past[arc] + to_goal[arc, goal_of[trip]] < least:
                    least, payment = past[arc] + to_goal[arc, goal_of[trip]], paid[arc]
            revenue += demands[trip] * payment
    return revenue
