"""Moves of one rate, or of two together, along evenly spaced points.

The revenue at every point is worked out from the pool's routes, and one is drawn with the chance
exp(revenue / temperature). With a step, the points are multiples of it.
"""

import math

import numpy as np

from maxtoll.model.numbers import Floats, Ints
from maxtoll.posted.estimates import RateMap
from maxtoll.runtime.kernels import inlined, kernel
from maxtoll.search.line_search import PAIRED, cheapest_route, partner_on, pick, uniform
from maxtoll.search.pool import Pool, route_costs

# The points on each side of the present rate.
REACH = 24


@kernel
def move_rates(
    pool: Pool,
    weights: Floats,
    rate_map: RateMap,
    limits: tuple[Floats, Floats, Floats],
    rates: Floats,
    settings: tuple[float, float, float, float],
    sweeps: int,
    now: int,
    state: Ints,
) -> None:
    """Move each rate `sweeps` times, in place.

    `limits` are the rates' least, greatest and typical values. `settings` are the step or 0, the temperature,
    the pull on a rate of typical size, and the share by which a route's cost is moved to settle ties.
    """
    first, owner, base, seen, start, arcs, member_start, members = pool
    (low, high, typical), (step, temperature, pull, bias) = limits, settings
    cost, slope = route_costs(pool, rates[rate_map.rate] * rate_map.weight) + bias * base, np.zeros(len(base))
    visited, touched = np.full(len(weights), -1), np.empty(len(weights), np.int32)
    level, rise = np.empty(2 * REACH + 2), np.empty(2 * REACH + 2)
    for move in range(sweeps * len(rates)):
        rate = move % len(rates)
        arc, other, sign = pick(state, rate_map.arcs, rate_map.start[rate], rate_map.start[rate + 1]), rate, 0
        if member_start[arc] < member_start[arc + 1] and uniform(state) < PAIRED:
            trip = owner[pick(state, members, member_start[arc], member_start[arc + 1])]
            partner, sign = partner_on(
                arc, cheapest_route(first[trip], first[trip + 1], cost), start, arcs, state
            )
            other = rate_map.rate[partner]
            sign *= other != rate
        spacing = _spacing(rates[rate] + typical[rate], step, temperature, state)
        least, most = _room(rates, low, high, rate, other, sign, spacing)
        if least >= most:
            continue
        count, moved = 0, ((rate, spacing), (other, sign * spacing))
        for each, pace in moved:
            for arc in rate_map.arcs[rate_map.start[each] : rate_map.start[each + 1] if pace else 0]:
                for route in members[member_start[arc] : member_start[arc + 1]]:
                    slope[route] += pace * rate_map.weight[arc]
                    if visited[owner[route]] != move:
                        visited[owner[route]], touched[count], count = move, owner[route], count + 1
        level[:], rise[:] = 0, 0
        rise[0] = -pull * spacing * (1 / typical[rate] + sign / typical[other])
        for trip in touched[:count]:
            _follow(
                first[trip],
                first[trip + 1],
                cost,
                slope,
                base,
                weights[trip],
                least,
                most,
                level,
                rise,
                seen,
                now,
            )
        point = _draw(level, rise, least, most, temperature, state)
        for each, pace in moved:
            rates[each] += point * pace
        for trip in touched[:count]:
            for route in range(first[trip], first[trip + 1]):
                cost[route], slope[route] = cost[route] + point * slope[route], 0


@inlined
def _spacing(size: float, step: float, temperature: float, state: Ints) -> float:
    """Mostly one step. With none, the points draw closer as the search cools."""
    widest = size / REACH
    if step:
        return float(step * math.ceil(widest / step * (1e-3 ** uniform(state))))
    return float(widest * (1e-2 if temperature else 1e-7) ** uniform(state))


@inlined
def _room(
    rates: Floats, low: Floats, high: Floats, rate: int, other: int, sign: int, spacing: float
) -> tuple[int, int]:
    down, up = rates[rate] - low[rate], high[rate] - rates[rate]
    if sign:
        below, above = rates[other] - low[other], high[other] - rates[other]
        down, up = min(down, below if sign > 0 else above), min(up, above if sign > 0 else below)
    return -int(min(REACH, max(0, down / spacing + 1e-6))), int(min(REACH, max(0, up / spacing + 1e-6)))


@inlined
def _follow(
    low: int, high: int, cost: Floats, slope: Floats, base: Floats, weight: float,
    least: int, most: int, level: Floats, rise: Floats, seen: Ints, now: int,
) -> None:  # fmt: skip
    """Add one trip's payments along the line, as changes of level and rise wherever it switches."""
    point = least
    while point <= most:
        best = low
        for route in range(low + 1, high):
            if cost[route] + point * slope[route] < cost[best] + point * slope[best]:
                best = route
        until = most + 1.0
        for route in range(low, high):
            if slope[route] < slope[best]:
                until = min(until, np.floor((cost[route] - cost[best]) / (slope[best] - slope[route])) + 1)
        following, seen[best] = int(max(point + 1, until)), now
        for at, sign in ((point, weight), (following, -weight)):
            level[at - least] += sign * (cost[best] - base[best])
            rise[at - least] += sign * slope[best]
        point = following


@inlined
def _draw(level: Floats, rise: Floats, least: int, most: int, temperature: float, state: Ints) -> int:
    """By Gumbel's noise. A rate stays where it is unless another point is better."""
    height = climb = 0.0
    drawn, best = 0, -np.inf
    for point in range(least, most + 1):
        height, climb = height + level[point - least], climb + rise[point - least]
        value = height + point * climb + 1e-9 * abs(height) * (point == 0)
        if temperature:
            value -= temperature * math.log(-math.log(uniform(state)))
        if value > best:
            drawn, best = point, value
    return drawn
