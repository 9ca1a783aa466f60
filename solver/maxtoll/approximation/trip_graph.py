"""The distances around one trip that every call of the recursion shares."""

from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import Flags, Ids, IdTable, Ints
from maxtoll.routing.dijkstra import Star, shortest_tree
from maxtoll.routing.graph import Graph, Trip

UNMARKED = -1


class TripGraph(NamedTuple):
    """`remaining` is each node's distance to the destination at zero tolls.

    `free_from` and `free_before` are the tree of toll-free paths from the origin, and `free_to` and
    `free_next` that to the destination. `scratch` has two marks for each node, which whoever uses them
    resets, so that no call takes time in proportion to the whole network.
    """

    free: Star
    tail: Ids
    head: Ids
    cost: Ints
    tolled: Flags
    destination: int
    toll_free: int
    remaining: Ints
    free_from: Ints
    free_before: Ids
    free_to: Ints
    free_next: Ids
    scratch: IdTable


def trip_graph_of(graph: Graph, trip: Trip) -> TripGraph:
    remaining = graph.tree_to(trip.destination, toll_free=False).distance
    scratch = np.empty((2, graph.node_count), np.int32)
    scratch.fill(UNMARKED)
    return TripGraph(
        graph.free_forward, graph.tail, graph.head, graph.cost, graph.tolled,
        trip.destination, trip.toll_free, remaining,
        *shortest_tree(graph.free_forward, trip.origin, remaining, trip.toll_free),
        *graph.tree_to(trip.destination, toll_free=True),
        scratch,
    )  # fmt: skip
