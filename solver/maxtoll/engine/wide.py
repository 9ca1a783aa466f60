"""Assignment when tolls are negative, or amounts have more digits than 64 bits hold.

Routes are ordered by one unbounded integer: their cost with tolls first, and their cost without second, up or
down as ties go. The search takes that integer a digit at a time, as in Gabow's scaling algorithm,
and so runs in 64 bits.
"""

from collections.abc import Mapping

import numpy as np

from maxtoll.engine.assignment import ByOrigin, append_paths
from maxtoll.engine.graph import Graph
from maxtoll.engine.trees import Star, shortest_tree
from maxtoll.errors import InputError
from maxtoll.model.network import Amounts
from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints, IntTable
from maxtoll.model.paths import Paths
from maxtoll.runtime.kernels import kernel, subroutine
from maxtoll.runtime.threads import in_ranges


def assign_widely(
    graph: Graph,
    trips: ByOrigin,
    amounts: Amounts,
    tolls: Mapping[int, int],
    listed: Flags,
    threads: int,
    against: bool = False,
) -> tuple[Paths, Flags]:
    """Each trip's listed arcs, and whether it has a route. An arc with no entry in `tolls` is closed."""
    radix = sum(amounts.cost.tolist()) + 2
    weights = {
        arc: (cost + tolls.get(arc, 0)) * radix + (-cost if against else cost)
        for arc, (cost, tolled) in enumerate(zip(amounts.cost.tolist(), graph.tolled.tolist(), strict=False))
        if not tolled or arc in tolls
    }
    if min(weights.values(), default=0) < 0:
        weights = _without_negatives(graph, weights, trips.origin.tolist())
    # A reduced cost is cut off at the number of nodes, and is then shifted up by one digit.
    bits = 60 - (graph.node_count + 1).bit_length()
    places = range(max(weights.values(), default=0).bit_length() // bits, -1, -1)
    digits = np.full((len(places), len(graph.tail)), INFINITE)
    for row, place in enumerate(places):
        digits[row, list(weights)] = [(weight >> place * bits) % 2**bits for weight in weights.values()]
    digits = np.ascontiguousarray(digits[:, graph.forward.arc])

    def some(low: int, high: int) -> tuple[Paths, Flags]:
        start, arcs, arrives = _assign(graph.forward, graph.tail, digits, bits, listed, trips, low, high)
        return Paths(start, arcs), arrives

    paths, arrives = zip(*in_ranges(some, len(trips.origin), threads, digits.size), strict=True)
    return Paths.joined(paths), np.concatenate(arrives)


def _without_negatives(graph: Graph, weights: dict[int, int], origins: list[int]) -> dict[int, int]:
    """Johnson's weights, which order routes alike. Arcs that no origin reaches are left out."""
    import networkx as nx

    tails, heads, links = graph.tail.tolist(), graph.head.tolist(), nx.MultiDiGraph()
    links.add_weighted_edges_from((tails[arc], heads[arc], weight) for arc, weight in weights.items())
    links.add_weighted_edges_from(("source", origin, 0) for origin in origins)
    try:
        level = nx.single_source_bellman_ford_path_length(links, "source")
    except nx.NetworkXUnbounded:
        raise InputError("these negative tolls pay travellers to drive round a cycle") from None
    return {
        arc: weight + level[tails[arc]] - level[heads[arc]]
        for arc, weight in weights.items()
        if tails[arc] in level
    }


@subroutine
def _tree(star: Star, root: int, digits: IntTable, bits: int) -> tuple[Ints, Ids]:
    """After each digit, an arc's reduced cost says how far it is from being on a shortest path.

    The later digits of a path add up to less than the number of nodes, so an arc that far off is out.
    """
    nodes, reduced = len(star.begin), digits[0].copy()
    search, unaimed = Star(star.begin, star.end, star.node, star.arc, reduced), np.empty(0, np.int64)
    distance, parent = shortest_tree(search, root, unaimed, INFINITE)
    for row in range(1, len(digits)):
        for tail in range(nodes):
            for slot in range(star.begin[tail], star.end[tail]):
                excess = reduced[slot] + distance[tail] - distance[star.node[slot]]
                is_out = excess >= nodes or max(reduced[slot], distance[tail]) == INFINITE
                reduced[slot] = INFINITE if is_out else (excess << bits) + digits[row, slot]
        distance, parent = shortest_tree(search, root, unaimed, INFINITE)
    return distance, parent


@kernel
def _assign(
    star: Star, tail: Ids, digits: IntTable, bits: int, listed: Flags, trips: ByOrigin, low: int, high: int
) -> tuple[Ints, Ids, Flags]:
    offset, count = trips.first[low], trips.first[high] - trips.first[low]
    start, arcs, arrives = np.zeros(count + 1, np.int64), np.empty(0, np.int32), np.empty(count, np.bool_)
    for group in range(low, high):
        goals, at = (
            trips.destination[trips.first[group] : trips.first[group + 1]],
            trips.first[group] - offset,
        )
        distance, parent = _tree(star, trips.origin[group], digits, bits)
        for each, goal in enumerate(goals):
            arrives[at + each] = distance[goal] < INFINITE
        arcs = append_paths(parent, tail, listed, goals, start[at:], arcs)
    return start, arcs[: start[-1]], arrives
