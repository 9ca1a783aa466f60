"""The routes that each trip uses with their flows, and the search for a cheaper route to add to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import Floats, FloatTable, Ids, Ints
from maxtoll.model.paths import Paths
from maxtoll.routing.assignment import ByOrigin
from maxtoll.routing.dijkstra import NO_ARC, Star
from maxtoll.routing.heap import new_heap, pop, push
from maxtoll.runtime.kernels import kernel, subroutine


class RouteFlows(NamedTuple):
    """Trip k has the routes `first[k]` to `first[k + 1]`, and route r has `arcs[start[r]:start[r + 1]]`."""

    first: Ints
    start: Ints
    arcs: Ids
    flow: Floats

    @classmethod
    def none(cls, trips: int) -> "RouteFlows":
        return cls(np.zeros(trips + 1, np.int64), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))

    @classmethod
    def joined(cls, parts: "Sequence[RouteFlows]") -> "RouteFlows":
        if len(parts) == 1:
            return parts[0]
        counts = np.concatenate([[0], *(np.diff(part.first) for part in parts)])
        paths = Paths.joined([Paths(part.start, part.arcs) for part in parts])
        return cls(np.cumsum(counts), *paths, np.concatenate([part.flow for part in parts]))

    def in_use(self, least_flow: Floats) -> tuple[Ints, Paths, Floats]:
        """The trip, path and flow of each route that is its trip's only one, or has more than its least."""
        counts = np.diff(self.first)
        kept = np.flatnonzero((self.flow > np.repeat(least_flow, counts)) | np.repeat(counts == 1, counts))
        trips = np.repeat(np.arange(len(counts)), counts)
        return trips[kept], Paths(self.start, self.arcs).taking(kept), self.flow[kept]


class Travellers(NamedTuple):
    """The trips by origin, and each one's demand and class."""

    trips: ByOrigin
    demand: Floats
    kind: Ints


@subroutine
def _grow_tree(
    star: Star, cost: Floats, root: int, distance: Floats, parent: Ids, keys: Ints, items: Ids
) -> None:
    """Dijkstra's algorithm. Floats of 0 or more are in the order of their bits, which serve as the keys."""
    begin, end, heads, arcs, _ = star
    bits = distance.view(np.int64)
    distance[:] = np.inf
    distance[root], parent[root] = 0.0, NO_ARC
    size = push(keys, items, 0, 0, root)
    while size:
        key, node, size = pop(keys, items, size)
        if key != bits[node]:
            continue
        here = distance[node]
        for slot in range(np.uint32(begin[node]), np.uint32(end[node])):
            head, reach = np.uint32(heads[slot]), here + cost[np.uint32(arcs[slot])]
            if reach < distance[head]:
                distance[head], parent[head] = reach, arcs[slot]
                size = push(keys, items, size, bits[head], head)


@subroutine
def _with_room(arcs: Ids, used: int, more: int) -> Ids:
    larger = np.empty(used + used // 2 + more, np.int32)
    for entry in range(used):
        larger[entry] = arcs[entry]
    return larger


@kernel
def add_cheapest(
    star: Star, tail: Ids, costs: FloatTable, travellers: Travellers, old: RouteFlows, low: int, high: int
) -> tuple[RouteFlows, Floats, Floats]:
    """For these origins: drop the routes with no flow, and add each trip's cheapest under its class's
    `costs`.

    Also returns each trip's least cost, and what all its travellers together pay above that. The latter is
    infinite if some of them had no open route, and have now been put on the cheapest.
    """
    (origins, bounds, goals), demand, kind = travellers
    old_first, old_start, old_arcs, old_flow = old
    offset, count, nodes = bounds[low], bounds[high] - bounds[low], len(star.begin)
    before, after = old_first[offset], old_first[offset + count]
    first, start = np.zeros(count + 1, np.int64), np.zeros(after - before + count + 1, np.int64)
    flow, least, excess = np.empty(after - before + count), np.empty(count), np.zeros(count)
    arcs = np.empty((old_start[after] - old_start[before]) * 9 // 8 + nodes, np.int32)
    distance, parent, (keys, items) = np.empty(nodes), np.empty(nodes, np.int32), new_heap(len(tail) + 1)
    routes = size = 0
    for origin in range(low, high):
        cost = costs[kind[bounds[origin]]]
        _grow_tree(star, cost, origins[origin], distance, parent, keys, items)
        for trip in range(bounds[origin], bounds[origin + 1]):
            at, room = trip - offset, old_start[old_first[trip + 1]] - old_start[old_first[trip]] + nodes
            if size + room > len(arcs):
                arcs = _with_room(arcs, size, room)
            least[at], cheapest, unplaced = distance[goals[trip]], -1, 0.0
            for route in range(old_first[trip], old_first[trip + 1]):
                if old_flow[route] > 0:
                    total, end = 0.0, np.uint64(size)
                    for entry in range(np.uint64(old_start[route]), np.uint64(old_start[route + 1])):
                        arcs[end] = old_arcs[entry]
                        total, end = total + cost[np.uint32(old_arcs[entry])], end + np.uint64(1)
                    if total == np.inf:
                        unplaced += old_flow[route]
                        continue
                    # The tree adds up a route's costs in the same order, so its own route matches exactly.
                    cheapest = routes if total <= least[at] else cheapest
                    excess[at] += old_flow[route] * (total - least[at])
                    size += old_start[route + 1] - old_start[route]
                    flow[routes], start[routes + 1], routes = old_flow[route], size, routes + 1
            unplaced = demand[trip] if routes == first[at] else unplaced
            if cheapest < 0:
                node = goals[trip]
                while least[at] < np.inf and parent[node] != NO_ARC:
                    arcs[size], size, node = parent[node], size + 1, tail[parent[node]]
                for step in range((size - start[routes]) // 2):
                    front, back = start[routes] + step, size - 1 - step
                    arcs[front], arcs[back] = arcs[back], arcs[front]
                flow[routes], start[routes + 1], cheapest, routes = 0.0, size, routes, routes + 1
            if unplaced > 0:
                flow[cheapest], excess[at] = flow[cheapest] + unplaced, np.inf
            first[at + 1] = routes
    return RouteFlows(first, start[: routes + 1], arcs[:size], flow[:routes]), least, excess


@kernel
def traffic_by_class(flows: RouteFlows, kind: Ints, classes: int, arc_count: int) -> FloatTable:
    (first, start, arcs, flow), traffic = flows, np.zeros((classes, arc_count))
    for trip in range(len(kind)):
        for route in range(first[trip], first[trip + 1]):
            for entry in range(np.uint64(start[route]), np.uint64(start[route + 1])):
                traffic[np.uint64(kind[trip]), np.uint32(arcs[entry])] += flow[route]
    return traffic
