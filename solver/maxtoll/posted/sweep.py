"""The best single rate, from one sweep over all its values.

As the rate rises, an origin's tree of cheapest routes changes one arc at a time, always toward less weight of
toll arcs (Karp and Orlin's parametric shortest paths). Between changes, revenue is the rate times a constant,
so the best rate lies at a change, or at the last step before one.
"""

import heapq
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction

import numpy as np

from maxtoll.engine.assignment import ByOrigin
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.market import Market
from maxtoll.engine.problem import Problem
from maxtoll.engine.trees import NO_ARC, Star, shortest_tree
from maxtoll.model.numbers import (
    INFINITE,
    Floats,
    Ids,
    Ints,
    decimal_places,
    finest_scale,
    tidy,
    to_units,
    total,
)
from maxtoll.model.tariff import RATE_DIGITS
from maxtoll.posted.posting import Posting, post
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.kernels import kernel, subroutine
from maxtoll.runtime.threads import in_ranges

# Rates and revenues are ranked in floating point. Those within this share of the best are priced exactly.
CLOSE = 1e-9
MOST_CANDIDATES, ORIGINS_AT_A_TIME = 8, 32


def sweep_single_rate(market: Market, incumbent: Incumbent[Posting], gap: float, budget: Budget) -> None:
    (rate,), (top,), step = market.tariff.rates, market.tops, market.tariff.step
    found = [_changes(market, problem, budget) for problem in market.problems if len(problem.payers)]
    if budget.spent():
        return
    at, lost = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(at, kind="stable")
    at, paying = at[order], np.cumsum(lost[order][::-1])[::-1]
    # `at` is the last rate at which a weight is still paid for, in steps if there are any.
    unit = step or Decimal(1)
    reachable = at >= float(rate.low / unit) * (1 - 1e-15)
    at, paying = np.minimum(at[reachable], float(top / unit)), paying[reachable]
    revenues = at * paying * float(unit)
    best = float(revenues.max(initial=0))
    close = np.unique(at[revenues >= best * (1 - CLOSE)]).tolist()
    for value in close[:MOST_CANDIDATES]:
        for each in [Decimal(round(value)) * step] if step else _just_under(value):
            incumbent.offer(post(market, [each]))
            if not step and incumbent.revenue >= best * (1 - 100 * CLOSE):
                break
    settled = step and len(close) <= MOST_CANDIDATES and incumbent.revenue >= best * (1 - CLOSE)
    bound = incumbent.revenue if settled else tidy(Context(12).plus(Decimal(best * (1 + CLOSE))))
    incumbent.bound_exactly(max(bound, incumbent.revenue), gap)


def _just_under(value: float) -> list[Decimal]:
    """The rate itself if it is a short decimal, and else one that is a little less."""
    short = Context(RATE_DIGITS).plus(Decimal(value))
    below = [Context(digits, ROUND_FLOOR).plus(Decimal(value * (1 - 1e-13))) for digits in (8, RATE_DIGITS)]
    return [tidy(each) for each in ([short] if abs(float(short) - value) < 1e-14 * value else []) + below]


def _changes(market: Market, whole: Problem, budget: Budget) -> tuple[Floats, Floats]:
    """The rates past which some demand stops paying for some weight, and the product of those two."""
    problem, (rate,), step = whole.where(whole.payers), market.tariff.rates, market.tariff.step
    graph, trips, scale = problem.graph, problem.by_origin, problem.network.scale
    weight_scale = min(finest_scale(total(rate.weights)), max(map(decimal_places, rate.weights)))
    weights = np.zeros(len(graph.tail), np.int64)
    weights[rate.arcs] = [to_units(weight, weight_scale) for weight in rate.weights]
    weights[len(problem.network) :] = INFINITE  # A twin stands for a cap, which the rate keeps to anyway.
    per_rate = Fraction(10) ** (scale - weight_scale)
    last = float(market.tops[0]) * float(per_rate) * (1 + 1e-9)

    def some(low: int, high: int) -> list[tuple[Ints, Ints, Floats]]:
        return [
            _sweep(graph.forward, graph.backward, graph.tail, graph.head, graph.cost, weights, trips,
                   problem.weights, last, first, min(high, first + ORIGINS_AT_A_TIME))
            for first in range(low, high, ORIGINS_AT_A_TIME) if first == low or not budget.spent()
        ]  # fmt: skip

    parts = in_ranges(some, len(trips.origin), problem.threads, 10 * len(weights))
    longer, lighter, demand = (
        np.concatenate(each) for each in zip(*(p for part in parts for p in part), strict=True)
    )
    per_unit = per_rate * Fraction(step or 1)
    at = np.where(longer == INFINITE, np.inf, longer / lighter / float(per_unit))
    if step:
        finite = np.where(np.isfinite(at), at, 0.5)
        doubtful = np.flatnonzero(np.abs(finite - np.round(finite)) <= 1e-9 * finite)
        at = np.floor(at)
        for row, length, weight in zip(
            doubtful, longer[doubtful].tolist(), lighter[doubtful].tolist(), strict=True
        ):
            at[row] = (length * per_unit.denominator - market.against) // (weight * per_unit.numerator)
    return at, demand * lighter * 10.0**-weight_scale


