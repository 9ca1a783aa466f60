"""TollPartition: two descendants of a path that share none of its toll arcs."""

from typing import NamedTuple

import numpy as np

from maxtoll.approximation.max_rev import PricedPath, Surroundings
from maxtoll.engine.graph import Graph
from maxtoll.model.numbers import Ids


class Covering(NamedTuple):
    """The toll-free subpath v(i,j), which limits the tolls strictly between i and j."""

    i: int
    j: int
    arcs: Ids


def select_cover(around: Surroundings, priced: PricedPath) -> list[Covering]:
    """The backward selection of constraints, returned in the order of the path."""
    cover, toll_arc = [], len(priced.steps)
    while toll_arc > 0:
        i, j, label = priced.binding[toll_arc - 1]
        cover.append(Covering(i, j, around.subpath(priced, i, j, label)))
        toll_arc = i
    return cover[::-1]


def toll_partition(graph: Graph, priced: PricedPath, cover: list[Covering]) -> tuple[Ids, Ids]:
    """P1 takes the odd subpaths of the cover and P2 the even ones. Both follow P in between."""
    return _descendant(graph, priced, cover[0::2]), _descendant(graph, priced, cover[1::2])


def _descendant(graph: Graph, priced: PricedPath, detours: list[Covering]) -> Ids:
    steps = [-1, *priced.steps, len(priced.path)]
    pieces, resume = [], 0
    for i, j, arcs in detours:
        pieces += [priced.path[resume : steps[i] + 1], arcs]
        resume = steps[j]
    # Where cycles cost 0, shortest paths joined end to end can cross themselves.
    return graph.without_cycles(np.concatenate([*pieces, priced.path[resume:]]))
