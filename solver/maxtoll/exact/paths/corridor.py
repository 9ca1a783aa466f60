"""One trip's problem, reduced to the toll arcs that could pay and the distances between them.

A route is a sequence of toll arcs joined by shortest toll-free paths. A prefix of one ends at the head
of its last toll arc, and all that its future depends on is, for each place j ahead (the tail of a toll
arc, or the destination), two margins:

  slack[j]   the least extra length to j by leaving the prefix toll-free before that last arc;
  budget[j]  the same, plus the tolls that MaxRev's constraints allow before the point of leaving.

If the route goes on to j at a cost of u, it stays the only shortest one just if u < slack[j], and its
tolls so far can add up to budget[j] - u at most.
"""

from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import INFINITE, Ids, Ints, IntTable
from maxtoll.routing.dijkstra import Star, shortest_tree, without_cycles
from maxtoll.routing.graph import Graph, Trip
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.kernels import kernel, subroutine

DEAD = -1
# The tables and the search's stack are quadratic in the number of toll arcs.
MOST_ARCS = 2500


class Corridor(NamedTuple):
    """For m toll arcs, row m stands for the origin and column m for the destination.

    `free[i, j]` and `least[i, j]` run from the head of i to the tail of j, with toll arcs closed and at
    0. `near` is the least length from the origin to a head, and `ahead` from a tail, through its arc, to
    the destination.
    """

    arcs: Ints
    cost: Ints
    near: Ints
    ahead: Ints
    free: IntTable
    least: IntTable
    toll_free: int


def headroom(graph: Graph, trip: Trip, arcs: Ints) -> Ints:
    """For each arc, the paper's bound B on the best path through it."""
    before = graph.tree_from(trip.origin, toll_free=False).distance[graph.tail[arcs]]
    after = graph.tree_to(trip.destination, toll_free=False).distance[graph.head[arcs]]
    return np.asarray(trip.toll_free - before - graph.cost[arcs] - after)


def corridor_of(graph: Graph, trip: Trip, floor: int, budget: Budget) -> Corridor | None:
    """The corridor of routes whose bound is above `floor`, unless size or time forbids it."""
    arcs = graph.toll_arcs[headroom(graph, trip, graph.toll_arcs) > floor]
    if len(arcs) > MOST_ARCS:
        return None
    remaining = graph.tree_to(trip.destination, toll_free=False).distance
    cost, tails, heads = graph.cost[arcs], graph.tail[arcs], graph.head[arcs]
    near = np.append(graph.tree_from(trip.origin, toll_free=False).distance[heads], 0)
    sources, targets = np.append(heads, trip.origin), np.append(tails, trip.destination)
    free, least = np.empty((2, len(sources), len(targets)), np.int64)
    block = max(1, 2_000_000 // len(graph.tail))
    for low in range(0, len(sources), block):
        if low and budget.spent():
            return None
        rows = slice(low, low + block)
        limits = trip.toll_free - near[rows]
        _distances(graph.free_forward, sources[rows], targets, remaining, limits, free[rows])
        _distances(graph.forward, sources[rows], targets, remaining, limits, least[rows])
    ahead = np.append(cost + remaining[heads], 0)
    return Corridor(arcs, cost, near, ahead, free, least, trip.toll_free)


def path_of(graph: Graph, trip: Trip, toll_arcs: list[int]) -> Ids:
    """The simple path that joins these toll arcs by shortest toll-free paths."""
    remaining = graph.tree_to(trip.destination, toll_free=False).distance
    pieces, node = [], trip.origin
    for arc in toll_arcs:
        _, parent = shortest_tree(graph.free_forward, node, remaining, trip.toll_free)
        pieces += [graph.path_from_root(parent, int(graph.tail[arc])), np.array([arc], np.int32)]
        node = int(graph.head[arc])
    pieces.append(graph.path_along(graph.tree_to(trip.destination, toll_free=True), node))
    return without_cycles(
        np.concatenate(pieces), graph.tail, graph.head, np.full(graph.node_count, -1, np.int32)
    )


@kernel
def _distances(
    star: Star, sources: Ints, targets: Ints, remaining: Ints, limits: Ints, table: IntTable
) -> None:
    for row in range(len(sources)):
        distance, _ = shortest_tree(star, sources[row], remaining, limits[row])
        for column in range(len(targets)):
            table[row, column] = distance[targets[column]]


@subroutine
def extend(
    corridor: Corridor,
    gain: Ints,
    floor: int,
    last: int,
    arc: int,
    margins: IntTable,
    extended: IntTable,
) -> bool:
    """Append `arc` to a prefix that ends in `last`; say whether it can still earn above `floor`.

    `margins` and `extended` are (budget, slack). `gain[j]` bounds the tolls from arc j onward. Places
    that cannot lead above `floor` are marked DEAD, and margins that the destination's imply are cut
    down to those, so that prefixes with the same future compare as equal.
    """
    end, free = len(corridor.arcs), corridor.free[last]
    step = free[arc] + corridor.cost[arc]
    charged = 0 if last == end else margins[0, arc] - free[arc]
    slack = min(margins[1, end], free[end]) - step
    budget = min(margins[0, end] - step, charged + slack)
    remaining = corridor.ahead[arc] - corridor.cost[arc]
    if slack <= remaining or budget - remaining <= floor:
        return False
    extended[0, end], extended[1, end] = budget, slack
    for place in range(end):
        extended[0, place] = extended[1, place] = DEAD
        least, ahead = corridor.least[arc, place], corridor.ahead[place]
        if margins[0, place] == DEAD or budget - least - ahead <= floor:
            continue
        own_slack = min(min(margins[1, place], free[place]) - step, slack - ahead)
        own_budget = min(margins[0, place] - step, charged + own_slack, budget - ahead)
        if own_slack > least and own_budget - least + gain[place] > floor:
            extended[0, place], extended[1, place] = own_budget, own_slack
    return True


def empty_stack(corridor: Corridor) -> Ints:
    """Margins for every depth of a search. At the origin nothing constrains the route yet."""
    places = len(corridor.arcs) + 1
    margins = np.empty((places + 1, 2, places), np.int64)
    margins[0] = INFINITE
    return margins
