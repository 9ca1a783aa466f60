"""A trip's undominated routes: those that no route with fewer of their toll arcs matches in cost."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxtoll.exact.paths.corridor import Corridor, empty_stack, extend
from maxtoll.model.numbers import INFINITE, Ids, IntCube, Ints
from maxtoll.runtime.kernels import inlined, kernel

# Most prefixes lead to a route. A trip with this many for each route allowed is given up as too tangled.
PREFIXES_PER_ROUTE = 50
# Each prefix looks at every toll arc. This many looks take about a second, in which the clock is not read.
MOST_WORK = 200_000_000


class Candidate(NamedTuple):
    """`most` maps each toll arc to the most that it can be charged with this route still shortest."""

    length: float
    revenue: float
    most: dict[int, float]


class Routes(NamedTuple):
    """Route r has the `arcs`, and the `most` for each, from `start[r]`. Amounts are integers or floats."""

    length: NDArray[Any]
    revenue: NDArray[Any]
    start: Ints
    arcs: Ints | Ids
    most: NDArray[Any]

    def candidates(self) -> list[Candidate]:
        length, revenue, start, arcs, most = (column.tolist() for column in self)
        found: dict[frozenset[int], Candidate] = {}
        for route, (low, high) in enumerate(pairwise(start)):
            limits = dict(zip(arcs[low:high], most[low:high], strict=True))
            # Two orders of the same toll arcs are both listed only if they cost the same.
            found.setdefault(frozenset(limits), Candidate(length[route], revenue[route], limits))
        return list(found.values())

    def most_by_arc(self) -> dict[int, float]:
        arcs, position = np.unique(self.arcs, return_inverse=True)
        most = np.zeros(len(arcs))
        np.maximum.at(most, position, self.most)
        return dict(zip(arcs.tolist(), most.tolist(), strict=True))


def undominated_routes(corridor: Corridor, limit: int) -> Routes | None:
    """The routes, the toll-free one first, or None if there are more than `limit`."""
    most_prefixes = min(PREFIXES_PER_ROUTE * limit, MOST_WORK // (len(corridor.arcs) + 1))
    complete, routes, entries = _list_routes(corridor, empty_stack(corridor), limit, most_prefixes)
    if not complete:
        return None
    length, revenue, end = np.vstack([(corridor.toll_free, 0, 0), routes]).T
    return Routes(length, revenue, np.append(0, end), *entries.T)


@kernel
def _list_routes(
    corridor: Corridor, margins: IntCube, limit: int, most_prefixes: int
) -> tuple[bool, Ints, Ints]:
    """Whether the list is complete; a row for each route; and rows (toll arc, the most it can charge).

    A route's row holds its length, its revenue, and where its toll arcs' rows end. In the depth-first
    search, the prefix is `route[1:depth + 1]`, and `following[depth]` is the next arc to try after it.
    `before` and `after` are its lengths up to the two ends of each arc.
    """
    end, free = len(corridor.arcs), corridor.free
    no_bound = np.full(end, INFINITE)
    route, following = np.full(end + 2, end), np.zeros(end + 2, np.int64)
    before, after = np.zeros(end + 2, np.int64), np.zeros(end + 2, np.int64)
    routes, entries = [0][:0], [0][:0]
    depth = prefixes = 0
    while depth >= 0 and len(routes) // 3 <= limit and prefixes <= most_prefixes:
        last, arc = route[depth], following[depth]
        if arc == end:
            depth -= 1
            continue
        following[depth] += 1
        dominated = free[last, arc] >= margins[depth, 1, arc]
        if dominated or not extend(corridor, no_bound, 0, last, arc, margins[depth], margins[depth + 1]):
            continue
        depth, prefixes = depth + 1, prefixes + 1
        route[depth], following[depth] = arc, 0
        before[depth] = after[depth - 1] + free[last, arc]
        after[depth] = before[depth] + corridor.cost[arc]
        if free[arc, end] < margins[depth, 1, end]:  # Going on toll-free from here is undominated too.
            route[depth + 1], before[depth + 1] = end, after[depth] + free[arc, end]
            revenue = margins[depth, 0, end] - free[arc, end]
            routes.extend((before[depth + 1], revenue, len(entries) // 2 + depth))
            most = _most_on_each(free, route[: depth + 2], before, after)
            for step in range(1, depth + 1):
                entries.extend((corridor.arcs[route[step]], most[step]))
    return depth < 0, np.array(routes).reshape(-1, 3), np.array(entries).reshape(-1, 2)


@inlined
def _most_on_each(free: Ints, route: Ints, before: Ints, after: Ints) -> Ints:
    """Toll k can be no more than U(i,j) - L(i,j) for any i < k < j. `route` includes both its ends."""
    most = np.full(len(route), INFINITE)
    for i in range(len(route) - 2):
        tightest = INFINITE
        for j in range(len(route) - 1, i + 1, -1):
            tightest = min(tightest, free[route[i], route[j]] - (before[j] - after[i]))
            most[j - 1] = min(most[j - 1], tightest)
    return most
