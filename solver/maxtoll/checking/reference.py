"""A slow, plain router on NetworkX and unbounded integers.

It serves `maxtoll verify`, negative tolls, and amounts with more digits than 64 bits hold.
"""

from collections import defaultdict
from collections.abc import Mapping

import networkx as nx
from cachetools import LRUCache

from maxtoll.checking.routing import Cheapest
from maxtoll.errors import CheckError
from maxtoll.model.network import Amounts, Network
from maxtoll.model.numbers import Ints

# Jobs that share a network and an origin share two of their three searches. So many distances are kept.
KEPT_DISTANCES = 500_000


class ReferenceRouter:
    """Every arc into zone z leads to the node -1 - z, which no arc leaves."""

    def __init__(self, network: Network, amounts: Amounts | None = None, against: bool = False) -> None:
        self.tie = -1 if against else 1
        amounts = amounts or network.amounts
        self.arrival = {zone: -1 - zone for zone in network.zones}
        heads = [self.arrival.get(head, head) for head in network.head.tolist()]
        unlisted = [
            amounts.cap_of(arc) if tolled else 0 for arc, tolled in enumerate(network.tolled.tolist())
        ]
        self.arcs = list(zip(network.tail.tolist(), heads, amounts.cost.tolist(), unlisted, strict=True))
        self.between = defaultdict(list)
        for arc, (tail, head, *_) in enumerate(self.arcs):
            self.between[tail, head].append(arc)
        # One integer orders routes by cost with tolls first, and by cost without them second.
        self.radix = sum(amounts.cost.tolist()) + 2
        self.untolled, self.closed = nx.DiGraph(), nx.DiGraph()
        for graph, tolls in ((self.untolled, None), (self.closed, dict[int, int]())):
            graph.add_nodes_from(range(len(network.nodes)))
            self._weigh(graph, list(self.between), tolls)
        self._kept: LRUCache[tuple[bool, int], dict[int, int]] = LRUCache(
            max(2, KEPT_DISTANCES // len(network.nodes))
        )

    def cheapest(self, tolls: Mapping[int, int] | None, origins: Ints, destinations: Ints) -> Cheapest:
        found, by_origin = Cheapest([None] * len(origins), [0] * len(origins)), defaultdict(list)
        for position, (origin, goal) in enumerate(zip(origins.tolist(), destinations.tolist(), strict=True)):
            by_origin[origin].append((position, goal if goal == origin else self.arrival.get(goal, goal)))
        opened = [self.arcs[arc][:2] for arc in tolls or ()]
        self._weigh(self.closed, opened, tolls)
        try:
            for origin, members in by_origin.items():
                lengths = self._lengths(origin, tolls)
                for position, goal in members:
                    if goal in lengths:
                        priced, found.base[position] = divmod(self.tie * lengths[goal], self.radix)
                        found.priced[position] = self.tie * priced
        finally:
            self._weigh(self.closed, opened, {})
        return found

    def _weigh(
        self, graph: nx.DiGraph, edges: list[tuple[int, int]], tolls: Mapping[int, int] | None
    ) -> None:
        """Give each edge the weight of the cheapest open arc that it stands for, or remove it."""
        for edge in edges:
            weights = []
            for arc in self.between[edge]:
                *_, cost, unlisted = self.arcs[arc]
                toll = 0 if tolls is None else tolls.get(arc, unlisted)
                if toll is not None:
                    weights.append((cost + toll) * self.radix + self.tie * cost)
            if weights:
                graph.add_edge(*edge, weight=min(weights))
            elif graph.has_edge(*edge):
                graph.remove_edge(*edge)

    def _lengths(self, origin: int, tolls: Mapping[int, int] | None) -> dict[int, int]:
        graph = self.untolled if tolls is None else self.closed
        if not tolls:
            key = tolls is None, origin
            if key not in self._kept:
                self._kept[key] = nx.single_source_dijkstra_path_length(graph, origin)
            return self._kept[key]
        if min(tolls.values()) >= 0:
            return dict(nx.single_source_dijkstra_path_length(graph, origin))
        try:
            return dict(nx.single_source_bellman_ford_path_length(graph, origin))
        except nx.NetworkXUnbounded:
            raise CheckError("the subsidies pay travellers to drive round a cycle") from None
