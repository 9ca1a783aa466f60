"""All the trips' routes in floating point, in a unit that makes the largest payment 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxtoll.exact.paths.blocks import Block
from maxtoll.model.numbers import Floats, Ids, Ints
from maxtoll.runtime.kernels import inlined, subroutine

# Every limit that is worked out from these numbers is loosened by this much, which is far more than the
# rounding error in a sum of a few thousand of them.
PADDING = 1e-11


class PathSets(NamedTuple):
    """Trip k has the routes `first[k]` to `first[k + 1]`, with the fields of `undominated.Routes`.

    A `length` is what the route costs above its trip's shortest path, and `tolls` numbers the arcs from 0.
    The route that a trip really takes may cost `error` more than the cheapest.
    """

    first: Ints
    length: Floats
    revenue: Floats
    start: Ints
    tolls: Ids
    most: Floats
    error: float


def path_sets_of(blocks: Sequence[Block], unit: float, arcs: Ints, floors: Floats) -> PathSets:
    """For blocks that all list their routes. The floors of a route's other arcs leave less for each."""
    length, revenue, starts, on_routes, most = zip(
        *(block.routes for block in blocks if block.routes), strict=True
    )
    start, tolls = (
        np.cumsum(np.concatenate([[0], *map(np.diff, starts)])),
        np.searchsorted(arcs, np.concatenate(on_routes)),
    )
    revenues, owner = np.concatenate(revenue) / unit, np.repeat(np.arange(len(start) - 1), np.diff(start))
    spare = revenues - np.bincount(owner, floors[tolls], len(revenues))
    limits = np.minimum(np.concatenate(most) / unit, spare[owner] + floors[tolls])
    first, error = np.cumsum([0, *map(len, length)]), max(block.error for block in blocks) / unit
    return PathSets(
        first, np.concatenate(length) / unit, revenues, start, tolls.astype(np.int32), limits, error
    )


@inlined
def entries(start: Ints, route: int) -> range:
    """A route's positions in `tolls` and `most`. They are unsigned, which spares Numba a test of each."""
    return range(np.uint64(start[route]), np.uint64(start[route + 1]))


@subroutine
def cheapest(paths: PathSets, trip: int, values: Floats) -> int:
    """The trip's cheapest route when the tolls have these values, whether or not it is ruled out."""
    first, length, _, start, tolls = paths[:5]
    best, least = first[trip], np.inf
    for route in range(first[trip], first[trip + 1]):
        cost = length[route]
        if cost < least:
            for entry in entries(start, route):
                cost += values[np.uint32(tolls[entry])]
            if cost < least:
                best, least = route, cost
    return int(best)
