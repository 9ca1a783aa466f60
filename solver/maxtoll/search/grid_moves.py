"""Moves of one rate, or of two together, along evenly spaced points. They suit groups and coarse steps.

The revenue at every point is worked out from the pool's routes, and one is drawn with the chance
exp(revenue / temperature). With a step, the points are multiples of it.
"""

import math

import numpy as np

from maxtoll.model.numbers import Floats, Ints
from maxtoll.runtime.kernels import inlined, kernel, subroutine, widened
from maxtoll.search.line_moves import (
    PAIRED,
    Setting,
    cheapest_route,
    partner_on,
    payment_terms,
    pick,
    uniform,
)
from maxtoll.search.route_pool import Pool
from maxtoll.search.view import Rates

# The points on each side of the present rate.
REACH = 24


@kernel
def move_on_grids(
    pool: Pool, weights: Floats, rates: Rates, values: Floats, setting: Setting, state: Ints
) -> None:
    """Move each rate `sweeps` times, in place. The last few bits of a value may drift off its step."""
    first, owner, base, _, start, arcs, member_start, members = pool
    spread, temperature, penalty, typical, tie, sweeps, now = setting
    tolls, slope = np.empty(len(rates.rate)), np.zeros(len(base))
    for arc in range(len(tolls)):
        tolls[arc] = values[rates.rate[arc]] * rates.weight[arc]
    costs, unpaid, scales = payment_terms(pool, tolls, spread)
    for route in range(len(base)):
        costs[0, route] += tie * base[route]
    visited, touched = np.full(len(weights), -1), np.empty(len(weights), np.int32)
    level, rise = np.zeros(2 * REACH + 2), np.zeros(2 * REACH + 2)
    for move in range(sweeps * len(values)):
        rate = move % len(values)
        arc, other, sign = pick(state, rates.arcs, rates.start[rate], rates.start[rate + 1]), rate, 0
        if member_start[arc] < member_start[arc + 1] and uniform(state) < PAIRED:
            trip = owner[pick(state, members, member_start[arc], member_start[arc + 1])]
            partner, sign = partner_on(
                arc, cheapest_route(first[trip], first[trip + 1], costs[0]), start, arcs, state
            )
            other, sign = widened(rates.rate[partner]), sign * (rates.rate[partner] != rate)
        # With a step, the points are mostly one step apart. With none, they draw closer as the search cools.
        finest = 1e-3 if rates.step[rate] else 1e-2 if temperature else 1e-7
        spacing = (values[rate] + typical) / REACH * finest ** uniform(state)
        moved = (
            (rate, _on_step(spacing, rates.step[rate])),
            (other, sign * _on_step(spacing, rates.step[other])),
        )
        least, most, count = -REACH, REACH, 0
        for each, pace in moved:
            if pace:
                ends = (rates.floor[each] - values[each]) / pace, (rates.ceiling[each] - values[each]) / pace
                least, most = math.ceil(max(least, min(ends) - 1e-6)), math.floor(min(most, max(ends) + 1e-6))
        if not least <= 0 <= most or least == most:
            continue
        for each, pace in moved:
            for member in range(rates.start[each], rates.start[each + 1] if pace else 0):
                arc = rates.arcs[member]
                for entry in range(member_start[arc], member_start[arc + 1]):
                    slope[members[entry]] += pace * rates.weight[arc]
                    trip = owner[members[entry]]
                    if visited[trip] != move:
                        visited[trip], touched[count], count = move, trip, count + 1
        level[:], rise[:] = 0.0, 0.0
        rise[0] = -penalty * (moved[0][1] + moved[1][1])
        for at in range(count):
            trip = touched[at]
            for term in range(len(scales)):
                line = costs[term], slope, unpaid, weights[trip] * scales[term]
                _follow(first[trip], first[trip + 1], line, least, most, level, rise, pool.seen, now)
        point = _draw(level, rise, least, most, temperature, state)
        for each, pace in moved:
            values[each] += point * pace
        for at in range(count):
            trip = touched[at]
            for route in range(first[trip], first[trip + 1]):
                for term in range(len(scales)):
                    costs[term, route] += point * slope[route]
                slope[route] = 0.0


@subroutine
def _on_step(spacing: float, step: float) -> float:
    return float(step * np.ceil(spacing / step)) if step else spacing


@inlined
def _follow(
    low: int, high: int, line: tuple[Floats, Floats, Floats, float],
    least: int, most: int, level: Floats, rise: Floats, seen: Ints, now: int,
) -> None:  # fmt: skip
    """Add one trip's payments along the line, as changes of level and rise wherever it switches."""
    (cost, slope, unpaid, weight), point = line, least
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
            level[at - least] += sign * (cost[best] - unpaid[best])
            rise[at - least] += sign * slope[best]
        point = following


@subroutine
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
