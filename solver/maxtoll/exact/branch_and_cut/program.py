"""The linear program of one node of the tree, with its basis.

Its columns are the tolls, then what one traveller of each trip pays, then each trip's share on each of its
routes. Row k says that trip k's shares add up to 1. Every later row is a cut that belongs to one trip.
"""

from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import Floats, FloatTable, Ids, Ints
from maxtoll.runtime.kernels import inlined, kernel, subroutine

# A variable outside the basis can rise from its lower bound or fall from its upper one. Others stay put.
RISES, STAYS, FALLS = 1.0, 0.0, -1.0
OUTSIDE = -1
# A cut that has not been tight for more solves than this is dropped. It is found again if it is needed.
MOST_IDLE = 3


class Rows(NamedTuple):
    """Row i is sparse in the tolls and payments, and dense in the shares of `trip[i]`.

    The first part is `columns` and `signs` from `start[i]`, and the second is `shares` from `offset[i]`.
    """

    trip: Ids
    start: Ints
    columns: Ids
    signs: Floats
    offset: Ints
    shares: Floats


class Program(NamedTuple):
    """Maximize `gain . value`. Trip k's shares are the columns `first[k]` to `first[k + 1]`.

    `route` holds each share's position in the path sets. A share's upper bound is 0 once its route is ruled
    out, and infinite until then, since its trip's row already keeps it at 1 or less.

    `lower`, `upper`, `value` and `side` cover the variables: the columns, and then the rows' sums. The basis
    pairs `size[0]` columns, in `basic`, with as many rows that are at their bounds, in `tight`.
    `inverse[b, t]` is how fast column `basic[b]` moves with the sum of row `tight[t]`. `idle` counts the
    solves since a row was last tight.
    """

    first: Ints
    route: Ints
    gain: Floats
    lower: Floats
    upper: Floats
    value: Floats
    side: Floats
    rows: Rows
    idle: Ids
    basic: Ids
    tight: Ids
    inverse: FloatTable
    size: Ints


NO_CUTS = Rows(
    np.empty(0, np.int32), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0), np.zeros(1, np.int64),
    np.empty(0),
)  # fmt: skip


def new_program(first_route: Ints, gain: Floats, floor: Floats, ceiling: Floats) -> Program:
    """One with no cuts and an empty basis. `floor` bounds the tolls, and `ceiling` those and the payments."""
    trips, routes = len(first_route) - 1, int(first_route[-1])
    rows = Rows(
        np.arange(trips, dtype=np.int32), np.zeros(trips + 1, np.int64), np.empty(0, np.int32), np.empty(0),
        first_route, np.ones(routes),
    )  # fmt: skip
    lower = np.concatenate([floor, np.zeros(len(gain) - len(floor)), np.ones(trips)])
    upper = np.concatenate([ceiling, np.full(routes, np.inf), np.ones(trips)])
    idle, basic, tight = (np.zeros(size, np.int32) for size in (trips, trips + 1, trips + 1))
    return Program(
        first_route + len(ceiling), np.arange(-len(ceiling), routes), gain, lower, upper, lower.copy(),
        np.zeros(len(lower)), rows, idle, basic, tight, np.empty((trips + 1, trips + 1)),
        np.zeros(1, np.int64),
    )  # fmt: skip


@inlined
def copy_into(target: Floats, source: Floats) -> None:
    """Numba's own assignment of slices would first check for overlap, which these callers never have."""
    for at in range(len(source)):
        target[at] = source[at]


@inlined
def add_row(target: Floats, factor: float, rows: Rows, row: int, first: Ints) -> None:
    """Add a multiple of a row to a vector over the columns."""
    for entry in range(rows.start[row], rows.start[row + 1]):
        target[rows.columns[entry]] += factor * rows.signs[entry]
    low, base = np.uint64(first[rows.trip[row]]), np.uint64(rows.offset[row])
    for at in range(np.uint64(rows.offset[row + 1] - rows.offset[row])):
        target[low + at] += factor * rows.shares[base + at]


@kernel
def revised(program: Program, cuts: Rows) -> Program:
    """A copy with more cuts. It drops those that are long idle, and the shares that can only be 0."""
    count, size = len(program.gain), program.size[0]
    keep, place = np.ones(len(program.value), np.bool_), np.zeros(len(program.value) + 1, np.int64)
    for column in range(program.first[0], count):
        keep[column] = program.upper[column] > 0
    for row in range(len(program.idle)):
        keep[count + row] = program.idle[row] <= MOST_IDLE
    for at in range(size):
        keep[program.basic[at]] = True
    for variable in range(len(keep)):
        place[variable + 1] = place[variable] + keep[variable]
    kept = np.flatnonzero(keep)
    width, added = place[count], len(cuts.trip)
    old_rows, first = kept[width:] - count, place[program.first]
    rows = _joined(program.rows, old_rows, cuts, program.first, first, kept)
    room = len(rows.trip) + 1
    basic, tight, inverse = np.zeros(room, np.int32), np.zeros(room, np.int32), np.empty((room, room))
    for at in range(size):
        basic[at], tight[at] = place[program.basic[at]], place[count + program.tight[at]] - width
        copy_into(inverse[at], program.inverse[at, :size])
    idle, route = np.zeros(room - 1, np.int32), np.empty(width, np.int64)
    for row in range(len(old_rows)):
        idle[row] = program.idle[old_rows[row]]
    for column in range(width):
        route[column] = program.route[kept[column]]
    return Program(
        first, route, _taken(program.gain, kept[:width], 0, 0.0), _taken(program.lower, kept, added, -np.inf),
        _taken(program.upper, kept, added, 0.0), _taken(program.value, kept, added, 0.0),
        _taken(program.side, kept, added, STAYS), rows, idle, basic, tight, inverse, program.size.copy(),
    )  # fmt: skip


@subroutine
def _taken(values: Floats, kept: Ints, added: int, default: float) -> Floats:
    taken = np.empty(len(kept) + added)
    for at in range(len(taken)):
        taken[at] = values[kept[at]] if at < len(kept) else default
    return taken


@subroutine
def _joined(rows: Rows, chosen: Ints, cuts: Rows, old_first: Ints, first: Ints, kept: Ints) -> Rows:
    """The chosen rows and then all the cuts. Column j of the result was column `kept[j]`."""
    trip = np.empty(len(chosen) + len(cuts.trip), np.int32)
    start, offset = np.zeros(len(trip) + 1, np.int64), np.zeros(len(trip) + 1, np.int64)
    for row in range(len(trip)):
        trip[row] = rows.trip[chosen[row]] if row < len(chosen) else cuts.trip[row - len(chosen)]
        offset[row + 1] = offset[row] + first[trip[row] + 1] - first[trip[row]]
    room = len(rows.columns) + len(cuts.columns)
    columns, signs, shares = np.empty(room, np.int32), np.empty(room), np.empty(offset[-1])
    for row in range(len(trip)):
        source, at = (rows, chosen[row]) if row < len(chosen) else (cuts, row - len(chosen))
        size = start[row]
        for entry in range(source.start[at], source.start[at + 1]):
            columns[size], signs[size], size = source.columns[entry], source.signs[entry], size + 1
        start[row + 1] = size
        old, new = (
            source.shares[source.offset[at] : source.offset[at + 1]],
            shares[offset[row] : offset[row + 1]],
        )
        if len(old) == len(new):
            copy_into(new, old)
        else:
            for share in range(len(new)):
                new[share] = old[kept[first[trip[row]] + share] - old_first[trip[row]]]
    return Rows(trip, start, columns[: start[-1]], signs[: start[-1]], offset, shares)
