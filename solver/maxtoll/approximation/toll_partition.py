"""TollPartition: two descendants of a path that share none of its toll arcs."""

import numpy as np

from maxtoll.approximation.max_rev import NO_LABEL, PricedPath
from maxtoll.approximation.trip_graph import TripGraph
from maxtoll.model.numbers import Ids
from maxtoll.routing.dijkstra import climb, without_cycles
from maxtoll.runtime.kernels import inlined, subroutine, widened

# (i, j, arcs): the toll-free subpath v(i,j), which limits the tolls strictly between i and j.
Covering = tuple[int, int, Ids]


@inlined
def select_cover(graph: TripGraph, priced: PricedPath) -> list[Covering]:
    """The backward selection of constraints, returned in the order of the path."""
    cover, toll_arc = [(0, 0, priced.path)][:0], len(priced.tolls)
    while toll_arc > 0:
        i, j, label = priced.binding[toll_arc - 1]
        cover.append((i, j, _subpath(graph, priced, i, j, label)))
        toll_arc = i
    cover.reverse()
    return cover


@subroutine
def _subpath(graph: TripGraph, priced: PricedPath, i: int, j: int, label: int) -> Ids:
    to_the_end = j > len(priced.tolls)
    if i == 0:
        end = graph.destination if to_the_end else graph.tail[priced.path[priced.steps[j]]]
        return climb(graph.free_before, graph.tail, end)[::-1].copy()
    if to_the_end:
        return climb(graph.free_next, graph.head, widened(graph.head[priced.path[priced.steps[i]]]))
    arcs = [np.int32(0)][:0]
    while priced.links[label, 1] != NO_LABEL:
        arcs.append(np.int32(priced.links[label, 0]))
        label = priced.links[label, 1]
    return np.array(arcs[::-1])


@inlined
def toll_partition(graph: TripGraph, priced: PricedPath, cover: list[Covering]) -> tuple[Ids, Ids]:
    """P1 takes the odd subpaths of the cover and P2 the even ones. Both follow P in between."""
    return _descendant(graph, priced, cover[0::2]), _descendant(graph, priced, cover[1::2])


@subroutine
def _descendant(graph: TripGraph, priced: PricedPath, detours: list[Covering]) -> Ids:
    walk, resume = [np.int32(0)][:0], 0
    for i, j, arcs in detours:
        walk.extend(priced.path[resume : priced.steps[i] + 1])
        walk.extend(arcs)
        resume = priced.steps[j]
    walk.extend(priced.path[resume:])
    # Where cycles cost 0, shortest paths joined end to end can cross themselves.
    return without_cycles(np.array(walk), graph.tail, graph.head, graph.scratch[0])
