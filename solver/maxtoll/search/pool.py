"""The routes that the search knows of.

A trip can have millions of sensible routes, so none are listed in advance. The pool holds those that
have been cheapest under some tolls that were tried, and is checked against the network as tolls move.
"""

from typing import NamedTuple

import numpy as np

from maxtoll.engine.paths import NO_ARC, Star, priced_tree
from maxtoll.model.numbers import Flags, Floats, Ids, Ints
from maxtoll.runtime.jit import kernel
from maxtoll.search.market import Market, Payers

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


def toll_free_pool(market: Market) -> Pool:
    trips = [market.problem.trips[at] for at in market.order]
    count, nothing = len(trips), np.empty(0, np.int32)
    return Pool(
        np.arange(count + 1, dtype=np.int32),
        np.arange(count, dtype=np.int32),
        np.array([trip.lp_bound / market.unit for trip in trips]),
        np.zeros(count, np.int64),
        np.zeros(count + 1, np.int32),
        nothing,
        np.zeros(len(market.arcs) + 1, np.int32),
        nothing,
    )


def refresh(market: Market, pool: Pool, tolls: Floats, now: int, stale: int) -> tuple[Pool, int]:
    """Add each trip's cheapest route under `tolls`, and count those that were missing.

    If any were, routes last seen before `stale` are dropped to make room.
    """
    graph = market.problem.graph
    base, start, arcs = _missing_routes(
        graph.forward, graph.tail, market.number_of, market.toll_vector(tolls), market.payers,
        market.unit, pool, tolls,
    )  # fmt: skip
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
def choices(pool: Pool, tolls: Floats) -> Ids:
    """Each trip's cheapest route in the pool; a tie goes to the one that pays more."""
    cost, chosen = route_costs(pool, tolls), pool.first[:-1].copy()
    for route in range(len(cost)):
        best = chosen[pool.owner[route]]
        if cost[route] + TIE * pool.base[route] < cost[best] + TIE * pool.base[best]:
            chosen[pool.owner[route]] = route
    return chosen


@kernel
def arcs_taken(pool: Pool, chosen: Ids) -> Flags:
    taken = np.zeros(len(pool.member_start) - 1, np.bool_)
    for route in chosen:
        for entry in range(pool.start[route], pool.start[route + 1]):
            taken[pool.arcs[entry]] = True
    return taken


@kernel
def _missing_routes(
    star: Star,
    tail: Ids,
    number_of: Ids,
    toll_vector: Ints,
    payers: Payers,
    unit: float,
    pool: Pool,
    tolls: Floats,
) -> tuple[Floats, Ids, Ids]:
    count, cost = len(payers.origin), route_costs(pool, tolls)
    base, start, arcs = np.zeros(count), np.zeros(count + 1, np.int32), [np.int32(0)][:0]
    distance, paid, parent = priced_tree(star, payers.origin[0], toll_vector)
    for trip in range(count):
        if trip and payers.origin[trip] != payers.origin[trip - 1]:
            distance, paid, parent = priced_tree(star, payers.origin[trip], toll_vector)
        node = payers.destination[trip]
        base[trip] = (distance[node] - paid[node] - payers.shortest[trip]) / unit
        found = base[trip]
        while parent[node] != NO_ARC:
            if number_of[parent[node]] >= 0:
                arcs.append(number_of[parent[node]])
                found += tolls[arcs[-1]]
            node = tail[parent[node]]
        for route in range(pool.first[trip], pool.first[trip + 1]):
            if cost[route] <= found + 1e-9:
                del arcs[start[trip] :]
                break
        start[trip + 1] = len(arcs)
    return base, start, np.array(arcs, np.int32)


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
