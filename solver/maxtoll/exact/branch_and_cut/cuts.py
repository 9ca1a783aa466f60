"""Cuts that tie what a trip pays to the tolls and to its route.

A cut takes a sum of tolls and of the trip's payment, each with a sign, and limits it by the sum over the
trip's routes r of share(r) x limit(r). It is valid if limit(r) is at least that sum wherever the tolls are in
their ranges and r is cheapest. So the ranges of a node make its cuts tighter than those of its parent.

Four sums are tried. Between them they imply the rows of the model in `milp.formulation`:

  payment - the tolls of the cheapest route    the trip's route is no dearer than that one;
  payment - some tolls                         it pays no more than the tolls;
  some tolls - payment                         it pays the tolls of the arcs that it takes;
  one toll                                     the toll is at most its route's big-M.
"""

from typing import NamedTuple

import numpy as np

from maxtoll.exact.branch_and_cut.path_sets import PADDING, PathSets, cheapest, entries
from maxtoll.exact.branch_and_cut.program import Program, Rows
from maxtoll.model.numbers import Floats, Ints
from maxtoll.runtime.kernels import inlined, kernel, subroutine

CUTS_PER_TRIP = 8
# The first three sums above. Those of single tolls follow.
CHEAPEST, AT_MOST, AT_LEAST, SINGLE = range(4)


class _Trip(NamedTuple):
    """One trip in the program's solution. The arrays are by toll, and are 0 outside `tolls`.

    `tolls` are those of its routes in use and of its cheapest route, the rival. `share` is its share on an
    arc, `bearable` the sum of share times a route's big-M there, and `sign` the cut in hand.
    """

    tolls: Ints
    share: Floats
    bearable: Floats
    on_rival: Floats
    sign: Floats


@kernel
def separate(program: Program, paths: PathSets, tolerance: float) -> Rows:
    """The cuts that the program's solution violates by more than the tolerance."""
    first, value, trips = program.first, program.value, len(program.first) - 1
    count, room = first[0] - trips, CUTS_PER_TRIP * trips
    cuts = Rows(
        np.empty(room, np.int32), np.zeros(room + 1, np.int64), np.empty(room * (count + 1), np.int32),
        np.empty(room * (count + 1)), np.zeros(room + 1, np.int64), np.empty(CUTS_PER_TRIP * first[-1]),
    )  # fmt: skip
    share, bearable, on_rival, sign = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    made = 0
    for trip in range(trips):
        columns, used = _columns_of(program, trip)
        rival = cheapest(paths, trip, value)
        rival_length = paths.length[rival] + paths.error
        tolls = _survey(program, paths, used, rival, share, bearable, on_rival)
        own, before = _Trip(tolls, share, bearable, on_rival, sign), made
        for kind in range(SINGLE + len(tolls)):
            if made == before + CUTS_PER_TRIP or not _choose_signs(program, own, kind, tolerance):
                continue
            paying = 1.0 if kind < AT_LEAST else -1.0 if kind == AT_LEAST else 0.0
            excess, limits = paying * value[count + trip], cuts.shares[cuts.offset[made] :]
            for toll in tolls:
                excess += sign[toll] * value[toll]
            _negated_limits(program, paths, own, paying, rival_length, used, limits)
            for at in range(len(used)):
                excess += value[used[at]] * limits[at]
            if excess > tolerance:
                _negated_limits(program, paths, own, paying, rival_length, columns, limits)
                _record(cuts, made, trip, own, paying, count + trip, len(columns))
                made += 1
        for toll in tolls:
            share[toll] = bearable[toll] = on_rival[toll] = sign[toll] = 0.0
    return Rows(cuts.trip[:made], cuts.start, cuts.columns, cuts.signs, cuts.offset, cuts.shares)


@subroutine
def _columns_of(program: Program, trip: int) -> tuple[Ints, Ints]:
    """All of a trip's shares, and those that are in use."""
    low, high = program.first[trip], program.first[trip + 1]
    columns, used, count = np.empty(high - low, np.int64), np.empty(high - low, np.int64), 0
    for column in range(low, high):
        columns[column - low] = used[count] = column
        count += program.value[column] > 0
    return columns, used[:count]


