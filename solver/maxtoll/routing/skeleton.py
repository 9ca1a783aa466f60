"""A smaller graph that gives every trip the same choice of toll arcs as the network does.

Where toll arcs are few, it has a node for each of them and for each origin, joined by shortest toll-free
paths. Where they are many, that would be larger than the network, which is then only rid of its dead ends.
In both forms a trip ends by one of its exits: a toll-free way from a node to its destination.
"""

from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints, IntTable
from maxtoll.routing.assignment import ByOrigin
from maxtoll.routing.dijkstra import NO_POTENTIAL, Star, group_arcs, shortest_tree
from maxtoll.routing.graph import Graph
from maxtoll.runtime.kernels import kernel
from maxtoll.runtime.threads import in_ranges

NO_TOLL = -1
# A search of the network takes as long for each arc as this many joins or exits do, which need no heap.
JOINS_PER_ARC = 8
# The exits of all trips take 12 bytes each.
MOST_EXITS = 60_000_000


class Skeleton(NamedTuple):
    """`star.arc` holds each arc's position among the toll arcs, or NO_TOLL, and `tail` is by slot too.

    The trips `first[k]` to `first[k + 1]` start at `root[k]`. Trip t has the exits `exits[t, 0]` to
    `exits[t, 1]`.
    """

    star: Star
    tail: Ids
    root: Ints
    first: Ints
    exits: IntTable
    exit_node: Ids
    exit_cost: Ints

    def where(self, chosen: Flags) -> "Skeleton":
        """The same for some of the trips."""
        return self._replace(first=np.append(0, np.cumsum(chosen))[self.first], exits=self.exits[chosen])


def few_toll_arcs(graph: Graph, trips: ByOrigin) -> bool:
    """Whether a skeleton of the toll arcs is quicker to search than the network, and worth making."""
    tolls, origins = len(graph.toll_arcs), len(trips.origin)
    # About a quarter of all the possible joins and exits turn out to be of use.
    joins, exits = tolls * tolls // 4, tolls * len(trips.destination) // 4
    quicker = joins + exits // origins < JOINS_PER_ARC * graph.arc_count
    return quicker and exits < MOST_EXITS and tolls < graph.node_count // 8


def skeleton_of(graph: Graph, trips: ByOrigin, threads: int) -> Skeleton:
    """Twins are left out, so the toll of a capped arc must be kept at its cap or below."""
    if few_toll_arcs(graph, trips):
        return of_toll_arcs(graph, trips, threads)
    return _without_dead_ends(graph, trips)


def _star(
    node_count: int, tail: Ids | Ints, head: Ids | Ints, cost: Ints, toll: Ids | Ints
) -> tuple[Star, Ids]:
    tail, head = tail.astype(np.int32), head.astype(np.int32)
    begin, _, end, nodes, order, costs = group_arcs(
        node_count, tail, head, cost, np.zeros(len(tail), np.bool_)
    )
    return Star(begin, end, nodes, toll[order].astype(np.int32), costs), tail[order]


def _without_dead_ends(graph: Graph, trips: ByOrigin) -> Skeleton:
    """No route passes through a zone or a node with one neighbour, so the arcs into those become exits."""
    count, nodes = graph.arc_count, graph.node_count
    tail, head, cost, tolled = (
        column[:count] for column in (graph.tail, graph.head, graph.cost, graph.tolled)
    )
    lowest, highest = np.full(nodes, nodes), np.full(nodes, -1)
    for near, far in ((tail, head), (head, tail)):
        np.minimum.at(lowest, near, far)
        np.maximum.at(highest, near, far)
    dead_end = (lowest == highest) | (np.bincount(tail, minlength=nodes) == 0)
    dead_end[head[tolled]] = False
    kept, toll = ~dead_end[head], np.where(tolled, np.cumsum(tolled) - 1, NO_TOLL)
    star, tails = _star(nodes, tail[kept], head[kept], cost[kept], toll[kept])
    # Every other node is its own exit, at no cost.
    others = np.flatnonzero(~dead_end).astype(np.int32)
    into, _ = _star(
        nodes, np.append(head[~kept], others), np.append(tail[~kept], others),
        np.append(cost[~kept], np.zeros(len(others), np.int64)), np.zeros(count + nodes, np.int32),
    )  # fmt: skip
    exits = np.column_stack([into.begin, into.end]).astype(np.int64)[trips.destination]
    return Skeleton(star, tails, trips.origin, trips.first, exits, into.node, into.cost)


def of_toll_arcs(graph: Graph, trips: ByOrigin, threads: int) -> Skeleton:
    """Node a is the head of toll arc a, and the origins follow. An arc into node a ends with toll arc a."""
    arcs, count = graph.toll_arcs, graph.arc_count
    tails, free = graph.tail[arcs], np.flatnonzero(~graph.tolled[:count])
    outward, _ = _star(graph.node_count, graph.tail[free], graph.head[free], graph.cost[free], free)
    goals, goal_of = np.unique(trips.destination, return_inverse=True)
    sources, targets = np.append(graph.head[arcs], trips.origin), np.append(tails, goals).astype(np.int64)

    def rows(low: int, high: int) -> list[Ints]:
        return [
            shortest_tree(outward, node, NO_POTENTIAL, INFINITE)[0][targets]
            for node in sources[low:high].tolist()
        ]

    table = np.array([row for part in in_ranges(rows, len(sources), threads, count) for row in part])
    to_tail, to_goal = table[:, : len(arcs)], np.ascontiguousarray(table[:, len(arcs) :].T)
    roots = np.arange(len(arcs), len(sources), dtype=np.int64)

    def star_of(tail: Ints, head: Ints) -> tuple[Star, Ids]:
        return _star(len(sources), tail, head, to_tail[tail, head] + graph.cost[arcs][head], head)

    every_join, _ = star_of(*np.nonzero(to_tail < INFINITE))
    untolled = np.array(
        [shortest_tree(every_join, root, NO_POTENTIAL, INFINITE)[0][: len(arcs)] for root in roots.tolist()]
    )
    # A join is of use only if it lets some origin reach the next toll arc sooner than it could toll-free.
    useful = to_tail < INFINITE
    for arc in range(len(arcs)):
        useful[arc] &= (untolled[:, arc, None] + to_tail[arc] < to_tail[len(arcs) :]).any(axis=0)
    exits = _exits(untolled, to_goal, trips.first, goal_of)
    star, tail = star_of(*np.nonzero(useful))
    return Skeleton(star, tail, roots, trips.first, *exits)


@kernel
def _exits(untolled: IntTable, to_goal: IntTable, first: Ints, goal_of: Ints) -> tuple[Ints, Ids, Ints]:
    """Each trip's exits: from its origin, and from the toll arcs by which it could beat that."""
    arcs, exits = untolled.shape[1], np.zeros((len(goal_of), 2), np.int64)
    nodes, costs = np.empty(0, np.int32), np.empty(0, np.int64)
    for writing in (False, True):  # The first pass only counts.
        size = 0
        for origin in range(len(untolled)):
            for trip in range(first[origin], first[origin + 1]):
                onward, exits[trip, 0] = to_goal[goal_of[trip]], size
                for node in range(arcs + 1):
                    if node == arcs or untolled[origin, node] + onward[node] < onward[arcs + origin]:
                        if writing:
                            nodes[size] = node if node < arcs else arcs + origin
                            costs[size] = onward[nodes[size]]
                        size += 1
                exits[trip, 1] = size
        if not writing:
            nodes, costs = np.empty(size, np.int32), np.empty(size, np.int64)
    return exits, nodes, costs
