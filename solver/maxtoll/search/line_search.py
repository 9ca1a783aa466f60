"""Moves along a line in the space of tolls.

A move changes one toll by x, or two tolls by x and by plus or minus x. Each route's cost then has a
slope from -1 to 2, and revenue is piecewise linear in x, with a drop wherever a trip changes route.
That function is worked out exactly, and x is drawn with density exp(revenue / temperature).
"""

import math

import numpy as np

from maxtoll.model.numbers import Floats, Ids, Ints
from maxtoll.runtime.jit import inlined, kernel
from maxtoll.search.pool import Pool, route_costs

SLOPES = 4  # Slope s is kept at index s + 1.
NO_ROUTE = -1


@inlined
def _uniform(state: Ints) -> float:
    """A linear congruential generator (Knuth's MMIX constants), the same on every platform."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((((state[0] >> 11) & (2**53 - 1)) + 0.5) / 2**53)


@inlined
def _pick(state: Ints, values: Ids, low: int, high: int) -> int:
    return int(values[low + int(_uniform(state) * (high - low))])


@kernel
def sweep(
    pool: Pool,
    weights: Floats,
    ceiling: Floats,
    tolls: Floats,
    temperature: float,
    pull: float,
    sweeps: int,
    now: int,
    state: Ints,
) -> None:
    """Move each toll `sweeps` times, in place: alone, or with another toll of a route through it."""
    first, owner, base, seen, start, arcs, member_start, members = pool
    cost, slope = route_costs(pool, tolls), np.zeros(len(base), np.int8)
    visited, cheapest = np.full(len(weights), -1), np.empty(SLOPES, np.int64)
    pieces = np.empty((3 * len(weights) + 2, 4))
    for move in range(sweeps * len(tolls)):
        arc = move % len(tolls)
        if member_start[arc] == member_start[arc + 1]:
            continue
        partner, sign = arc, 0
        if _uniform(state) < 0.6:
            route = _pick(state, members, member_start[arc], member_start[arc + 1])
            for entry in range(first[owner[route]], first[owner[route] + 1]):
                if cost[entry] < cost[route]:
                    route = entry
            if start[route] < start[route + 1]:
                partner = _pick(state, arcs, start[route], start[route + 1])
            if partner != arc:
                # Along one route, trade one toll for the other. Across rivals, move them together.
                sign = 1
                for entry in range(start[route], start[route + 1]):
                    if arcs[entry] == arc:
                        sign = -1
        low, high = -tolls[arc], ceiling[arc] - tolls[arc]
        if sign:
            ends = -sign * tolls[partner], sign * (ceiling[partner] - tolls[partner])
            low, high = max(low, min(ends)), min(high, max(ends))
        if high - low < 1e-9:
            continue
        moved = ((arc, 1), (partner, sign))
        for each, direction in moved:
            for entry in range(member_start[each], member_start[each + 1] if direction else 0):
                slope[members[entry]] += direction

        count, level, rise = 1, 0.0, -pull * (1 + sign)
        for each, direction in moved:
            for entry in range(member_start[each], member_start[each + 1] if direction else 0):
                trip = owner[members[entry]]
                if visited[trip] == move:
                    continue
                visited[trip] = move
                cheapest[:] = NO_ROUTE
                for route in range(first[trip], first[trip + 1]):
                    rival = cheapest[slope[route] + 1]
                    if rival == NO_ROUTE or cost[route] < cost[rival]:
                        cheapest[slope[route] + 1] = route
                # Follow the lower envelope of these lines from `low` to `high`.
                at, least = 0, np.inf
                for index in range(SLOPES):
                    if cheapest[index] != NO_ROUTE and cost[cheapest[index]] + index * low < least:
                        at, least = index, cost[cheapest[index]] + index * low
                route = cheapest[at]
                level += weights[trip] * (cost[route] - base[route])
                rise += weights[trip] * (at - 1)
                while True:
                    seen[route] = now
                    following, crossing = at, high
                    for index in range(at):
                        if cheapest[index] != NO_ROUTE:
                            meets = (cost[cheapest[index]] - cost[route]) / (at - index)
                            if meets < crossing:
                                following, crossing = index, meets
                    if following == at:
                        break
                    rival = cheapest[following]
                    change = cost[rival] - base[rival] - cost[route] + base[route]
                    pieces[count, 0] = max(crossing, low)
                    pieces[count, 1] = weights[trip] * change
                    pieces[count, 2] = weights[trip] * (following - at)
                    count, at, route = count + 1, following, rival
        pieces[0, 0], pieces[0, 1], pieces[0, 2] = low, level, rise
        step = _draw(pieces, count, high, temperature, state)

        for each, direction in moved:
            tolls[each] = min(max(tolls[each] + direction * step, 0.0), ceiling[each])
            for entry in range(member_start[each], member_start[each + 1] if direction else 0):
                cost[members[entry]] += direction * step
                slope[members[entry]] = 0


@kernel
def _draw(pieces: Floats, count: int, high: float, temperature: float, state: Ints) -> float:
    """Draw x. Each row of `pieces` is an x, and what revenue's level and slope change by there."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:  # Shell sort: most lines have a handful of pieces, and it needs no memory.
        for row in range(gap + 1, count):
            while row > gap and pieces[row - gap, 0] > pieces[row, 0]:
                for column in range(3):
                    held = pieces[row, column]
                    pieces[row, column] = pieces[row - gap, column]
                    pieces[row - gap, column] = held
                row -= gap
        gap //= 3
    pieces[count, 0], peak = high, -np.inf
    for row in range(count):
        if row:
            pieces[row, 1] += pieces[row - 1, 1]
            pieces[row, 2] += pieces[row - 1, 2]
        rise = pieces[row, 2]
        pieces[row, 3] = pieces[row, 1] + rise * (pieces[row + 1, 0] if rise > 0 else pieces[row, 0])
        peak = max(peak, pieces[row, 3])
    mass, drawn = 0.0, 0
    for row in range(count):
        height, width = (pieces[row, 3] - peak) / temperature, pieces[row + 1, 0] - pieces[row, 0]
        if height > -20:
            decay = abs(pieces[row, 2]) / temperature
            weight = math.exp(height) * (
                width if decay * width < 1e-6 else -math.expm1(-decay * width) / decay
            )
            mass += weight
            if _uniform(state) * mass <= weight:
                drawn = row
    left, right, rise = pieces[drawn, 0], pieces[drawn + 1, 0], pieces[drawn, 2]
    decay = abs(rise) / temperature
    if decay * (right - left) < 1e-6:
        return float(left + _uniform(state) * (right - left))
    retreat = -math.log1p(_uniform(state) * math.expm1(-decay * (right - left))) / decay
    return float(right - retreat if rise > 0 else left + retreat)
