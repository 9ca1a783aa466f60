"""A fast router, for the check that every result passes before it is stored."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from maxtoll.checking.routing import Cheapest
from maxtoll.model.columns import NO_CAP
from maxtoll.model.network import Network
from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints, IntTable
from maxtoll.runtime.kernels import inlined, kernel
from maxtoll.runtime.threads import in_ranges

EVERYWHERE = -1
# Many origins with few pairs each are searched pair by pair, guided by the distances from so many nodes.
BEACONS = 12
FEW_PAIRS = 4
GUIDED_FROM_NODES = 1000


class Hint(NamedTuple):
    """A goal, and each node's supposed distance to it. With it, a search looks at few nodes."""

    goal: int
    distance: Ints


class _Roads(NamedTuple):
    """`links` holds linked lists: entry v is node v's first arc, and entry `nodes + a` the one after a."""

    links: Ids
    head: Ids
    cost: Ints
    passable: Flags


class _Prepared:
    """What all checks on one network share."""

    def __init__(self, network: Network) -> None:
        self.tail = network.tail.copy()  # To Numba, a read-only array is another type.
        links, passable, self.unlisted = _link(len(network.nodes), self.tail, network.tolled.copy())
        if network.zones:
            passable[list(network.zones)] = False
        if network.has_caps:
            self.unlisted = np.where(network.cap == NO_CAP, self.unlisted, network.cap)
        self.roads = _Roads(links, network.head.copy(), network.cost.copy(), passable)
        self.no_tolls = np.zeros(len(network), np.int64)
        self.no_estimate = np.zeros(len(network.nodes), np.int64)


class CompiledRouter:
    """Routes travellers under tolls that are 0 or more.

    A `hint` is not trusted: unless one pass over the arcs shows that it never overestimates, it is dropped.
    """

    def __init__(
        self, network: Network, hint: Hint | None = None, threads: int = 1, against: bool = False
    ) -> None:
        self.prepared, self.threads, self.against = network.derived(_Prepared), threads, against
        self.goal, self.estimate = EVERYWHERE, self.prepared.no_estimate
        if hint:
            estimate = hint.distance[: len(network.nodes)].copy()
            estimate[hint.goal] = 0
            if _is_consistent(estimate, hint.goal, self.prepared.tail, *self.prepared.roads[1:]):
                self.goal, self.estimate = hint.goal, estimate

    def cheapest(self, tolls: Mapping[int, int] | None, origins: Ints, destinations: Ints) -> Cheapest:
        prepared = self.prepared
        vector = prepared.no_tolls if tolls is None else prepared.unlisted
        if tolls:
            vector = vector.copy()
            for arc, toll in tolls.items():
                vector[arc] = toll
        if self.against:  # With costs and tolls in each other's place, the route that pays less wins a tie.
            found = self._by_origin(
                prepared.roads._replace(cost=vector), prepared.roads.cost, origins, destinations
            )
            return _as_cheapest(found[0], found[0] - found[1])
        if len(origins) == 1:
            goal = destinations.item()
            estimate = self.estimate if goal == self.goal else prepared.no_estimate
            priced, base = _search(*prepared.roads, vector, origins.item(), goal, estimate)[goal].tolist()
            return Cheapest([None if priced == INFINITE else priced], [base])
        return _as_cheapest(*self._by_origin(prepared.roads, vector, origins, destinations))

    def _by_origin(self, roads: _Roads, tolls: Ints, origins: Ints, destinations: Ints) -> Ints:
        found = np.empty((2, len(origins)), np.int64)
        order = np.argsort(origins, kind="stable")
        first = np.append(np.flatnonzero(np.diff(origins[order], prepend=-1)), len(order))
        beacons = np.empty((0, 0), np.int64)
        if len(roads.passable) >= GUIDED_FROM_NODES and np.sum(np.diff(first) <= FEW_PAIRS) > 2 * BEACONS:
            beacons = self._beacons(roads, tolls, int(origins[0]))

        def some(low: int, high: int) -> Ints:
            return _search_each(
                roads, tolls, beacons, origins[order], destinations[order], first[low : high + 1]
            )

        found[:, order] = np.concatenate(in_ranges(some, len(first) - 1, self.threads, len(tolls)), axis=1)
        return found

    def _beacons(self, roads: _Roads, tolls: Ints, start: int) -> Ints:
        """Rows of distances from nodes that lie far from one another."""
        rows, nearest = list[Ints](), self.prepared.no_estimate + INFINITE
        for _ in range(BEACONS + 1):
            rows.append(_search(*roads, tolls, start, EVERYWHERE, self.prepared.no_estimate)[:, 0])
            nearest = np.minimum(nearest, rows[-1])
            start = int(np.argmax(np.where(roads.passable & (nearest < INFINITE), nearest, -1)))
        return np.array(rows[1:])


def _as_cheapest(priced: Ints, base: Ints) -> Cheapest:
    return Cheapest([None if each == INFINITE else each for each in priced.tolist()], base.tolist())


