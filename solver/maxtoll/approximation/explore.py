"""ExploreDescendants, and the trace that it leaves."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from maxtoll.approximation.max_rev import max_rev
from maxtoll.approximation.surroundings import Surroundings, surroundings_of
from maxtoll.approximation.toll_partition import select_cover, toll_partition
from maxtoll.engine.graph import Graph
from maxtoll.engine.problem import Trip
from maxtoll.model.numbers import ZERO, Ids, Ints, to_decimal
from maxtoll.results import Reason, Subpath, TraceNode
from maxtoll.runtime.jit import kernel

NO_PARENT = -1


class Recursion(NamedTuple):
    """One trip's trace, with the path and the tolls, in units, of its first call with the most revenue."""

    trace: list[TraceNode]
    path: Ids
    tolls: dict[int, int]


@kernel
def explore_descendants(around: Surroundings, start: Ids) -> tuple[int, Ints]:
    """The winning call, and a record of every call in the order made.

    A record is: parent, depth, V, B, and the numbers of arcs, toll arcs and covering subpaths; then the
    arcs, the toll arcs and the tolls; then for each subpath i, j, U, its number of arcs, and its arcs.
    A stack stands in for the recursion, which can be as deep as the path has toll arcs.
    """
    records, pending = [0][:0], [(start, NO_PARENT, 0)]
    call, winner, best = 0, 0, -1
    while pending:
        path, parent, depth = pending.pop()
        priced = max_rev(around, path)
        revenue, cover = priced.tolls.sum(), select_cover(around, priced)
        if revenue > best:
            winner, best = call, revenue
        if revenue < priced.bound:
            first, second = toll_partition(around, priced, cover)
            pending.append((second, call, depth + 1))
            pending.append((first, call, depth + 1))

        records.extend((parent, depth, revenue, priced.bound, len(path), len(priced.tolls), len(cover)))
        records.extend(path)
        for step in priced.steps[1:-1]:
            records.append(path[step])
        records.extend(priced.tolls)
        for i, j, arcs in cover:
            length = 0
            for arc in arcs:
                length += around.cost[arc]
            records.extend((i, j, length, len(arcs)))
            records.extend(arcs)
        call += 1
    return winner, np.array(records)


def recurse(graph: Graph, trip: Trip) -> Recursion:
    """Run the paper's algorithm from a shortest path at zero tolls."""
    start = graph.path_along(graph.tree_to(trip.destination, toll_free=False), trip.origin)
    if not trip.lp_bound and not graph.tolled[start].any():
        free = graph.own_arcs(start.tolist())
        only = TraceNode(trip.number, 0, None, 0, free, (), (), ZERO, ZERO, (), "no toll arc", True)
        return Recursion([only], start, {})
    winner, flat = explore_descendants(surroundings_of(graph, trip), start)
    # A view, since a list of all the records would fall out of the processor's cache before it is read.
    records, scale = flat.data, graph.network.scale
    own_arcs: Callable[[Iterable[int]], tuple[int, ...]] = graph.own_arcs if graph.capped else tuple
    trace: list[TraceNode] = []
    at = 0
    while at < len(records):
        parent, depth, revenue, bound, arc_count, toll_count, cover_count = records[at : at + 7]
        path = records[at + 7 : (at := at + 7 + arc_count)]
        toll_arcs = records[at : (at := at + toll_count)]
        tolls = records[at : (at := at + toll_count)]
        cover = []
        for _ in range(cover_count):
            i, j, length, arc_count = records[at : at + 4]
            arcs = records[at + 4 : (at := at + 4 + arc_count)]
            cover.append(Subpath(i, j, to_decimal(length, scale), own_arcs(arcs)))
        if won := len(trace) == winner:
            best = np.array(path, np.int32), dict(zip(toll_arcs, tolls, strict=True))
        reason: Reason = "split" if revenue < bound else "bound met" if tolls else "no toll arc"
        trace.append(
            TraceNode(
                trip.number, len(trace), None if parent == NO_PARENT else parent, depth,
                own_arcs(path), tuple(toll_arcs), tuple([to_decimal(toll, scale) for toll in tolls]),
                to_decimal(revenue, scale), to_decimal(bound, scale), tuple(cover), reason, won,
            )
        )  # fmt: skip
    return Recursion(trace, *best)
