"""A fast router, for the check that every result passes before it is stored.

A route's weight is a row of digits in base 2**61, which orders routes by their cost with tolls and then by
the tie rule. Where the amounts fit 64 bits, those two are the digits.
"""

import heapq
from collections.abc import Callable, Mapping
from functools import partial
from operator import lshift
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxtoll.model.network import Network
from maxtoll.model.numbers import CAPACITY, INFINITE, Flags, Ids, Ints, IntTable
from maxtoll.runtime.kernels import inlined, kernel, widened
from maxtoll.runtime.threads import in_ranges

BITS, EVERYWHERE = 61, -1
# Many origins with few pairs each are searched pair by pair, by A* with this many landmarks.
LANDMARKS, FEW_PAIRS, LANDMARKS_FROM_NODES = 12, 4, 1000
_NO_TOLLS, _NO_ESTIMATE = np.zeros((0, 2), np.int64), np.zeros(0, np.int64)


class Prices(NamedTuple):
    """Every arc's cost and the open arcs' tolls, in one unit. With no `tolls`, every toll arc is free."""

    cost: NDArray[Any]
    tolls: Mapping[int, int] | None
    against: bool


# For each pair, its route's cost without tolls, or None if it has no route, and its tolls.
Found = list[tuple[int | None, int]]
Router = Callable[[Network, Prices, Ints, Ints], Found]


class Hint(NamedTuple):
    """A goal, and each node's supposed distance to it.

    It is used only if it is seen never to overestimate.
    """

    goal: int
    distance: Ints


class _Roads(NamedTuple):
    """Node v's arcs are `first[v]`, and then each one's `following`."""

    first: Ids
    following: Ids
    tail: Ids
    head: Ids
    tolled: Flags
    passable: Flags


def _roads(network: Network) -> _Roads:
    first, following, passable = _link(len(network.nodes), tail := network.tail.copy())
    if network.zones:
        passable[list(network.zones)] = False
    return _Roads(first, following, tail, network.head.copy(), network.tolled.copy(), passable)


def route_quickly(
    network: Network, prices: Prices, origins: Ints, goals: Ints, hint: Hint | None = None, threads: int = 1
) -> Found:
    """For tolls that are 0 or more."""
    roads, (cost, tolls, against) = network.derived(_roads), prices
    radix = (CAPACITY if cost is network.cost else int(cost.sum())) + sum(tolls.values() if tolls else ()) + 1
    if radix < INFINITE:
        listed = np.array([*tolls.items()], np.int64) if tolls else _NO_TOLLS
        weights = _two_digits(cost.astype(np.int64), roads.tolled, listed, tolls is None, against)
    else:  # The first digit is filled, since it alone orders the search.
        toll, is_closed = np.zeros(len(cost), object), network.tolled & (tolls is not None)
        if tolls:
            toll[list(tolls)], is_closed[list(tolls)] = list(tolls.values()), False
        spare = -2 * radix.bit_length() % BITS
        radix, shifts = 2 ** radix.bit_length(), range(2 * radix.bit_length() + spare - BITS, -1, -BITS)
        packed = ((cost + toll) * radix + (toll if against else cost)) << spare
        weights = np.stack([((packed >> shift) % INFINITE).astype(np.int64) for shift in shifts], axis=1)
        weights[is_closed, 0] = INFINITE
    if len(origins) == 1:
        estimate = hint.distance if hint and hint.goal == goals.item() else _NO_ESTIMATE
        rows = [_search_one(roads, weights, origins.item(), goals.item(), estimate).tolist()]
    else:
        rows = _by_origin(roads, weights, origins, goals, threads).tolist()
    found: Found = []
    for row in rows:
        whole, tie = row if radix < INFINITE else divmod(sum(map(lshift, row, shifts)) >> spare, radix)
        found.append(
            (None, 0) if row[0] == INFINITE else (whole - tie, tie) if against else (tie, whole - tie)
        )
    return found


def _by_origin(roads: _Roads, weights: IntTable, origins: Ints, goals: Ints, threads: int) -> Ints:
    order, nowhere = np.argsort(origins, kind="stable"), np.zeros(len(roads.first), np.int64)
    first, rows = (
        np.append(np.flatnonzero(np.diff(origins[order], prepend=-1)), len(order)),
        [nowhere + INFINITE],
    )
    if len(nowhere) >= LANDMARKS_FROM_NODES and np.sum(np.diff(first) <= FEW_PAIRS) > 2 * LANDMARKS:
        start, leading = int(origins[0]), weights[:, :1].copy()
        for _ in range(LANDMARKS + 1):  # Each is the node that is farthest from those before it.
            rows.append(_search(roads, leading, start, EVERYWHERE, nowhere)[:, 0])
            rows[0] = np.minimum(rows[0], rows[-1])
            start = int(np.argmax(np.where(roads.passable & (rows[0] < INFINITE), rows[0], -1)))
    some = partial(_search_each, roads, weights, np.array(rows)[2:], origins[order], goals[order], first)
    return np.concatenate(in_ranges(some, len(first) - 1, threads, len(weights)))[np.argsort(order)]


