"""The most that any trip could save by each of some arcs."""

from functools import partial

import numpy as np

from maxtoll.model.numbers import INFINITE, Ids, Ints
from maxtoll.routing.assignment import ByOrigin
from maxtoll.routing.dijkstra import Star, grow, shortest_tree
from maxtoll.routing.graph import Graph
from maxtoll.runtime.kernels import kernel
from maxtoll.runtime.threads import in_ranges


def toll_ceilings(graph: Graph, tolls: Ints, arcs: Ints, trips: ByOrigin, limits: Ints, threads: int) -> Ints:
    """By how much a route through each arc, with the other arcs at `tolls`, can be under a trip's limit."""
    out, back = (star._replace(cost=star.cost + tolls[star.arc]) for star in (graph.forward, graph.backward))
    some = partial(_ceilings, out, back, graph.tail[arcs], graph.head[arcs], graph.cost[arcs], trips, limits)
    return np.asarray(np.max(in_ranges(some, len(trips.origin), threads, len(graph.tail)), axis=0))


@kernel
def _ceilings(
    forward: Star,
    backward: Star,
    tail: Ids,
    head: Ids,
    cost: Ints,
    trips: ByOrigin,
    limits: Ints,
    low: int,
    high: int,
) -> Ints:
    """One search leaves the origin, and one comes back from all its destinations at once.

    Each destination starts that at minus its limit, so a sum below 0 is what a route can save.
    """
    ceiling, unaimed = np.zeros(len(tail), np.int64), np.empty(0, np.int64)
    for group in range(low, high):
        first, last = trips.first[group], trips.first[group + 1]
        before = shortest_tree(forward, trips.origin[group], unaimed, limits[first:last].max())[0]
        after = np.full(len(before), INFINITE)
        for trip in range(first, last):
            after[trips.destination[trip]] = min(after[trips.destination[trip]], -limits[trip])
        grow(backward, trips.destination[first:last], after, before, 0)
        for arc in range(len(tail)):
            ceiling[arc] = max(ceiling[arc], -(before[tail[arc]] + cost[arc] + after[head[arc]]))
    return ceiling
