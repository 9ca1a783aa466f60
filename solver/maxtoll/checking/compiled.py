"""A fast router, for the check that every result passes before it is stored."""

from collections import defaultdict
from collections.abc import Mapping
from heapq import heappop, heappush

import numpy as np

from maxtoll.checking.routing import Cheapest, Pairs
from maxtoll.model.network import NO_CAP, Network
from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints
from maxtoll.runtime.jit import kernel
from maxtoll.runtime.memo import remembered

EVERYWHERE = -1


class CompiledRouter:
    """Routes travellers under tolls that are 0 or more."""

    def __init__(self, network: Network) -> None:
        self.network = network
        count = len(network.nodes)
        self.leaving = _chain(count, network.tail)
        self.entering = _chain(count, network.head)
        self.passable = np.ones(count, np.bool_)
        if network.zones:
            self.passable[list(network.zones)] = False
        self.no_tolls, self.no_estimate = np.zeros(len(network), np.int64), np.zeros(count, np.int64)
        self.unlisted = network.tolled * INFINITE
        if network.has_caps:
            self.unlisted = np.where(network.cap == NO_CAP, self.unlisted, network.cap)

    def cheapest(self, tolls: Mapping[int, int] | None, pairs: Pairs) -> list[Cheapest]:
        vector = self.no_tolls if tolls is None else self.unlisted
        if tolls:
            vector = vector.copy()
            for arc, toll in tolls.items():
                vector[arc] = toll
        if len(pairs) == 1:
            ((origin, destination),) = pairs
            (estimate,) = self._distances_to(destination)
            if tolls is None:
                return [_found(estimate, estimate, origin)]
            return [_found(*self._from(origin, destination, vector, estimate), destination)]
        by_origin = defaultdict(list)
        for position, (origin, destination) in enumerate(pairs):
            by_origin[origin].append((position, destination))
        found: list[Cheapest] = [None] * len(pairs)
        for origin, members in by_origin.items():
            priced, base = self._from(origin, EVERYWHERE, vector, self.no_estimate)
            for position, destination in members:
                found[position] = _found(priced, base, destination)
        return found

    def _from(self, origin: int, goal: int, tolls: Ints, estimate: Ints) -> tuple[Ints, Ints]:
        network = self.network
        return _search(self.leaving, network.head, network.cost, tolls, self.passable, origin, goal, estimate)

    def _distances_to(self, goal: int) -> tuple[Ints]:
        network = self.network
        return remembered(
            network,
            ("check", goal),
            lambda: _search(
                self.entering, network.tail, network.cost, self.no_tolls, self.passable,
                goal, EVERYWHERE, self.no_estimate,
            )[:1],
        )  # fmt: skip


def _found(priced: Ints, base: Ints, node: int) -> Cheapest:
    return None if priced[node] == INFINITE else (int(priced[node]), int(base[node]))


@kernel
def _chain(node_count: int, ends: Ids) -> Ids:
    """Linked lists of arcs: entry v is node v's first arc, entry `node_count + a` the one after a."""
    links = np.full(node_count + len(ends), -1, np.int32)
    for arc in range(len(ends)):
        links[node_count + arc] = links[ends[arc]]
        links[ends[arc]] = arc
    return links


@kernel
def _search(
    links: Ids, far: Ids, cost: Ints, toll: Ints, passable: Flags, root: int, goal: int, estimate: Ints
) -> tuple[Ints, Ints]:
    """A* on (cost with tolls, cost without): of two equally dear routes, the shorter pays more."""
    count = len(passable)
    priced, base = np.full(count, INFINITE), np.full(count, INFINITE)
    priced[root] = base[root] = 0
    queue = [(estimate[root], estimate[root], root)]
    while queue:
        key, second_key, node = heappop(queue)
        if node == goal:
            break
        current = key == priced[node] + estimate[node] and second_key == base[node] + estimate[node]
        arc = links[node] if current and (passable[node] or node == root) else -1
        while arc >= 0:
            other = np.int64(far[arc])
            offer = (priced[node] + cost[arc] + toll[arc], base[node] + cost[arc])
            if offer[0] + estimate[other] < INFINITE and offer < (priced[other], base[other]):
                priced[other], base[other] = offer
                heappush(queue, (offer[0] + estimate[other], offer[1] + estimate[other], other))  # type: ignore[misc]
            arc = links[count + arc]
    return priced, base
