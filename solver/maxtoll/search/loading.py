"""Quick assignment for the search: the traffic on the toll arcs, and each trip's cheapest route.

Ties go either way here. The search's tolls are priced exactly before they count.
"""

from typing import NamedTuple, Protocol

import numpy as np

from maxtoll.engine.assignment import ByOrigin, assign, is_aimed
from maxtoll.engine.heap import new_heap, pop, push
from maxtoll.engine.problem import Problem
from maxtoll.engine.trees import NO_ARC, Star
from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints, IntTable
from maxtoll.model.paths import Paths
from maxtoll.runtime.kernels import inlined, kernel, subroutine
from maxtoll.runtime.threads import in_ranges
from maxtoll.search.skeleton import NO_TOLL, Skeleton, few_toll_arcs, skeleton_of

# A share of the origins holds at least so many, or its traffic would say little about the whole.
LEAST_ORIGINS = 20


class Loader(Protocol):
    """Tolls and arcs go by position among the graph's toll arcs. The origins are dealt into `shares`."""

    shares: int

    def traffic(self, tolls: list[Ints], demand: Ints, share: int | None) -> Ints:
        """A row of traffic for each vector of tolls, from one share of the origins or from all.

        Demands are whole numbers, so that the sums do not depend on how threads divide the work.
        """

    def routes(self, tolls: Ints) -> tuple[Ints, Paths]:
        """The cost before tolls of each trip's cheapest route, and its toll arcs."""

    def where(self, chosen: Flags) -> "Loader":
        """The same for some of the trips."""


def loader_for(problem: Problem) -> Loader:
    graph, trips = problem.graph, problem.by_origin
    if is_aimed(graph, trips) and len(problem) < 4 * len(trips.origin) and not few_toll_arcs(graph, trips):
        return _NetworkLoader(problem)
    return _SkeletonLoader(skeleton_of(graph, trips, problem.threads), problem.threads)


