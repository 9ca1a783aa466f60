"""The routes that the search knows of.

A trip can have millions of sensible routes, so none are listed in advance. The pool holds those that
have been cheapest under some tolls that were tried, and is checked against the network as tolls move.
"""

from typing import NamedTuple, Protocol

import numpy as np

from maxtoll.model.numbers import Floats, Ids, Ints
from maxtoll.model.paths import Paths
from maxtoll.runtime.kernels import kernel

# Costs closer than this are a tie.
TIE = 1e-7


class Pool(NamedTuple):
    """Trip k has routes `first[k]` to `first[k + 1]`, of which the first is toll-free.

    Route r takes the toll arcs `arcs[start[r]:start[r + 1]]`, and costs `base[r]` more than the
    trip's shortest path before tolls. `seen[r]` is when it last mattered. Toll arc a lies on the routes
    `members[member_start[a]:member_start[a + 1]]`.
    """

    first: Ids
    owner: Ids
    base: Floats
    seen: Ints
    start: Ids
    arcs: Ids
    member_start: Ids
    members: Ids


class Routed(Protocol):
    """Trips with their toll-free costs, and a way to route them over the toll `arcs`."""

    arcs: Ints
    toll_free: Floats

    def routes(self, tolls: Floats) -> tuple[Floats, Paths]: ...


def toll_free_pool(view: Routed) -> Pool:
    count, nothing = len(view.toll_free), np.empty(0, np.int32)
    return Pool(
        np.arange(count + 1, dtype=np.int32),
        np.arange(count, dtype=np.int32),
        view.toll_free,
        np.zeros(count, np.int64),
        np.zeros(count + 1, np.int32),
        nothing,
        np.zeros(len(view.arcs) + 1, np.int32),
        nothing,
    )


def refresh(view: Routed, pool: Pool, tolls: Floats, now: int, stale: int) -> tuple[Pool, int]:
    """Add each trip's cheapest route under `tolls`, and count those that were missing.

    If any were, routes last seen before `stale` are dropped to make room.
    """
    base, paths = view.routes(tolls)
    start, arcs = _missing_routes(pool, tolls, base, *paths)
    if not len(arcs):
        return pool, 0
    return Pool(*_merge(pool, base, start, arcs, now, stale)), int(np.count_nonzero(np.diff(start)))


@kernel
def route_costs(pool: Pool, tolls: Floats) -> Floats:
    cost = pool.base.copy()
    for route in range(len(cost)):
        for entry in range(pool.start[route], pool.start[route + 1]):
            cost[route] += tolls[pool.arcs[entry]]
    return cost


@kernel
def choices(pool: Pool, tolls: Floats, tie: float) -> Ids:
    """Each trip's cheapest route in the pool; a tie goes to the shorter one if `tie` is TIE."""
    cost, chosen = route_costs(pool, tolls), pool.first[:-1].copy()
    for route in range(len(cost)):
        best = chosen[pool.owner[route]]
        if cost[route] + tie * pool.base[route] < cost[best] + tie * pool.base[best]:
            chosen[pool.owner[route]] = route
    return chosen


def payments(pool: Pool, tolls: Floats, tie: float) -> Floats:
    """What one traveller of each trip pays."""
    return (route_costs(pool, tolls) - pool.base)[choices(pool, tolls, tie)]


@kernel
def _missing_routes(pool: Pool, tolls: Floats, base: Floats, start: Ints, arcs: Ids) -> tuple[Ids, Ids]:
    """Of a route for each trip, keep the toll arcs of those that are cheaper than any in the pool."""
    cost, kept_start, kept = route_costs(pool, tolls), np.zeros(len(start), np.int32), np.empty_like(arcs)
    for trip in range(len(base)):
        found, size = base[trip], kept_start[trip]
        for entry in range(start[trip], start[trip + 1]):
            kept[size], size, found = arcs[entry], size + 1, found + tolls[arcs[entry]]
        for route in range(pool.first[trip], pool.first[trip + 1]):
            if cost[route] <= found + 1e-9:
                size = kept_start[trip]
        kept_start[trip + 1] = size
    return kept_start, kept[: kept_start[-1]]


@kernel
def _merge(
    pool: Pool, new_base: Floats, new_start: Ids, new_arcs: Ids, now: int, stale: int
) -> tuple[Ids, Ids, Floats, Ints, Ids, Ids, Ids, Ids]:
    trips = len(new_base)
    room = len(pool.base) + trips
    first, owner = np.zeros(trips + 1, np.int32), np.empty(room, np.int32)
    base, seen, start = np.empty(room), np.empty(room, np.int64), np.zeros(room + 1, np.int32)
    arcs = np.empty(len(pool.arcs) + len(new_arcs), np.int32)
    count = size = 0
    for trip in range(trips):
        for route in range(pool.first[trip], pool.first[trip + 1] + 1):
            if route < pool.first[trip + 1]:
                if pool.seen[route] < stale and route > pool.first[trip]:
                    continue
                source, low, high = pool.arcs, pool.start[route], pool.start[route + 1]
                base[count], seen[count] = pool.base[route], pool.seen[route]
            else:
                source, low, high = new_arcs, new_start[trip], new_start[trip + 1]
                if low == high:
                    continue
                base[count], seen[count] = new_base[trip], now
            for entry in range(low, high):
                arcs[size] = source[entry]
                size += 1
            owner[count], start[count + 1] = trip, size
            count += 1
        first[trip + 1] = count
    member_start, members = np.zeros(len(pool.member_start), np.int32), np.empty(size, np.int32)
    for entry in range(size):
        member_start[arcs[entry]] += 1
    for arc in range(1, len(member_start)):
        member_start[arc] += member_start[arc - 1]
    for route in range(count - 1, -1, -1):
        for entry in range(start[route], start[route + 1]):
            member_start[arcs[entry]] -= 1
            members[member_start[arcs[entry]]] = route
    return (
        first, owner[:count], base[:count], seen[:count], start[: count + 1], arcs[:size],
        member_start, members,
    )  # fmt: skip
