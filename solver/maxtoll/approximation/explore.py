"""ExploreDescendants, and the trace that it leaves."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from maxtoll.approximation.max_rev import PricedPath, max_rev
from maxtoll.approximation.toll_partition import Covering, select_cover, toll_partition
from maxtoll.approximation.trip_graph import TripGraph, trip_graph_of
from maxtoll.model.answer import Reason, Subpath, TraceNode
from maxtoll.model.guarantee import alpha
from maxtoll.model.numbers import INFINITE, ZERO, Ids, Ints, to_decimal
from maxtoll.routing.graph import Graph, Trip
from maxtoll.runtime.kernels import inlined, kernel

NO_PARENT = -1
# The kernel cannot read the clock, so it counts steps: the nodes that it labels and the numbers that it
# records. It takes about this many in a second, the making of the trace included.
STEPS_PER_SECOND = 10_000_000


class Recursion(NamedTuple):
    """One trip's trace, with the path and the tolls, in units, of its first call with the most revenue.

    It is not `complete` if the time limit left some descendants unexplored.
    """

    trace: list[TraceNode]
    path: Ids
    tolls: dict[int, int]
    complete: bool = True

    @property
    def priced(self) -> dict[int, Decimal]:
        """The same tolls in money."""
        return next(dict(zip(node.toll_arcs, node.tolls, strict=True)) for node in self.trace if node.won)


def recurse(graph: Graph, trip: Trip, commodity: int, seconds: float = math.inf) -> Recursion:
    """Run the paper's algorithm from a shortest path at zero tolls.

    After about these `seconds` it stops as soon as it has earned what the paper guarantees.
    """
    start = graph.path_along(graph.tree_to(trip.destination, toll_free=False), trip.origin)
    toll_arcs = sum(map(graph.tolled.item, start.tolist()))
    if not toll_arcs:
        path = graph.own_arcs(start.tolist())
        return Recursion(
            [TraceNode(commodity, 0, None, 0, path, (), (), ZERO, ZERO, (), "no toll arc", True)], start, {}
        )
    numerator, denominator = alpha(toll_arcs).as_integer_ratio()
    guaranteed = -(-trip.lp_bound * denominator // numerator)
    steps = int(min(seconds * STEPS_PER_SECOND, INFINITE))
    winner, complete, records = explore_descendants(trip_graph_of(graph, trip), start, guaranteed, steps)
    trace, scale = list[TraceNode](), graph.scale
    for parent, depth, revenue, bound, arcs, priced, tolls, cover in _calls_in(records):
        if won := len(trace) == winner:
            best = np.array(arcs, np.int32), dict(zip(priced, tolls, strict=True))
        reason: Reason = "split" if revenue < bound else "bound met" if tolls else "no toll arc"
        subpaths = [Subpath(i, j, to_decimal(cost, scale), graph.own_arcs(way)) for i, j, cost, way in cover]
        trace.append(
            TraceNode(
                commodity, len(trace), None if parent == NO_PARENT else parent, depth,
                graph.own_arcs(arcs), tuple(priced), tuple([to_decimal(toll, scale) for toll in tolls]),
                to_decimal(revenue, scale), to_decimal(bound, scale),
                tuple(subpaths), reason, won,
            )
        )  # fmt: skip
    return Recursion(trace, *best, complete)


@kernel
def explore_descendants(graph: TripGraph, start: Ids, guaranteed: int, steps: int) -> tuple[int, bool, Ints]:
    """The winning call, whether every call was made, and a record of each in the order made.

    A stack stands in for the paper's recursion, which can be as deep as the path has toll arcs.
    """
    records, pending = [0][:0], [(start, NO_PARENT, 0)]
    call, winner, best, labels = 0, 0, -1, 0
    while pending and (best < guaranteed or labels + len(records) < steps):
        path, parent, depth = pending.pop()
        priced = max_rev(graph, path)
        revenue, cover = priced.tolls.sum(), select_cover(graph, priced)
        if revenue > best:
            winner, best = call, revenue
        if revenue < priced.bound:
            first, second = toll_partition(graph, priced, cover)
            pending.append((second, call, depth + 1))
            pending.append((first, call, depth + 1))
        records.extend((parent, depth, revenue, priced.bound))
        _record_path(records, graph, priced, cover)
        call, labels = call + 1, labels + len(priced.links)
    return winner, len(pending) == 0, np.array(records)


@inlined
def _record_path(records: list[int], graph: TripGraph, priced: PricedPath, cover: list[Covering]) -> None:
    """Write three counts; the arcs, toll arcs and tolls; and each subpath's i, j, U, count and arcs."""
    records.extend((len(priced.path), len(priced.tolls), len(cover)))
    records.extend(priced.path)
    for step in priced.steps[1:-1]:
        records.append(priced.path[step])
    records.extend(priced.tolls)
    for i, j, arcs in cover:
        cost = 0
        for arc in arcs:
            cost += graph.cost[arc]
        records.extend((i, j, cost, len(arcs)))
        records.extend(arcs)


_Numbers = memoryview
_Call = tuple[int, int, int, int, _Numbers, _Numbers, _Numbers, list[tuple[int, int, int, _Numbers]]]


def _calls_in(flat: Ints) -> Iterator[_Call]:
    """Read the records back: parent, depth, V, B, arcs, toll arcs, tolls and cover."""
    # A view, since a list of all the records would fall out of the processor's cache before it is read.
    records, at = flat.data, 0
    while at < len(records):
        parent, depth, revenue, bound, arc_count, toll_count, cover_count = records[at : (at := at + 7)]
        arcs = records[at : (at := at + arc_count)]
        toll_arcs = records[at : (at := at + toll_count)]
        tolls = records[at : (at := at + toll_count)]
        cover = []
        for _ in range(cover_count):
            i, j, cost, arc_count = records[at : (at := at + 4)]
            cover.append((i, j, cost, records[at : (at := at + arc_count)]))
        yield parent, depth, revenue, bound, arcs, toll_arcs, tolls, cover