@kernel
def _link(node_count: int, tail: Ids) -> tuple[Ids, Ids, Flags]:
    first, following = np.full(node_count, -1, np.int32), np.empty(len(tail), np.int32)
    for arc in range(len(tail)):
        following[arc], first[tail[arc]] = first[tail[arc]], arc
    return first, following, np.ones(node_count, np.bool_)


@kernel
def _two_digits(cost: Ints, tolled: Flags, tolls: IntTable, all_free: bool, against: bool) -> IntTable:
    """`tolls` has a row for each open toll arc, with its toll."""
    weights = np.empty((len(cost), 2), np.int64)
    for arc in range(len(cost)):
        weights[arc, 0] = INFINITE if tolled[arc] and not all_free else cost[arc]
        weights[arc, 1] = 0 if against else cost[arc]
    for row in range(len(tolls)):
        arc, toll = tolls[row, 0], tolls[row, 1]
        weights[arc, 0], weights[arc, 1] = cost[arc] + toll, toll if against else cost[arc]
    return weights


@kernel
def _search_one(roads: _Roads, weights: IntTable, origin: int, goal: int, estimate: Ints) -> Ints:
    if len(estimate) < len(roads.first) or not _is_consistent(estimate, goal, roads, weights):
        estimate = np.zeros(len(roads.first), np.int64)
    return _search(roads, weights, origin, goal, estimate)[goal].copy()  # type: ignore[no-any-return]


@inlined
def _is_consistent(estimate: Ints, goal: int, roads: _Roads, weights: IntTable) -> bool:
    (_, _, tail, head, _, passable), sound = roads, True
    for node in range(len(passable)):
        sound &= 0 <= estimate[node] <= INFINITE
    for arc in range(len(tail)):
        if passable[head[arc]] or head[arc] == goal:
            sound &= estimate[tail[arc]] <= weights[arc, 0] + (
                0 if head[arc] == goal else estimate[head[arc]]
            )
    return sound


@kernel
def _search_each(
    roads: _Roads,
    weights: IntTable,
    landmarks: IntTable,
    origins: Ints,
    goals: Ints,
    first: Ints,
    low: int,
    high: int,
) -> IntTable:
    """The weight of each pair's route. The pairs `first[k]` to `first[k + 1]` share an origin."""
    found = np.empty((first[high] - first[low], weights.shape[1]), np.int64)
    for group in range(low, high):
        one_by_one = first[group + 1] - first[group] <= (FEW_PAIRS if len(landmarks) else 1)
        for pair in range(first[group], first[group + 1]):
            if one_by_one or pair == first[group]:
                goal, estimate = (
                    goals[pair] if one_by_one else EVERYWHERE,
                    np.zeros(len(roads.first), np.int64),
                )
                # No node is nearer to the goal than a landmark's distance to the goal less that to the node.
                for row in range(len(landmarks) if one_by_one else 0):
                    distance, to_goal = landmarks[row], landmarks[row, goal]
                    for node in range(len(estimate)):
                        estimate[node] = max(estimate[node], to_goal - distance[node])
                labels = _search(roads, weights, origins[pair], goal, estimate)
            for digit in range(weights.shape[1]):
                found[pair - first[low], digit] = labels[goals[pair], digit]
    return found


@kernel
def _search(roads: _Roads, weights: IntTable, root: int, goal: int, estimate: Ints) -> IntTable:
    """A* in the order of the first digit. A node is queued again whenever its label improves in any digit."""
    (first, following, _, head, _, passable), digits = roads, weights.shape[1]
    labels, reach = np.full((len(first), digits), INFINITE), np.empty(digits, np.int64)
    labels[root], queue, waiting = 0, [(0, root)], np.zeros(len(first), np.bool_)
    waiting[root] = True
    while queue and (goal == EVERYWHERE or queue[0][0] <= labels[goal, 0]):
        node = heapq.heappop(queue)[1]
        arc, waiting[node] = first[node] if waiting[node] else -1, False
        while arc >= 0:
            other, leading = widened(head[arc]), labels[node, 0] + weights[arc, 0]
            if leading <= labels[other, 0] and leading < INFINITE:
                carry, is_better, before = 0, False, labels[other, 0]
                for digit in range(digits - 1, -1, -1):
                    carry, reach[digit] = divmod(labels[node, digit] + weights[arc, digit] + carry, INFINITE)
                    is_better = (
                        is_better
                        if reach[digit] == labels[other, digit]
                        else reach[digit] < labels[other, digit]
                    )
                for digit in range(digits if is_better else 0):
                    labels[other, digit] = reach[digit]
                if (
                    is_better
                    and passable[other]
                    and other != goal
                    and (reach[0] < before or not waiting[other])
                ):
                    waiting[other] = True
                    heapq.heappush(queue, (reach[0] + estimate[other], other))
            arc = following[arc]
    return labels