@subroutine
def _subtree(root: int, forward: Star, parent: Ids, nodes: Ids) -> int:
    """List the root and the nodes below it, each after its parent, and count them."""
    nodes[0], done, count = root, 0, 1
    while done < count:
        for slot in range(forward.begin[nodes[done]], forward.end[nodes[done]]):
            if parent[forward.node[slot]] == forward.arc[slot]:
                nodes[count], count = forward.node[slot], count + 1
        done += 1
    return count


@kernel
def _sweep(
    forward: Star,
    backward: Star,
    tail: Ids,
    head: Ids,
    cost: Ints,
    weights: Ints,
    trips: ByOrigin,
    demands: Floats,
    last: float,
    low: int,
    high: int,
) -> tuple[Ints, Ints, Floats]:
    """For each change, how much longer and lighter the routes get, and their demand.

    What is still paid for at the rate `last` follows as changes that are INFINITE in length.
    """
    longer, lighter, moved = [0][:0], [0][:0], [0.0][:0]
    nodes, unaimed = np.empty(len(forward.begin), np.int32), np.empty(0, np.int64)
    open_arcs = Star(forward.begin, forward.end, forward.node, forward.arc, forward.cost.copy())
    for slot in range(len(forward.arc)):
        if weights[forward.arc[slot]] == INFINITE:
            open_arcs.cost[slot] = INFINITE
    for group in range(low, high):
        length, parent = shortest_tree(open_arcs, trips.origin[group], unaimed, INFINITE)
        weight, ending, due = np.zeros(len(nodes), np.int64), np.zeros(len(nodes)), np.full(len(tail), -1.0)
        for trip in range(trips.first[group], trips.first[group + 1]):
            ending[trips.destination[trip]] += demands[trip]
        count, heap = _subtree(trips.origin[group], forward, parent, nodes), [(0.0, 0)][:0]
        for node in nodes[1:count]:
            weight[node] = weight[tail[parent[node]]] + weights[parent[node]]
        while count:
            for node in nodes[:count]:  # The arcs at the nodes that have moved come due at new rates.
                for star in (forward, backward):
                    for arc in star.arc[star.begin[node] : star.end[node]]:
                        saved, rate = weight[head[arc]] - weight[tail[arc]] - weights[arc], -1.0
                        if saved > 0 and length[tail[arc]] < INFINITE:
                            rate = max(0.0, (length[tail[arc]] + cost[arc] - length[head[arc]]) / saved)
                        if rate != due[arc] and 0 <= rate <= last:
                            heapq.heappush(heap, (rate, np.int64(arc)))  # type: ignore[misc]
                        due[arc] = rate
            count = 0
            while heap and not count:
                rate, pivot = heapq.heappop(heap)
                if rate == due[pivot]:
                    extra = length[tail[pivot]] + cost[pivot] - length[head[pivot]]
                    less, demand = weight[head[pivot]] - weight[tail[pivot]] - weights[pivot], 0.0
                    parent[head[pivot]] = pivot
                    count = _subtree(np.int64(head[pivot]), forward, parent, nodes)  # type: ignore[arg-type]
                    for node in nodes[:count]:
                        length[node], weight[node] = length[node] + extra, weight[node] - less
                        demand += ending[node]
                    if demand:
                        longer.append(extra)
                        lighter.append(less)
                        moved.append(demand)
        for node in range(len(nodes)):
            if ending[node] and weight[node] and parent[node] != NO_ARC:
                longer.append(INFINITE)
                lighter.append(weight[node])
                moved.append(ending[node])
    return np.array(longer), np.array(lighter), np.array(moved)
