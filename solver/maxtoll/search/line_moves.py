"""Moves along a line in the space of tolls, for rates that each set one toll, with any step ignored.

A move changes one toll by x, or two tolls by x and by plus or minus x. Each route's cost then has a
slope from -1 to 2, and revenue is piecewise linear in x, with a drop wherever a trip changes route.
That function is worked out exactly, and x is drawn with density exp(revenue / temperature).

The drops can be smoothed away. Suppose that travellers weigh tolls by a factor that is spread evenly from
1 - e to 1. With L(T) the cost of a trip's cheapest route under tolls T, they pay (L(T) - L((1 - e) T)) / e on
average. Each of these two terms is piecewise linear too, and is worked out in the same way.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from maxtoll.model.numbers import Floats, FloatTable, Ids, Ints
from maxtoll.runtime.kernels import inlined, kernel, subroutine
from maxtoll.search.route_pool import Pool, route_costs
from maxtoll.search.view import Rates

# A route's slope runs from -1 to 2, and slope s is kept at index s + 1.
SLOPES = 4
NO_ROUTE = -1
# The share of moves that take a second toll along. Alone, a toll cannot trade with another on its route.
PAIRED = 0.6
# A piece whose peak is this many temperatures below the highest has a chance of under 1e-8, and is skipped.
NEGLIGIBLE = 20
# Where the density changes by less than this across a piece, it counts as flat, which avoids 0 / 0.
FLAT = 1e-6
# The columns of `pieces`: where a piece starts, revenue at x = 0 along its line, its slope, and its peak.
START, LEVEL, RISE, PEAK = range(4)


class Setting(NamedTuple):
    """How to move. The objective is the revenue, smoothed by the `spread`, less `penalty` times each rate.

    `typical` is the size of a rate, and costs are moved by the share `tie` to settle ties. Routes that matter
    during the `sweeps` are marked as seen `now`.
    """

    spread: float
    temperature: float
    penalty: float
    typical: float
    tie: float
    sweeps: int
    now: int


@inlined
def uniform(state: Ints) -> float:
    """A linear congruential generator (Knuth's MMIX constants), the same on every platform."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((((state[0] >> 11) & (2**53 - 1)) + 0.5) / 2**53)


@inlined
def pick(state: Ints, values: Ids, low: int, high: int) -> int:
    return int(values[low + int(uniform(state) * (high - low))])


@kernel
def move_on_lines(
    pool: Pool, weights: Floats, rates: Rates, tolls: Floats, setting: Setting, state: Ints
) -> None:
    """Move each toll `sweeps` times, in place: alone, or with another toll of a route through it.

    Between moves, `costs` holds each route's costs under `tolls`, and every `slope` is 0.
    """
    first, owner, _, seen, start, arcs, member_start, members = pool
    (spread, temperature, penalty, _, _, sweeps, now), floor, ceiling = setting, rates.floor, rates.ceiling
    costs, unpaid, scales = payment_terms(pool, tolls, spread)
    cost, slope = costs[0], np.zeros(len(owner), np.int8)
    visited, cheapest = np.full(len(weights), -1), np.empty(SLOPES, np.int64)
    pieces = np.empty(((SLOPES - 1) * len(weights) * len(scales) + 2, 4))
    for move in range(sweeps * len(tolls)):
        arc = move % len(tolls)
        if member_start[arc] == member_start[arc + 1]:
            continue
        partner, sign = arc, 0
        if uniform(state) < PAIRED:
            trip = owner[pick(state, members, member_start[arc], member_start[arc + 1])]
            partner, sign = partner_on(
                arc, cheapest_route(first[trip], first[trip + 1], cost), start, arcs, state
            )
        low, high = floor[arc] - tolls[arc], ceiling[arc] - tolls[arc]
        if sign:
            ends = sign * (floor[partner] - tolls[partner]), sign * (ceiling[partner] - tolls[partner])
            low, high = max(low, min(ends)), min(high, max(ends))
        if high - low < 1e-9:
            continue
        moved = ((arc, 1), (partner, sign))
        for each, direction in moved:
            for entry in range(member_start[each], member_start[each + 1] if direction else 0):
                slope[members[entry]] += direction

        pieces[0, START], pieces[0, LEVEL], pieces[0, RISE], count = low, 0.0, -penalty * (1 + sign), 1
        for each, direction in moved:
            for entry in range(member_start[each], member_start[each + 1] if direction else 0):
                trip = owner[members[entry]]
                if visited[trip] != move:
                    visited[trip] = move
                    for term in range(len(scales)):
                        weight = weights[trip] * scales[term]
                        _cheapest_by_slope(first[trip], first[trip + 1], costs, term, slope, cheapest)
                        count = _add_envelope(
                            cheapest, costs, term, unpaid, weight, high, pieces, count, seen, now
                        )
        step = _draw(pieces, count, high, temperature, state)

        for each, direction in moved:
            tolls[each] = min(max(tolls[each] + direction * step, floor[each]), ceiling[each])
            for entry in range(member_start[each], member_start[each + 1] if direction else 0):
                for term in range(len(scales)):
                    costs[term, members[entry]] += direction * step
                slope[members[entry]] = 0


@subroutine
def payment_terms(pool: Pool, tolls: Floats, spread: float) -> tuple[Floats, Floats, Floats]:
    """A trip's payment as a sum of terms: for each, a row of the routes' costs, and a scale.

    A term is the least cost in its row, less that route's `unpaid` part, times the scale. The costs under
    (1 - e) T are divided by 1 - e, so that a route has the same slope in both rows.
    """
    cost, terms = route_costs(pool, tolls), 2 if spread else 1
    costs, scales = np.empty((terms, len(cost))), np.ones(terms)
    for term in range(terms):
        for route in range(len(cost)):
            costs[term, route] = cost[route] + term * pool.base[route] * spread / (1 - spread)
    if not spread:
        return costs, pool.base, scales
    scales[0], scales[1] = 1 / spread, 1 - 1 / spread
    return costs, np.zeros(len(cost)), scales


@inlined
def cheapest_route(low: int, high: int, cost: Floats) -> int:
    best = int(low)
    for route in range(low + 1, high):
        if cost[route] < cost[best]:
            best = route
    return best


@inlined
def partner_on(arc: int, route: int, start: Ids, arcs: Ids, state: Ints) -> tuple[int, int]:
    """A toll of the route to move with `arc`, and its sign, which is 0 if there is none.

    Along one route, one toll is traded for the other. Across rival routes, they move together.
    """
    partner = pick(state, arcs, start[route], start[route + 1]) if start[route] < start[route + 1] else arc
    sign = int(partner != arc)
    for entry in range(start[route], start[route + 1]):
        if arcs[entry] == arc:
            sign = -abs(sign)
    return partner, sign


@inlined
def _cheapest_by_slope(low: int, high: int, costs: Floats, term: int, slope: Any, cheapest: Ints) -> None:
    """Of one trip's routes with the same slope, only the cheapest can be taken anywhere on the line."""
    for index in range(SLOPES):
        cheapest[index] = NO_ROUTE
    for route in range(low, high):
        rival = cheapest[slope[route] + 1]
        if rival == NO_ROUTE or costs[term, route] < costs[term, rival]:
            cheapest[slope[route] + 1] = route


@inlined
def _add_envelope(
    cheapest: Ints,
    costs: Floats,
    term: int,
    unpaid: Floats,
    weight: float,
    high: float,
    pieces: Floats,
    count: int,
    seen: Ints,
    now: int,
) -> int:
    """Follow one trip's cheapest route along the line, and return the new number of pieces.

    The term's value at the low end joins piece 0. Each change of route, always to a lesser slope, adds a row
    with the change in level and rise.
    """
    low, at, least = pieces[0, START], 0, np.inf
    for index in range(SLOPES):
        if cheapest[index] != NO_ROUTE and costs[term, cheapest[index]] + index * low < least:
            at, least = index, costs[term, cheapest[index]] + index * low
    route = cheapest[at]
    pieces[0, LEVEL] += weight * (costs[term, route] - unpaid[route])
    pieces[0, RISE] += weight * (at - 1)
    while True:
        seen[route] = now
        following, crossing = at, high
        for index in range(at):
            if cheapest[index] != NO_ROUTE:
                meets = (costs[term, cheapest[index]] - costs[term, route]) / (at - index)
                if meets < crossing:
                    following, crossing = index, meets
        if following == at:
            break
        rival = cheapest[following]
        pieces[count, START] = max(crossing, low)
        pieces[count, LEVEL] = weight * (
            costs[term, rival] - unpaid[rival] - costs[term, route] + unpaid[route]
        )
        pieces[count, RISE] = weight * (following - at)
        count, at, route = count + 1, following, rival
    return count


@inlined
def _sort(pieces: Floats, count: int) -> None:
    """Order the rows after the first by START. Shell's sort needs no memory, and most lines are short."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for row in range(gap + 1, count):
            while row > gap and pieces[row - gap, START] > pieces[row, START]:
                for column in (START, LEVEL, RISE):
                    pieces[row, column], pieces[row - gap, column] = (
                        pieces[row - gap, column],
                        pieces[row, column],
                    )
                row -= gap
        gap //= 3


@subroutine
def _draw(pieces: FloatTable, count: int, high: float, temperature: float, state: Ints) -> float:
    """Draw a piece by its share of the density, and then x within it."""
    _sort(pieces, count)
    pieces[count, START], peak = high, -np.inf
    for row in range(count):
        if row:  # From changes to values.
            pieces[row, LEVEL] += pieces[row - 1, LEVEL]
            pieces[row, RISE] += pieces[row - 1, RISE]
        rise = pieces[row, RISE]
        pieces[row, PEAK] = pieces[row, LEVEL] + rise * pieces[row + 1 if rise > 0 else row, START]
        peak = max(peak, pieces[row, PEAK])
    mass, drawn = 0.0, 0
    for row in range(count):
        height, width = (pieces[row, PEAK] - peak) / temperature, pieces[row + 1, START] - pieces[row, START]
        if height > -NEGLIGIBLE:
            decay = abs(pieces[row, RISE]) / temperature
            weight = math.exp(height) * (
                width if decay * width < FLAT else -math.expm1(-decay * width) / decay
            )
            mass += weight
            if uniform(state) * mass <= weight:
                drawn = row
    left, right, rise = pieces[drawn, START], pieces[drawn + 1, START], pieces[drawn, RISE]
    decay = abs(rise) / temperature
    if decay * (right - left) < FLAT:
        return float(left + uniform(state) * (right - left))
    retreat = -math.log1p(uniform(state) * math.expm1(-decay * (right - left))) / decay
    return float(right - retreat if rise > 0 else left + retreat)
