"""The dual simplex method on a node's program.

Only a few hundred rows are tight at once, so the inverse of the basis is kept as a dense matrix, which a
child takes over from its parent. Nothing here needs to be accurate for a proof to be sound: `bounding` makes
a valid bound of any multipliers.
"""

from typing import NamedTuple

import numpy as np

from maxtoll.exact.branch_and_cut.program import (
    FALLS,
    OUTSIDE,
    RISES,
    STAYS,
    Program,
    Rows,
    add_row,
    copy_into,
)
from maxtoll.model.numbers import Floats, Ids, Ints
from maxtoll.runtime.kernels import inlined, vector_kernel, vector_subroutine

# Amounts are 1 at most. A variable may pass its bound by FEASIBLE, and a reduced gain pass 0 by DUAL_SLACK.
FEASIBLE, DUAL_SLACK = 1e-9, 1e-12
# A smaller pivot would ruin the inverse, and a NEGLIGIBLE entry of it is only rounding error.
LEAST_PIVOT, NEGLIGIBLE = 1e-7, 1e-13
# An inverse that leaves a tight row further than this from its bound has drifted, and is made afresh.
DRIFT = 1e-7
# A solve from an empty basis takes about one pivot for each row. One that takes this many is cycling.
PIVOTS_PER_ROW = 10
# A solve also ends after handling this many numbers, in about a second. The next one goes on from there.
MOST_WORK = 2_000_000_000


class _Basis(NamedTuple):
    """Where each variable stands in `basic` or `tight`, and a linked list of each trip's basic shares."""

    place: Ids
    head: Ids
    following: Ids


@inlined
def _add(target: Floats, factor: float, source: Floats) -> None:
    for at in range(len(source)):
        target[at] += factor * source[at]


@inlined
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for at in range(len(other)):
        total += one[at] * other[at]
    return total


