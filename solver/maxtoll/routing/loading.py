"""Quick assignment for the search: the traffic on the toll arcs, and each trip's cheapest route.

Ties go either way here. The search's tolls are priced exactly before they count.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from maxtoll.model.numbers import INFINITE, Flags, Floats, FloatTable, Ids, Ints
from maxtoll.model.paths import Paths
from maxtoll.routing.assignment import ByOrigin, assign, is_aimed
from maxtoll.routing.dijkstra import NO_ARC, Star
from maxtoll.routing.graph import Graph
from maxtoll.routing.heap import new_heap, pop, push
from maxtoll.routing.skeleton import NO_TOLL, Skeleton, few_toll_arcs, skeleton_of
from maxtoll.runtime.kernels import inlined, kernel, subroutine
from maxtoll.runtime.threads import in_ranges

# A share of the origins holds at least this many, or its traffic would say little about the whole.
LEAST_ORIGINS = 20
# This closes an arc, and leaves room to add it to any distance.
HIGHEST_TOLL = INFINITE / 2


class Loader(Protocol):
    """Tolls and arcs go by position among the graph's toll arcs. The origins are dealt into `shares`."""

    shares: int

    def traffic(self, tolls: Floats, demand: Ints, share: int | None) -> Ints:
        """A row of traffic for each row of tolls, from one share of the origins or from all.

        Demands are whole numbers, so that the sums do not depend on how threads divide the work.
        """

    def routes(self, tolls: Floats) -> tuple[Ints, Paths]:
        """The cost before tolls of each trip's cheapest route, and its toll arcs."""

    def where(self, chosen: Flags) -> "Loader":
        """The same for some of the trips."""


def loader_for(graph: Graph, trips: ByOrigin, units: Floats, threads: int) -> Loader:
    """To the travellers of origin k, a toll of 1 is worth `units[k]` of the graph's units."""
    has_short_lists = is_aimed(graph, trips) and len(trips.destination) < 4 * len(trips.origin)
    if has_short_lists and units[0] == units[-1] and not few_toll_arcs(graph, trips):
        origins = np.repeat(trips.origin, np.diff(trips.first))
        return _NetworkLoader(graph, origins, trips.destination, units[0], threads)
    return _SkeletonLoader(skeleton_of(graph, trips, threads), units, threads)