@inlined
def _survey(
    program: Program,
    paths: PathSets,
    used: Ints,
    rival: int,
    share: Floats,
    bearable: Floats,
    on_rival: Floats,
) -> Ints:
    """Fill in the arrays of a `_Trip` whose shares in use are these columns, and return its tolls."""
    tolls, found = np.empty(len(share), np.int64), 0
    for entry in entries(paths.start, rival):
        tolls[found], on_rival[paths.tolls[entry]], found = paths.tolls[entry], 1.0, found + 1
    for column in used:
        for entry in entries(paths.start, program.route[column]):
            toll = paths.tolls[entry]
            if not (share[toll] or on_rival[toll]):
                tolls[found], found = toll, found + 1
            share[toll] += program.value[column]
            bearable[toll] += program.value[column] * min(paths.most[entry], program.upper[toll])
    return tolls[:found]


@inlined
def _choose_signs(program: Program, own: _Trip, kind: int, tolerance: float) -> bool:
    """Take each toll that makes a cut of this kind more violated. False means that the cut is of no use."""
    (tolls, share, bearable, on_rival, sign), lower, upper = own, program.lower, program.upper
    value, useful = program.value, kind in (CHEAPEST, AT_LEAST)
    if kind >= SINGLE:
        toll = tolls[kind - SINGLE]
        useful = value[toll] > bearable[toll] + upper[toll] * (1 - share[toll]) + tolerance
    for at in range(len(tolls) if useful or kind == AT_MOST else 0):
        toll, elsewhere = tolls[at], 1 - share[tolls[at]]
        if kind == CHEAPEST:
            sign[toll] = -on_rival[toll]
        elif kind == AT_MOST:
            sign[toll] = -1.0 if value[toll] - lower[toll] * elsewhere < bearable[toll] else 0.0
            useful |= sign[toll] != -on_rival[toll]
        elif kind == AT_LEAST:
            sign[toll] = value[toll] - upper[toll] * elsewhere > lower[toll] * share[toll] + PADDING
        else:
            sign[toll] = at == kind - SINGLE
    return useful


@inlined
def _highest(weight: float, low: float, high: float) -> float:
    return max(weight * low, weight * high)


@subroutine
def _negated_limits(
    program: Program,
    paths: PathSets,
    own: _Trip,
    paying: float,
    rival_length: float,
    columns: Ints,
    out: Floats,
) -> None:
    """Write minus the limit of each of these columns' routes, which is the least of three bounds on the sum.

    The first uses the tolls' ranges alone. The second adds "the payment is at most the route's revenue", and
    the third "the route is no dearer than the rival". Each starts as if no toll were on the route.
    """
    (_, length, revenue, start, tolls, most, _), sign, on_rival = paths, own.sign, own.on_rival
    lower, upper, routes = program.lower, program.upper, program.route
    off_route = off_route_with_rival = 0.0
    for each in own.tolls:
        off_route += _highest(sign[each], lower[each], upper[each])
        off_route_with_rival += _highest(sign[each] + on_rival[each], lower[each], upper[each])
    for at in range(len(columns)):
        route = routes[columns[at]]
        by_ranges, by_revenue = off_route, off_route + revenue[route]
        by_rival = off_route_with_rival + rival_length - length[route]
        for entry in entries(start, route):
            toll = np.uint32(tolls[entry])
            weight, low, high = sign[toll], lower[toll], upper[toll]
            top, off = min(high, most[entry]), _highest(weight, low, high)
            by_ranges += _highest(weight + paying, low, top) - off
            by_revenue += _highest(weight + paying - 1, low, top) - off
            weight += on_rival[toll]
            by_rival += _highest(weight + paying - 1, low, top) - _highest(weight, low, high)
        out[at] = -min(by_ranges, by_revenue, by_rival) - PADDING


@inlined
def _record(cuts: Rows, row: int, trip: int, own: _Trip, paying: float, payment: int, routes: int) -> None:
    """Finish a row whose part in the shares is already written. `payment` is the column of that name."""
    size = cuts.start[row]
    for toll in own.tolls:
        if own.sign[toll]:
            cuts.columns[size], cuts.signs[size], size = toll, own.sign[toll], size + 1
    if paying:
        cuts.columns[size], cuts.signs[size], size = payment, paying, size + 1
    cuts.trip[row], cuts.start[row + 1], cuts.offset[row + 1] = trip, size, cuts.offset[row] + routes
