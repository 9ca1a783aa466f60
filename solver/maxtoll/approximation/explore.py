"""ExploreDescendants, and the trace that it leaves."""

from typing import NamedTuple

from maxtoll.approximation.max_rev import Surroundings, max_rev
from maxtoll.approximation.toll_partition import Covering, select_cover, toll_partition
from maxtoll.engine.graph import Graph
from maxtoll.engine.problem import Trip
from maxtoll.model.numbers import Ids
from maxtoll.results import Reason, Subpath, TraceNode


class Call(NamedTuple):
    parent: int | None
    depth: int
    path: Ids
    tolls: dict[int, int]
    revenue: int
    bound: int
    cover: list[Covering]

    @property
    def reason(self) -> Reason:
        if not self.tolls:
            return "no toll arc"
        return "split" if self.revenue < self.bound else "bound met"


def explore_descendants(graph: Graph, trip: Trip) -> list[Call]:
    """Every call of the recursion, in the order made, from a shortest path at zero tolls.

    A stack stands in for the recursion, which can be as deep as the path has toll arcs.
    """
    start = graph.path_along(graph.tree_to(trip.destination, toll_free=False), trip.origin)
    if not trip.lp_bound and not graph.tolled[start].any():
        return [Call(None, 0, start, {}, 0, 0, [])]
    around = Surroundings(graph, trip)
    calls: list[Call] = []
    pending: list[tuple[Ids, int | None, int]] = [(start, None, 0)]
    while pending:
        path, parent, depth = pending.pop()
        priced = max_rev(around, path)
        revenue, bound = priced.revenue, trip.toll_free - priced.length
        cover = select_cover(around, priced)
        if revenue < bound:
            first, second = toll_partition(graph, priced, cover)
            pending += [(second, len(calls), depth + 1), (first, len(calls), depth + 1)]
        calls.append(Call(parent, depth, path, priced.open_arcs, revenue, bound, cover))
    return calls


def winner(calls: list[Call]) -> Call:
    """The earliest call with the most revenue."""
    return max(calls, key=lambda call: call.revenue)


def trace_of(graph: Graph, trip: Trip, calls: list[Call]) -> list[TraceNode]:
    amount, best = graph.network.amount, winner(calls)
    return [
        TraceNode(
            trip.number,
            node,
            call.parent,
            call.depth,
            graph.own_arcs(call.path),
            tuple(call.tolls),
            tuple(map(amount, call.tolls.values())),
            amount(call.revenue),
            amount(call.bound),
            tuple(
                Subpath(i, j, amount(sum(graph.cost[arcs].tolist())), graph.own_arcs(arcs))
                for i, j, arcs in call.cover
            ),
            call.reason,
            call is best,
        )
        for node, call in enumerate(calls)
    ]