@dataclass
class _NetworkLoader:
    """For one class on a large network whose origins have few trips, where A* beats whole trees."""

    graph: Graph
    origins: Ints
    destinations: Ints
    units: float
    threads: int
    shares: int = 1

    def __post_init__(self) -> None:
        # Each call first finds its landmarks, so shares are larger here.
        self.shares = max(1, min(16, len(np.unique(self.origins)) // (10 * LEAST_ORIGINS)))

    def traffic(self, tolls: Floats, demand: Ints, share: int | None) -> Ints:
        chosen, rows = (
            slice(share, None, 1 if share is None else self.shares),
            np.zeros(tolls.shape, np.int64),
        )
        for row, vector in zip(rows, tolls, strict=True):
            _, paths = self.where(chosen).routes(vector)
            np.add.at(row, paths.arcs, np.repeat(demand[chosen], np.diff(paths.start)))
        return rows

    def routes(self, tolls: Floats) -> tuple[Ints, Paths]:
        graph, trips = self.graph, ByOrigin.of(self.origins, self.destinations)
        vector = np.where(np.arange(len(graph.cost)) < graph.arc_count, 0, INFINITE)
        vector[graph.toll_arcs] = np.minimum(tolls * self.units, HIGHEST_TOLL)
        _, cost, paid, paths = assign(graph, trips, graph.cost, vector, graph.tolled, self.threads)
        return cost - paid, paths._replace(arcs=np.searchsorted(graph.toll_arcs, paths.arcs).astype(np.int32))

    def where(self, chosen: Flags | slice) -> Loader:
        return replace(
            self, origins=self.origins[chosen].copy(), destinations=self.destinations[chosen].copy()
        )


class _SkeletonLoader:
    def __init__(self, skeleton: Skeleton, units: Floats, threads: int) -> None:
        self.skeleton, self.units, self.threads, self.origins = (
            skeleton,
            units,
            threads,
            np.arange(len(units)),
        )
        self.shares = max(1, min(16, len(units) // LEAST_ORIGINS))
        self.work = 4 * len(skeleton.star.begin) + int(np.diff(skeleton.exits).sum()) // (8 * len(units))

    def traffic(self, tolls: Floats, demand: Ints, share: int | None) -> Ints:
        origins = self.origins if share is None else self.origins[share :: self.shares].copy()

        def some(low: int, high: int) -> Ints:
            return _traffic(self.skeleton, tolls, self.units, origins[low:high], demand)

        return np.asarray(sum(in_ranges(some, len(origins), self.threads, len(tolls) * self.work)))[:, :-1]

    def routes(self, tolls: Floats) -> tuple[Ints, Paths]:
        some = partial(_routes, self.skeleton, tolls, self.units)
        parts = in_ranges(some, len(self.origins), self.threads, self.work)
        return np.concatenate([part[0] for part in parts]), Paths.joined([Paths(*part[1:]) for part in parts])

    def where(self, chosen: Flags) -> Loader:
        return _SkeletonLoader(self.skeleton.where(chosen), self.units, self.threads)


class _Tree(NamedTuple):
    """One origin's cheapest routes: each node's cost and last slot, the nodes in order, and a heap.

    `tolls` are in the origin's own units, and end with a 0, at which NO_TOLL points.
    """

    distance: Ints
    parent: Ids
    order: Ids
    keys: Ints
    items: Ids
    tolls: Ints


@inlined
def _new_tree(star: Star, toll_arcs: int) -> _Tree:
    (keys, items), nodes = new_heap(len(star.node) + 1), len(star.begin)
    distance, parent, order = np.empty(nodes, np.int64), np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    return _Tree(distance, parent, order, keys, items, np.zeros(toll_arcs + 1, np.int64))


@subroutine
def _search(root: int, star: Star, prices: Floats, units: float, tree: _Tree) -> int:
    """Fill in the tree, and count the nodes reached."""
    begin, end, heads, toll, costs = star
    distance, parent, order, keys, items, tolls = tree
    for arc in range(len(prices)):
        tolls[arc] = min(prices[arc] * units, HIGHEST_TOLL)
    distance[:] = INFINITE
    distance[root], parent[root], reached = 0, NO_ARC, 0
    size = push(keys, items, 0, 0, root)
    while size:
        key, node, size = pop(keys, items, size)
        if key != distance[node]:
            continue
        order[reached], reached = node, reached + 1
        for slot in range(np.uint32(begin[node]), np.uint32(end[node])):
            head, reach = np.uint32(heads[slot]), key + costs[slot] + tolls[toll[slot]]
            if reach < distance[head]:
                distance[head], parent[head] = reach, slot
                size = push(keys, items, size, reach, head)
    return reached


@inlined
def _best_exit(low: int, high: int, exit_node: Ids, exit_cost: Ints, distance: Ints) -> tuple[int, int]:
    """The node at which a trip with these exits leaves the tree, and its whole cost."""
    node, least = exit_node[low], 2 * INFINITE
    for each in range(np.uint64(low), np.uint64(high)):
        cost = distance[np.uint32(exit_node[each])] + exit_cost[each]
        if cost < least:
            node, least = exit_node[each], cost
    return node, least


@kernel
def _traffic(skeleton: Skeleton, tolls: FloatTable, units: Floats, origins: Ints, demand: Ints) -> Ints:
    star, tail, root, first, exits, exit_node, exit_cost = skeleton
    tree, flow = _new_tree(star, tolls.shape[1]), np.zeros(len(star.begin), np.int64)
    traffic = np.zeros((len(tolls), tolls.shape[1] + 1), np.int64)
    distance, parent, order, toll = tree.distance, tree.parent, tree.order, star.arc
    for origin in origins:
        for row in range(len(tolls) if first[origin] < first[origin + 1] else 0):
            reached = _search(root[origin], star, tolls[row], units[origin], tree)
            for trip in range(first[origin], first[origin + 1]):
                node, _ = _best_exit(exits[trip, 0], exits[trip, 1], exit_node, exit_cost, distance)
                flow[node] += demand[trip]
            for step in range(reached - 1, 0, -1):  # From the leaves back to the origin.
                node = order[step]
                flow[tail[parent[node]]] += flow[node]
                traffic[row, toll[parent[node]]] += flow[node]
                flow[node] = 0
            flow[root[origin]] = 0
    return traffic


@kernel
def _routes(skeleton: Skeleton, tolls: Floats, units: Floats, low: int, high: int) -> tuple[Ints, Ints, Ids]:
    star, tail, root, first, exits, exit_node, exit_cost = skeleton
    tree, offset, count = _new_tree(star, len(tolls)), first[low], first[high] - first[low]
    distance, parent, toll = tree.distance, tree.parent, star.arc
    base, start, arcs = np.empty(count, np.int64), np.zeros(count + 1, np.int64), [np.int32(0)][:0]
    for origin in range(low, high):
        if first[origin] < first[origin + 1]:
            _search(root[origin], star, tolls, units[origin], tree)
        for trip in range(first[origin], first[origin + 1]):
            node, cost = _best_exit(exits[trip, 0], exits[trip, 1], exit_node, exit_cost, distance)
            while parent[node] != NO_ARC:
                if toll[parent[node]] != NO_TOLL:
                    arcs.append(toll[parent[node]])
                    cost -= tree.tolls[arcs[-1]]
                node = tail[parent[node]]
            base[trip - offset], start[trip - offset + 1] = cost, len(arcs)
    return base, start, np.array(arcs, np.int32)
