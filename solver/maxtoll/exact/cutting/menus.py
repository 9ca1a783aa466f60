"""All the trips' routes in floating point, in a unit that makes the largest payment 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maxtoll.exact.blocks import Block
from maxtoll.model.numbers import Floats, Ids, Ints
from maxtoll.runtime.kernels import inlined, subroutine

# Every limit that is worked out from these numbers is loosened by this much, which is far more than the
# rounding error in a sum of a few thousand of them.
PADDING = 1e-11


class Menus(NamedTuple):
    """Trip k has the routes `first[k]` to `first[k + 1]`, with the fields of `routes.Routes`.

    A `length` is what the route costs above its trip's shortest path, and `tolls` numbers the arcs from 0.
    """

    first: Ints
    length: Floats
    revenue: Floats
    start: Ints
    tolls: Ids
    most: Floats


def menus_of(blocks: Sequence[Block], unit: float) -> tuple[Menus, Ints]:
    """The menus of blocks that all list their routes, and the arc of each toll."""
    lists = [block.routes for block in blocks if block.routes]
    arcs, tolls = np.unique(np.concatenate([routes.arcs for routes in lists]), return_inverse=True)
    lengths = [routes.length - block.trip.shortest for block, routes in zip(blocks, lists, strict=True)]
    menus = Menus(
        np.cumsum([0, *map(len, lengths)]),
        np.concatenate(lengths) / unit,
        np.concatenate([routes.revenue for routes in lists]) / unit,
        np.cumsum(np.concatenate([[0], *(np.diff(routes.start) for routes in lists)])),
        tolls.astype(np.int32),
        np.concatenate([routes.most for routes in lists]) / unit,
    )
    return menus, arcs


@inlined
def entries(start: Ints, route: int) -> range:
    """A route's positions in `tolls` and `most`. They are unsigned, which spares Numba a test of each."""
    return range(np.uint64(start[route]), np.uint64(start[route + 1]))


@subroutine
def cheapest(menus: Menus, trip: int, values: Floats) -> int:
    """The trip's cheapest route when the tolls have these values, whether or not it is ruled out."""
    first, length, _, start, tolls, _ = menus
    best, least = first[trip], np.inf
    for route in range(first[trip], first[trip + 1]):
        cost = length[route]
        if cost < least:
            for entry in entries(start, route):
                cost += values[np.uint32(tolls[entry])]
            if cost < least:
                best, least = route, cost
    return int(best)
