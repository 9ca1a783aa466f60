"""What can be proved about a node: a bound on its revenue, and narrower ranges for its columns."""

import numpy as np

from maxtoll.exact.branch_and_cut.path_sets import PADDING, PathSets, entries
from maxtoll.exact.branch_and_cut.program import Program, add_row, copy_into
from maxtoll.model.numbers import Floats
from maxtoll.runtime.kernels import kernel, vector_kernel


@vector_kernel
def dual_bound(program: Program, gain: Floats, multipliers: Floats, floor: float) -> float:
    """Bound the revenue by a Lagrangian relaxation of the cuts, which is valid for any multipliers.

    `gain` is that of the tolls and payments. Each column is then narrowed to the values at which the same
    bound stays above the floor.
    """
    first, lower, upper, rows = program.first, program.lower, program.upper, program.rows
    reduced, trips = np.zeros(len(program.gain)), len(first) - 1
    copy_into(reduced, gain)
    for row in range(trips, len(rows.trip)):
        if 0 < multipliers[row] < 1e100:  # Nothing may overflow.
            add_row(reduced, -multipliers[row], rows, row, first)
    bound, best = 0.0, np.full(trips, -np.inf)
    for column in range(first[0]):
        bound += reduced[column] * (upper[column] if reduced[column] > 0 else lower[column])
    for trip in range(trips):
        for column in range(first[trip], first[trip + 1]):
            if upper[column] > 0:
                best[trip] = max(best[trip], reduced[column])
        bound += best[trip]
    room = bound - floor + PADDING
    if bound > floor:
        for column in range(first[0]):
            if reduced[column] > 0:
                lower[column] = max(lower[column], upper[column] - room / reduced[column])
            elif reduced[column] < 0:
                upper[column] = min(upper[column], lower[column] - room / reduced[column])
        for trip in range(trips):
            for column in range(first[trip], first[trip + 1]):
                if best[trip] - reduced[column] > room:
                    upper[column] = 0.0
    return bound


@kernel
def fix_arc(program: Program, paths: PathSets, trip: int, toll: int, taken: bool) -> None:
    """Rule out the trip's routes that take this toll arc, or those that do not."""
    start, tolls = paths.start, paths.tolls
    for column in range(program.first[trip], program.first[trip + 1]):
        takes = False
        for entry in entries(start, program.route[column]):
            takes |= tolls[entry] == toll
        if takes != taken:
            program.upper[column] = 0.0


@kernel
def tighten_tolls(program: Program, paths: PathSets, low: int, high: int) -> None:
    """Bound tightening for the trips `low` to `high`.

    If all remaining routes use an arc, its toll is at most their largest big-M. That tightens
    the cuts of every other trip that may take the arc.
    """
    first, lower, upper, (start, tolls, most) = program.first, program.lower, program.upper, paths[3:6]
    count = first[0] - (len(first) - 1)
    for trip in range(low, high):
        highest, takers, routes = np.zeros(count), np.zeros(count, np.int64), 0
        for column in range(first[trip], first[trip + 1]):
            if upper[column] > 0:
                routes += 1
                for entry in entries(start, program.route[column]):
                    toll = np.uint32(tolls[entry])
                    takers[toll], highest[toll] = takers[toll] + 1, max(highest[toll], most[entry])
        for each in range(count):
            if takers[each] == routes:
                upper[each] = max(lower[each], min(upper[each], highest[each] + PADDING))


@kernel
def arc_fractions(program: Program, paths: PathSets) -> Floats:
    """At [0, k, a], trip k's share on open routes that take toll arc a, and at [1, k, a] on the others."""
    first, value, trips = program.first, program.value, len(program.first) - 1
    shares = np.zeros((2, trips, first[0] - trips))
    for trip in range(trips):
        total = 0.0
        for column in range(first[trip], first[trip + 1]):
            if value[column] > 0 and program.upper[column] > 0:
                total += value[column]
                for entry in entries(paths.start, program.route[column]):
                    shares[0, trip, paths.tolls[entry]] += value[column]
        for toll in range(shares.shape[2]):
            shares[1, trip, toll] = total - shares[0, trip, toll]
    return shares
