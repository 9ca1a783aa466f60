"""Assignment in arbitrary precision, for negative tolls and for amounts that 64 bits cannot hold.

Routes are ordered lexicographically by (cost + toll, +/-cost), packed into one integer. Gabow's scaling
algorithm takes that integer a digit at a time, so each search runs in 64 bits.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxtoll.errors import InputError
from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints, IntTable
from maxtoll.model.paths import Paths
from maxtoll.routing.assignment import Assignment, ByOrigin, append_paths, assign
from maxtoll.routing.dijkstra import Star, shortest_tree
from maxtoll.routing.graph import Graph
from maxtoll.runtime.kernels import kernel
from maxtoll.runtime.threads import in_ranges


def assign_exactly(
    graph: Graph,
    trips: ByOrigin,
    cost: NDArray[Any],
    tolls: Mapping[int, int],
    listed: Flags,
    threads: int,
    against: bool = False,
) -> Assignment:
    """In 64 bits where that is enough. `cost` leaves out the twins, and arcs not in `tolls` are closed."""
    is_open, total = ~graph.tolled, int(cost.sum())
    is_open[graph.arc_count :], is_open[list(tolls)] = False, True
    fits = min(tolls.values(), default=0) >= 0 and total + sum(tolls.values()) < INFINITE
    padded, prices = np.zeros((2, len(is_open)), np.int64 if fits else object)
    padded[: len(cost)], prices[list(tolls)] = cost, list(tolls.values())
    if fits:
        return assign(graph, trips, padded, np.where(is_open, prices, INFINITE), listed, threads, against)
    radix, sign = (total + 1, -1 if against else 1) if any(tolls.values()) else (1, 0)
    weights, level = (padded + prices) * radix + sign * padded, np.zeros(graph.node_count, object)
    if (weights[is_open] < 0).any():
        level = _potentials(graph, weights, is_open, trips.origin)
        weights += level[graph.tail] - level[graph.head]
    # A reduced cost is cut off at the number of nodes, and is then shifted up by one digit.
    bits = 60 - (graph.node_count + 1).bit_length()
    shifts = range(max(weights[is_open], default=0).bit_length() // bits * bits, -1, -bits)
    digits = np.array(
        [np.where(is_open, (weights >> shift) & (2**bits - 1), INFINITE) for shift in shifts], np.int64
    )
    digits = np.ascontiguousarray(digits[:, graph.forward.arc])

    def some(low: int, high: int) -> Assignment:
        start, arcs, found = _assign(graph.forward, graph.tail, digits, bits, listed, trips, low, high)
        weight = sum(row.astype(object) << shift for row, shift in zip(found, shifts, strict=True))
        return Assignment(found[0] < INFINITE, np.asarray(weight), found[0], Paths(start, arcs))

    arrives, weight, _, paths = Assignment.joined(in_ranges(some, len(trips.origin), threads, digits.size))
    weight = weight + level[trips.destination] - np.repeat(level[trips.origin], np.diff(trips.first))
    priced = -(-weight // radix) if sign < 0 else weight // radix
    paid = priced - sign * (weight - priced * radix) if sign else 0 * priced
    return Assignment(arrives, priced * arrives, paid * arrives, paths)


def _potentials(graph: Graph, weights: NDArray[Any], is_open: Flags, origins: Ints) -> NDArray[Any]:
    """Johnson's potentials, which make all weights 0 or more. Arcs that no origin reaches are closed."""
    import networkx as nx

    links = nx.MultiDiGraph()
    links.add_weighted_edges_from(
        zip(*(each[is_open].tolist() for each in (graph.tail, graph.head, weights)), strict=True)
    )
    links.add_weighted_edges_from((-1, origin, 0) for origin in origins.tolist())
    try:
        found = nx.single_source_bellman_ford_path_length(links, -1)
    except nx.NetworkXUnbounded:
        raise InputError("these negative tolls pay travellers to drive round a cycle") from None
    is_open &= np.isin(graph.tail, list(found))
    return np.array([found.get(node, 0) for node in range(graph.node_count)], object)


@kernel
def _assign(
    star: Star, tail: Ids, digits: IntTable, bits: int, listed: Flags, trips: ByOrigin, low: int, high: int
) -> tuple[Ints, Ids, IntTable]:
    """The paths, and what each digit adds to each trip's weight.

    After each digit, an arc's reduced cost says how far it is from being on a shortest path. The later digits
    of a path add up to less than the number of nodes, so an arc that far off is ruled out.
    """
    offset, count, nodes = trips.first[low], trips.first[high] - trips.first[low], len(star.begin)
    start, arcs, found = (
        np.zeros(count + 1, np.int64),
        np.empty(0, np.int32),
        np.empty((len(digits), count), np.int64),
    )
    for group in range(low, high):
        first, last, reduced = trips.first[group], trips.first[group + 1], digits[0].copy()
        search, unaimed = Star(star.begin, star.end, star.node, star.arc, reduced), np.empty(0, np.int64)
        for row in range(len(digits)):
            distance, parent = shortest_tree(search, trips.origin[group], unaimed, INFINITE)
            for trip in range(first, last):
                found[row, trip - offset] = distance[trips.destination[trip]]
            for node in range(nodes if row + 1 < len(digits) else 0):
                for slot in range(star.begin[node], star.end[node]):
                    excess = reduced[slot] + distance[node] - distance[star.node[slot]]
                    is_out = excess >= nodes or max(reduced[slot], distance[node]) == INFINITE
                    reduced[slot] = INFINITE if is_out else (excess << bits) + digits[row + 1, slot]
        arcs = append_paths(
            parent, tail, listed, trips.destination[first:last], start[first - offset :], arcs
        )
    return start, arcs[: start[-1]], found
