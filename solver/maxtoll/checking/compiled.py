"""A fast router, for the check that every result passes before it is stored."""

from collections import defaultdict
from collections.abc import Mapping
from heapq import heappop, heappush

import numpy as np

from maxtoll.checking.routing import Cheapest, Pairs
from maxtoll.model.network import NO_CAP, Network
from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints
from maxtoll.runtime.jit import kernel

EVERYWHERE = -1


class _Roads:
    def __init__(self, network: Network) -> None:
        self.links, self.passable, self.unlisted = _link(len(network.nodes), network.tail, network.tolled)
        if network.zones:
            self.passable[list(network.zones)] = False
        if network.has_caps:
            self.unlisted = np.where(network.cap == NO_CAP, self.unlisted, network.cap)
        self.no_tolls, self.no_estimate = (
            np.zeros(len(network), np.int64),
            np.zeros(len(network.nodes), np.int64),
        )


class CompiledRouter:
    """Routes travellers under tolls that are 0 or more.

    A `hint` is a goal and each node's supposed distance to it, with which a search for that goal looks at
    few nodes. It is not trusted: unless one pass over the arcs shows that it never overestimates, it is
    dropped.
    """

    def __init__(self, network: Network, hint: tuple[int, Ints] | None = None) -> None:
        self.network, self.roads = network, network.derived(_Roads)
        self.goal, self.estimate = EVERYWHERE, self.roads.no_estimate
        if hint:
            estimate = hint[1][: len(network.nodes)].copy()
            estimate[hint[0]] = 0
            if _is_consistent(
                estimate, hint[0], network.tail, network.head, network.cost, self.roads.passable
            ):
                self.goal, self.estimate = hint[0], estimate

    def cheapest(self, tolls: Mapping[int, int] | None, pairs: Pairs) -> list[Cheapest]:
        network, roads = self.network, self.roads
        vector = roads.no_tolls if tolls is None else roads.unlisted
        if tolls:
            vector = vector.copy()
            for arc, toll in tolls.items():
                vector[arc] = toll
        by_origin = defaultdict(list)
        for position, (origin, destination) in enumerate(pairs):
            by_origin[origin].append((position, destination))
        found: list[Cheapest] = [None] * len(pairs)
        for origin, members in by_origin.items():
            goal = members[0][1] if len(members) == 1 else EVERYWHERE
            estimate = self.estimate if goal == self.goal else roads.no_estimate
            costs = _search(
                roads.links, network.head, network.cost, vector, roads.passable, origin, goal, estimate
            )
            for position, destination in members:
                priced, base = costs[destination].tolist()
                found[position] = None if priced == INFINITE else (priced, base)
        return found


@kernel
def _link(node_count: int, tail: Ids, tolled: Flags) -> tuple[Ids, Flags, Ints]:
    """Linked lists of arcs: entry v is node v's first arc, and entry `node_count + a` the one after a.

    With them come a flag for each node, all set, and the tolls that close every toll arc.
    """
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
def _search(
    links: Ids, head: Ids, cost: Ints, toll: Ints, passable: Flags, root: int, goal: int, estimate: Ints
) -> Ints:
    """A* on (cost with tolls, cost without): of two equally dear routes, the shorter pays more."""
    count = len(passable)
    costs = np.full((count, 2), INFINITE)
    costs[root, 0] = costs[root, 1] = 0
    queue = [(estimate[root], estimate[root], root)]
    while queue:
        key, second_key, node = heappop(queue)
        if node == goal:
            break
        priced, base = costs[node, 0], costs[node, 1]
        arc = links[node] if (key, second_key) == (priced + estimate[node], base + estimate[node]) else -1
        while arc >= 0:
            other = np.int64(head[arc])
            offer = (priced + cost[arc] + toll[arc], base + cost[arc])
            if offer[0] + estimate[other] < INFINITE and offer < (costs[other, 0], costs[other, 1]):
                costs[other, 0], costs[other, 1] = offer
                if passable[other] or other == goal:
                    heappush(queue, (offer[0] + estimate[other], offer[1] + estimate[other], other))  # type: ignore[misc]
            arc = links[count + arc]
    return costs