@kernel
def _link(node_count: int, tail: Ids, tolled: Flags) -> tuple[Ids, Flags, Ints]:
    """The lists of arcs, a flag for each node, all set, and the tolls that close every toll arc."""
    links, closed = np.full(node_count + len(tail), -1, np.int32), np.full(len(tail), 0)
    for arc in range(len(tail)):
        links[node_count + arc], closed[arc] = links[tail[arc]], INFINITE * tolled[arc]
        links[tail[arc]] = arc
    return links, np.full(node_count, True), closed


@kernel
def _is_consistent(estimate: Ints, goal: int, tail: Ids, head: Ids, cost: Ints, passable: Flags) -> bool:
    sound = True
    for value in estimate:
        sound &= 0 <= value <= INFINITE
    for arc in range(len(tail)):
        if passable[head[arc]] or head[arc] == goal:
            sound &= estimate[tail[arc]] <= cost[arc] + estimate[head[arc]]
    return sound


@kernel
def _search_each(
    roads: _Roads,
    toll: Ints,
    beacons: IntTable,
    origins: Ints,
    goals: Ints,
    first: Ints,
) -> IntTable:
    """Rows of costs with and without tolls. The pairs `first[k]` to `first[k + 1]` share an origin."""
    links, head, cost, passable = roads
    found = np.empty((2, first[-1] - first[0]), np.int64)
    for group in range(len(first) - 1):
        one_by_one = first[group + 1] - first[group] <= (FEW_PAIRS if len(beacons) else 1)
        for pair in range(first[group], first[group + 1]):
            if one_by_one or pair == first[group]:
                goal, estimate = goals[pair] if one_by_one else EVERYWHERE, np.zeros(len(passable), np.int64)
                # No node is nearer to the goal than a beacon's distance to the goal less that to the node.
                for row in range(len(beacons) if one_by_one else 0):
                    distance, to_goal = beacons[row], beacons[row, goal]
                    for node in range(len(estimate)):
                        estimate[node] = max(estimate[node], to_goal - distance[node])
                costs = _search(links, head, cost, passable, toll, origins[pair], goal, estimate)
            for row in range(2):
                found[row, pair - first[0]] = costs[goals[pair], row]
    return found


@kernel
def _search(
    links: Ids, head: Ids, cost: Ints, passable: Flags, toll: Ints, root: int, goal: int, estimate: Ints
) -> Ints:
    """A* on (cost with tolls, cost without): of two equally dear routes, the shorter pays more."""
    count = len(passable)
    costs, queue = np.full((count, 2), INFINITE), np.empty((len(head) + 2, 3), np.int64)
    costs[root, 0] = costs[root, 1] = 0
    size = _enqueue(queue, np.uint64(0), estimate[root], 0, root)
    while size:
        key, base, node = queue[1, 0], queue[1, 1], queue[1, 2]
        size = _dequeue(queue, size)
        if node == goal:
            break
        priced = costs[node, 0]
        arc = links[node] if key == priced + estimate[node] and base == costs[node, 1] else -1
        while arc >= 0:
            other = np.uint32(head[arc])
            dear, long = priced + cost[arc] + toll[arc], base + cost[arc]
            if _precedes(dear, long, costs[other, 0], costs[other, 1]) and dear + estimate[other] < INFINITE:
                costs[other, 0], costs[other, 1] = dear, long
                if passable[other] or other == goal:
                    size = _enqueue(queue, size, dear + estimate[other], long, other)
            arc = links[count + arc]
    return costs


# The queue is a binary heap of rows (key, second key, node), from row 1. Numba's heapq takes twice as long.
_ONE = np.uint64(1)


@inlined
def _precedes(key: int, second: int, other_key: int, other_second: int) -> bool:
    return (key < other_key) | ((key == other_key) & (second < other_second))


@inlined
def _rise(queue: IntTable, hole: np.uint64, key: int, second: int, node: int) -> None:
    while hole > _ONE and _precedes(key, second, queue[hole >> _ONE, 0], queue[hole >> _ONE, 1]):
        above = hole >> _ONE
        queue[hole, 0], queue[hole, 1], queue[hole, 2], hole = (
            queue[above, 0],
            queue[above, 1],
            queue[above, 2],
            above,
        )
    queue[hole, 0], queue[hole, 1], queue[hole, 2] = key, second, node


@inlined
def _enqueue(queue: Ints, size: np.uint64, key: int, second: int, node: Any) -> np.uint64:
    _rise(queue, size + _ONE, key, second, node)
    return size + _ONE


@inlined
def _dequeue(queue: Ints, size: np.uint64) -> np.uint64:
    hole = _ONE
    while hole + hole < size:
        left, right = hole + hole, hole + hole + _ONE
        below = left + np.uint64(
            _precedes(queue[right, 0], queue[right, 1], queue[left, 0], queue[left, 1]) & (right < size)
        )
        queue[hole, 0], queue[hole, 1], queue[hole, 2], hole = (
            queue[below, 0],
            queue[below, 1],
            queue[below, 2],
            below,
        )
    _rise(queue, hole, queue[size, 0], queue[size, 1], queue[size, 2])
    return size - _ONE