class _NetworkLoader:
    """For a large network whose origins have few trips each, where aimed searches beat whole trees."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.position = problem, np.cumsum(problem.graph.tolled, dtype=np.int32) - 1
        # Each call first finds its landmarks, so shares are larger here.
        self.shares = max(1, min(16, len(problem.by_origin.origin) // (10 * LEAST_ORIGINS)))

    def traffic(self, tolls: list[Ints], demand: Ints, share: int | None) -> Ints:
        trips = self.problem.trips
        chosen = slice(None) if share is None else slice(share, None, self.shares)
        rows = np.zeros((len(tolls), len(tolls[0])), np.int64)
        for row, vector in zip(rows, tolls, strict=True):
            _, paths = self._routes(
                ByOrigin.of(trips.origin[chosen].copy(), trips.destination[chosen].copy()), vector
            )
            np.add.at(row, paths.arcs, np.repeat(demand[chosen], np.diff(paths.start)))
        return rows

    def routes(self, tolls: Ints) -> tuple[Ints, Paths]:
        return self._routes(self.problem.by_origin, tolls)

    def _routes(self, trips: ByOrigin, tolls: Ints) -> tuple[Ints, Paths]:
        graph, vector = self.problem.graph, self.problem.toll_vector({})
        vector[graph.toll_arcs] = tolls
        cost, paid, paths = assign(graph, trips, vector, graph.tolled, self.problem.threads)
        return cost - paid, paths._replace(arcs=self.position[paths.arcs])

    def where(self, chosen: Flags) -> Loader:
        return _NetworkLoader(self.problem.where(chosen))


class _SkeletonLoader:
    def __init__(self, skeleton: Skeleton, threads: int) -> None:
        self.skeleton, self.threads, self.origins = skeleton, threads, np.arange(len(skeleton.root))
        self.shares = max(1, min(16, len(self.origins) // LEAST_ORIGINS))
        self.work = 4 * len(skeleton.star.begin) + int(np.diff(skeleton.exits).sum()) // (
            8 * len(self.origins)
        )

    def traffic(self, tolls: list[Ints], demand: Ints, share: int | None) -> Ints:
        origins = self.origins if share is None else self.origins[share :: self.shares].copy()
        padded = np.column_stack([tolls, np.zeros(len(tolls), np.int64)])
        parts = in_ranges(
            lambda low, high: _traffic(self.skeleton, padded, origins[low:high], demand),
            len(origins), self.threads, len(tolls) * self.work,
        )  # fmt: skip
        return np.asarray(sum(parts))[:, :-1]

    def routes(self, tolls: Ints) -> tuple[Ints, Paths]:
        padded = np.append(tolls, 0)
        parts = in_ranges(
            lambda low, high: _routes(self.skeleton, padded, low, high),
            len(self.origins),
            self.threads,
            self.work,
        )
        return np.concatenate([part[0] for part in parts]), Paths.joined([Paths(*part[1:]) for part in parts])

    def where(self, chosen: Flags) -> Loader:
        return _SkeletonLoader(self.skeleton.where(chosen), self.threads)


class _Tree(NamedTuple):
    """One origin's cheapest routes: each node's cost and last slot, the nodes in order, and a heap."""

    distance: Ints
    parent: Ids
    order: Ids
    keys: Ints
    items: Ids


@inlined
def _new_tree(star: Star) -> _Tree:
    (keys, items), nodes = new_heap(len(star.node) + 1), len(star.begin)
    return _Tree(np.empty(nodes, np.int64), np.empty(nodes, np.int32), np.empty(nodes, np.int32), keys, items)


@subroutine
def _search(root: int, star: Star, tolls: Ints, tree: _Tree) -> int:
    """Fill in the tree, and count the nodes reached. `tolls` ends with a 0, at which NO_TOLL points."""
    begin, end, heads, toll, costs = star
    distance, parent, order, keys, items = tree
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
def _traffic(skeleton: Skeleton, tolls: IntTable, origins: Ints, demand: Ints) -> Ints:
    star, tail, root, first, exits, exit_node, exit_cost = skeleton
    tree, flow, traffic = _new_tree(star), np.zeros(len(star.begin), np.int64), np.zeros_like(tolls)
    distance, parent, order, toll = tree.distance, tree.parent, tree.order, star.arc
    for origin in origins:
        for row in range(len(tolls) if first[origin] < first[origin + 1] else 0):
            reached = _search(root[origin], star, tolls[row], tree)
            for trip in range(first[origin], first[origin + 1]):
                flow[_best_exit(exits[trip, 0], exits[trip, 1], exit_node, exit_cost, distance)[0]] += demand[
                    trip
                ]
            for step in range(reached - 1, 0, -1):  # From the leaves back to the origin.
                node = order[step]
                flow[tail[parent[node]]] += flow[node]
                traffic[row, toll[parent[node]]] += flow[node]
                flow[node] = 0
            flow[root[origin]] = 0
    return traffic


@kernel
def _routes(skeleton: Skeleton, tolls: Ints, low: int, high: int) -> tuple[Ints, Ints, Ids]:
    star, tail, root, first, exits, exit_node, exit_cost = skeleton
    tree, offset, count = _new_tree(star), first[low], first[high] - first[low]
    distance, parent, toll = tree.distance, tree.parent, star.arc
    base, start, arcs = np.empty(count, np.int64), np.zeros(count + 1, np.int64), [np.int32(0)][:0]
    for origin in range(low, high):
        if first[origin] < first[origin + 1]:
            _search(root[origin], star, tolls, tree)
        for trip in range(first[origin], first[origin + 1]):
            node, cost = _best_exit(exits[trip, 0], exits[trip, 1], exit_node, exit_cost, distance)
            while parent[node] != NO_ARC:
                if toll[parent[node]] != NO_TOLL:
                    arcs.append(toll[parent[node]])
                    cost -= tolls[arcs[-1]]
                node = tail[parent[node]]
            base[trip - offset], start[trip - offset + 1] = cost, len(arcs)
    return base, start, np.array(arcs, np.int32)