@vector_kernel
def solve(program: Program, floor: float) -> Floats:
    """Pivot until the optimum, or until it is sure to be below `floor`. Return the rows' multipliers."""
    first, _, gain, lower, upper, value, side, _, idle, basic, _, _, size = program
    count, trips = len(gain), len(first) - 1
    owner = np.full(count, trips, np.int32)
    for trip in range(trips):
        owner[first[trip] : first[trip + 1]] = trip
    basis = _Basis(np.empty(len(value), np.int32), np.empty(trips + 1, np.int32), np.empty(count, np.int32))
    reduced, slopes, candidates = np.empty(len(value)), np.empty(len(value)), np.empty(len(value), np.int64)
    while not _restore(program, basis, owner, reduced):
        size[0] = 0  # An empty basis is always exact.
    objective, pivots = _dot(value, gain), 0
    most_pivots = min(PIVOTS_PER_ROW * len(idle), MOST_WORK // (len(program.rows.shares) + len(idle) ** 2))
    while objective > floor and pivots < most_pivots:
        leaving = _most_violated(program, basis)
        if leaving == OUTSIDE:
            break
        change = min(max(value[leaving], lower[leaving]), upper[leaving]) - value[leaving]
        _slopes_of(program, basis, leaving, slopes)
        entering = _ratio_test(reduced, side, slopes, np.sign(change), candidates)
        if entering == OUTSIDE:  # The program has no solution, which a step to far below the floor shows.
            rate = (floor - objective - 1) / change
        else:
            rate = reduced[entering] / slopes[entering]
        if rate * change > 0:  # The entering variable's reduced gain had the wrong sign, within the slack.
            rate = 0.0
        _add(reduced, -rate, slopes)
        reduced[leaving], objective, pivots = rate, objective + rate * change, pivots + 1
        if entering == OUTSIDE:
            break
        reduced[entering] = 0.0
        _exchange(program, basis, owner, leaving, entering, change, slopes[entering])
        _link(basic[: size[0]], owner, basis)
    for row in range(trips, len(idle)):
        idle[row] = idle[row] + 1 if basis.place[count + row] == OUTSIDE else 0
    return reduced[count:]


@inlined
def _link(basic: Ids, owner: Ids, basis: _Basis) -> None:
    _, head, following = basis
    head[:] = OUTSIDE
    for column in basic:
        following[column], head[owner[column]] = head[owner[column]], column


@inlined
def _row_sum(rows: Rows, row: int, first: Ints, head: Ids, following: Ids, value: Floats) -> float:
    total, trip = 0.0, rows.trip[row]
    for entry in range(rows.start[row], rows.start[row + 1]):
        total += rows.signs[entry] * value[rows.columns[entry]]
    column, shift = head[trip], rows.offset[row] - first[trip]
    while column != OUTSIDE:
        total, column = total + rows.shares[shift + column] * value[column], following[column]
    return total


@vector_subroutine
def _restore(program: Program, basis: _Basis, owner: Ids, reduced: Floats) -> bool:
    """Work out the reduced gains and the values from the basis. False means that its inverse has drifted."""
    first, _, gain, lower, upper, value, side, rows, _, basic, tight, inverse, sizes = program
    (place, head, following), count, size = basis, len(gain), sizes[0]
    place[:] = OUTSIDE
    multipliers, missing = np.zeros(size), np.empty(size)
    for at in range(size):
        place[basic[at]] = place[count + tight[at]] = at
        _add(multipliers, gain[basic[at]], inverse[at, :size])
    _link(basic[:size], owner, basis)
    reduced[count:] = 0.0
    copy_into(reduced, gain)
    for at in range(size):
        reduced[count + tight[at]] = multipliers[at]
        add_row(reduced, -multipliers[at], rows, tight[at], first)
    for column in range(count):
        if place[column] != OUTSIDE or lower[column] >= upper[column]:
            side[column] = STAYS
        elif column >= first[0]:
            side[column] = RISES
        elif not size or reduced[column] * side[column] > DRIFT:
            side[column] = FALLS if reduced[column] > 0 else RISES
        value[column] = upper[column] if side[column] == FALLS else lower[column]
    for variable in range(count, len(value)):
        side[variable] = FALLS if place[variable] != OUTSIDE and lower[variable] < upper[variable] else STAYS
        value[variable] = upper[variable]
    for _ in range(2):  # The second pass measures the error of the first, and corrects it.
        for at in range(size):
            missing[at] = upper[count + tight[at]] - _row_sum(rows, tight[at], first, head, following, value)
        for at in range(size):
            value[basic[at]] += _dot(inverse[at], missing)
    return _dot(missing, missing) <= DRIFT**2


@inlined
def _row_of_inverse(program: Program, basis: _Basis, row: int, target: Floats) -> None:
    """How fast the sum of a row that is not tight moves with those of the tight ones."""
    rows, inverse, size = program.rows, program.inverse, np.uint64(program.size[0])
    for at in range(size):
        target[at] = 0.0
    for entry in range(rows.start[row], rows.start[row + 1]):
        place, factor = basis.place[rows.columns[entry]], rows.signs[entry]
        if place != OUTSIDE:
            for at in range(size):
                target[at] += factor * inverse[np.uint64(place), at]
    column, shift = basis.head[rows.trip[row]], rows.offset[row] - program.first[rows.trip[row]]
    while column != OUTSIDE:
        place, factor = basis.place[column], rows.shares[shift + column]
        for at in range(size):
            target[at] += factor * inverse[np.uint64(place), at]
        column = basis.following[column]


@vector_subroutine
def _most_violated(program: Program, basis: _Basis) -> int:
    """The variable to leave the basis, by the steepest edge. The inverse's spare row serves as scratch."""
    first, _, gain, lower, upper, value, _, rows, _, basic, _, inverse, sizes = program
    (place, head, following), count, size = basis, len(gain), sizes[0]
    leaving, steepest, spare = OUTSIDE, 0.0, inverse[size, :size]
    for at in range(size):
        column = basic[at]
        excess = max(lower[column] - value[column], value[column] - upper[column])
        if excess > FEASIBLE:
            edge = excess**2 / _dot(inverse[at], inverse[at, :size])
            if edge > steepest:
                leaving, steepest = column, edge
    for row in range(len(rows.trip)):
        if place[count + row] != OUTSIDE:
            continue
        total = value[count + row] = _row_sum(rows, row, first, head, following, value)
        excess = max(lower[count + row] - total, total - upper[count + row])
        if excess > FEASIBLE and excess**2 > steepest:
            _row_of_inverse(program, basis, row, spare)
            edge = excess**2 / (1 + _dot(spare, spare))
            if edge > steepest:
                leaving, steepest = count + row, edge
    return leaving


@vector_subroutine
def _slopes_of(program: Program, basis: _Basis, leaving: int, slopes: Floats) -> None:
    """How fast the leaving variable moves with each one outside the basis.

    If a row's sum is leaving, its row of the inverse is worked out in the spare row.
    """
    first, rows, tight, count, size = (
        program.first,
        program.rows,
        program.tight,
        len(program.gain),
        program.size[0],
    )
    slopes[:] = 0.0
    own = program.inverse[basis.place[leaving] if leaving < count else size]
    if leaving >= count:
        _row_of_inverse(program, basis, leaving - count, own)
        add_row(slopes, 1.0, rows, leaving - count, first)
    for at in range(size):
        if abs(own[at]) > NEGLIGIBLE:
            slopes[count + tight[at]] = own[at]
            add_row(slopes, -own[at], rows, tight[at], first)


@vector_subroutine
def _ratio_test(reduced: Floats, side: Floats, slopes: Floats, direction: float, candidates: Ints) -> int:
    """Harris's test: of the variables whose reduced gain reaches 0 about first, the one with most slope."""
    limit, found = 1e12, 0
    for variable in range(len(slopes)):
        slope, loss = slopes[variable] * side[variable] * direction, -reduced[variable] * side[variable]
        if max(loss, 0.0) < limit * (slope - LEAST_PIVOT):
            limit = min(limit, (max(loss, 0.0) + DUAL_SLACK) / slope)
            candidates[found], found = variable, found + 1
    entering, steepest = OUTSIDE, 0.0
    for variable in candidates[:found]:
        slope = abs(slopes[variable])
        if -reduced[variable] * side[variable] <= limit * slope and slope > steepest:
            entering, steepest = variable, slope
    return entering


@vector_subroutine
def _exchange(
    program: Program, basis: _Basis, owner: Ids, leaving: int, entering: int, change: float, slope: float
) -> None:
    """Swap two variables by a Jordan exchange, in which row `down` and column `across` trade roles.

    The inverse has no row for a leaving sum, and no column for an entering column. Its spare ones stand in,
    and the basis grows if both are then in use. It shrinks if a sum enters and a column leaves.
    """
    _, _, gain, lower, upper, value, side, _, _, basic, tight, inverse, sizes = program
    place, count, size = basis.place, len(gain), sizes[0]
    across = place[entering] if entering >= count else size
    down = place[leaving] if leaving < count else size
    moves = _moves_of(program, basis, entering, owner)
    step, own = change / slope, inverse[down, : size + 1]
    own[size] = 0.0
    for at in range(size):
        own[at] /= -slope
    own[across] = 1 / slope
    for at in range(size):
        inverse[at, across] = own[across] if at == down else 0.0
        if abs(moves[at]) > NEGLIGIBLE and at != down:
            value[basic[at]] += step * moves[at]
            for other in range(np.uint64(size + 1)):
                inverse[np.uint64(at), other] += moves[at] * own[other]
    value[entering], value[leaving] = value[entering] + step, lower[leaving] if change > 0 else upper[leaving]
    side[entering] = STAYS
    side[leaving] = STAYS if lower[leaving] >= upper[leaving] else RISES if change > 0 else FALLS
    place[entering] = place[leaving] = OUTSIDE
    if entering < count:
        basic[down], place[entering] = entering, down
    if leaving >= count:
        tight[across], place[leaving] = leaving - count, across
    if entering < count <= leaving:
        sizes[0] += 1
    elif leaving < count <= entering:
        last = sizes[0] = size - 1
        if down != last:
            copy_into(inverse[down], inverse[last, :size])
            basic[down], place[basic[last]] = basic[last], down
        if across != last:
            copy_into(inverse[:last, across], inverse[:last, last])
            tight[across], place[count + tight[last]] = tight[last], across


@inlined
def _moves_of(program: Program, basis: _Basis, entering: int, owner: Ids) -> Floats:
    """How fast each basic column moves with the entering variable."""
    inverse, size = program.inverse, program.size[0]
    moves = np.zeros(size)
    if entering >= len(program.gain):
        copy_into(moves, inverse[:size, basis.place[entering]])
    else:
        rows, tight, first = program.rows, program.tight, program.first
        for at in range(size):
            coefficient = _coefficient(rows, tight[at], first, entering, owner[entering])
            if coefficient:
                for other in range(size):
                    moves[other] -= coefficient * inverse[other, at]
    return moves


@inlined
def _coefficient(rows: Rows, row: int, first: Ints, column: int, owner: int) -> float:
    coefficient = 0.0
    if rows.trip[row] == owner:
        coefficient = rows.shares[rows.offset[row] + column - first[owner]]
    elif column < first[0]:
        for entry in range(rows.start[row], rows.start[row + 1]):
            if rows.columns[entry] == column:
                coefficient = rows.signs[entry]
    return coefficient
