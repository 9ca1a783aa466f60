"""Karp and Orlin's parametric shortest paths, for tolls that are one rate times the arcs' weights.

As the rate rises, an origin's shortest-path tree changes one arc at a time, always toward routes of less
weight. Between these breakpoints, revenue is linear in the rate.
"""

import heapq

import numpy as np

from maxtoll.model.numbers import INFINITE, Floats, Ids, Ints
from maxtoll.routing.assignment import ByOrigin
from maxtoll.routing.dijkstra import NO_ARC, Star, shortest_tree
from maxtoll.routing.graph import Graph
from maxtoll.runtime.kernels import kernel, subroutine, widened


def breakpoints(
    graph: Graph, trips: ByOrigin, demands: Floats, weights: Ints, last: float, origins: Ints
) -> tuple[Floats, Floats]:
    """For some `origins`, by position: the rates at which the revenue's slope falls, and by how much.

    `weights` has one for every arc, and INFINITE closes one. What is still paid at the rate `last` is given
    as a breakpoint at infinity.
    """
    open_arcs = graph.forward._replace(
        cost=np.where(weights < INFINITE, graph.cost, INFINITE)[graph.forward.arc]
    )
    return _breakpoints(
        open_arcs, graph.backward, graph.tail, graph.head, graph.cost, weights, trips, demands, last, origins
    )


@subroutine
def _subtree(root: int, forward: Star, parent: Ids, nodes: Ids) -> int:
    """List the root and the nodes below it, each after its parent, and count them."""
    nodes[0], done, count = root, 0, 1
    while done < count:
        for slot in range(forward.begin[nodes[done]], forward.end[nodes[done]]):
            if parent[forward.node[slot]] == forward.arc[slot]:
                nodes[count], count = forward.node[slot], count + 1
        done += 1
    return count


@kernel
def _breakpoints(
    forward: Star, backward: Star, tail: Ids, head: Ids, cost: Ints, weights: Ints,
    trips: ByOrigin, demands: Floats, last: float, origins: Ints,
) -> tuple[Floats, Floats]:  # fmt: skip
    rates, falls, nodes = [0.0][:0], [0.0][:0], np.empty(len(forward.begin), np.int32)
    for group in origins:
        length, parent = shortest_tree(forward, trips.origin[group], np.empty(0, np.int64), INFINITE)
        weight, ending, due = np.zeros(len(nodes), np.int64), np.zeros(len(nodes)), np.full(len(tail), -1.0)
        for trip in range(trips.first[group], trips.first[group + 1]):
            ending[trips.destination[trip]] += demands[trip]
        count, heap = _subtree(trips.origin[group], forward, parent, nodes), [(0.0, 0)][:0]
        for at in range(1, count):
            weight[nodes[at]] = weight[tail[parent[nodes[at]]]] + weights[parent[nodes[at]]]
        while count:
            for at in range(2 * count):  # The arcs at the nodes that have moved enter the tree at new rates.
                node, star = nodes[at // 2], forward if at % 2 else backward
                for slot in range(star.begin[node], star.end[node]):
                    arc = widened(star.arc[slot])
                    saved, rate = weight[head[arc]] - weight[tail[arc]] - weights[arc], -1.0
                    if saved > 0 and length[tail[arc]] < INFINITE:
                        rate = max(0.0, (length[tail[arc]] + cost[arc] - length[head[arc]]) / saved)
                    if rate != due[arc] and 0 <= rate <= last:
                        heapq.heappush(heap, (rate, arc))
                    due[arc] = rate
            count = 0
            while heap and not count:
                rate, pivot = heapq.heappop(heap)
                if rate == due[pivot]:
                    extra = length[tail[pivot]] + cost[pivot] - length[head[pivot]]
                    less, demand = weight[head[pivot]] - weight[tail[pivot]] - weights[pivot], 0.0
                    parent[head[pivot]] = pivot
                    count = _subtree(head[pivot], forward, parent, nodes)
                    for at in range(count):
                        length[nodes[at]] += extra
                        weight[nodes[at]] -= less
                        demand += ending[nodes[at]]
                    if demand:
                        rates.append(rate)
                        falls.append(demand * less)
        for node in range(len(nodes)):
            if ending[node] and weight[node] and parent[node] != NO_ARC:
                rates.append(np.inf)
                falls.append(ending[node] * weight[node])
    return np.array(rates), np.array(falls)
