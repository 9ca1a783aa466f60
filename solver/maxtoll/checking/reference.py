"""A slow, plain router on NetworkX and unbounded integers, for `maxtoll verify` and for subsidies."""

from collections.abc import Mapping
from functools import lru_cache

import networkx as nx

from maxtoll.checking.routing import Cheapest, Pairs
from maxtoll.errors import CheckError
from maxtoll.model.network import Network


class ReferenceRouter:
    def __init__(self, network: Network) -> None:
        self.zones = set(network.zones)
        self.graph = nx.DiGraph()
        columns = network.tail.tolist(), network.head.tolist(), network.cost.tolist()
        for arc, (tail, head, cost) in enumerate(zip(*columns, strict=True)):
            if not self.graph.has_edge(tail, head):
                self.graph.add_edge(tail, head, arcs=[])
            unlisted = network.cap_of(arc) if network.tolled[arc] else 0
            self.graph[tail][head]["arcs"].append((arc, cost, unlisted))
        # One integer orders routes by cost with tolls first, and by cost without them second.
        self.radix = sum(columns[2]) + 1
        self._fixed = lru_cache(maxsize=max(2, 500_000 // len(network.nodes)))(self._under_fixed)

    def cheapest(self, tolls: Mapping[int, int] | None, pairs: Pairs) -> list[Cheapest]:
        found: list[Cheapest] = [None] * len(pairs)
        origin = None
        for position in sorted(range(len(pairs)), key=pairs.__getitem__):
            if pairs[position][0] != origin:
                origin = pairs[position][0]
                lengths = self._lengths(origin, tolls) if tolls else self._fixed(origin, tolls is None)
            if pairs[position][1] in lengths:
                found[position] = divmod(lengths[pairs[position][1]], self.radix)
        return found

    def _under_fixed(self, origin: int, all_zero: bool) -> dict[int, int]:
        return self._lengths(origin, None if all_zero else {})

    def _lengths(self, origin: int, tolls: Mapping[int, int] | None) -> dict[int, int]:
        def weight(tail: int, head: int, edge: dict[str, list[tuple[int, int, int | None]]]) -> int | None:
            if (tail in self.zones and tail != origin) or (head == origin and head in self.zones):
                return None
            best = None
            for arc, cost, unlisted in edge["arcs"]:
                toll = 0 if tolls is None else tolls.get(arc, unlisted)
                if toll is not None and (best is None or (cost + toll) * self.radix + cost < best):
                    best = (cost + toll) * self.radix + cost
            return best

        if not tolls or min(tolls.values()) >= 0:
            return dict(nx.single_source_dijkstra_path_length(self.graph, origin, weight=weight))
        usable = nx.subgraph_view(
            self.graph, filter_edge=lambda u, v: weight(u, v, self.graph[u][v]) is not None
        )
        try:
            return dict(nx.single_source_bellman_ford_path_length(usable, origin, weight=weight))
        except nx.NetworkXUnbounded:
            raise CheckError("the subsidies pay travellers to drive round a cycle") from None
