"""A slow, plain router on NetworkX and unbounded integers. It serves `maxtoll verify`, and negative tolls."""

from collections import defaultdict
from contextlib import suppress
from math import inf
from typing import Any

import networkx as nx

from maxtoll.checking.compiled import Found, Prices
from maxtoll.errors import CheckError
from maxtoll.model.network import Network
from maxtoll.model.numbers import Ints


def _graph(network: Network) -> nx.DiGraph:
    """Each edge lists the arcs that it stands for.

    Arcs into zone z lead to the node -1 - z, which none leaves.
    """
    graph, zones = nx.DiGraph(), set(network.zones)
    graph.add_nodes_from([*range(len(network.nodes)), *(-1 - zone for zone in zones)])
    for arc, (tail, head) in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)):
        graph.add_edge(tail, end := -1 - head if head in zones else head)
        graph[tail][end].setdefault("arcs", []).append(arc)
    return graph


def route_plainly(network: Network, prices: Prices, origins: Ints, destinations: Ints) -> Found:
    graph, cost, tolled, tolls = (
        network.derived(_graph),
        prices.cost.tolist(),
        network.tolled.tolist(),
        prices.tolls,
    )
    # One integer orders routes by their cost with tolls first, and by the tie rule second.
    radix, tie, by_origin = sum(cost) + 2, -1 if prices.against else 1, defaultdict(list)
    is_subsidised, found = min((tolls or {}).values(), default=0) < 0, list[tuple[int | None, int]]()

    def weight(_: int, __: int, edge: dict[str, Any]) -> float | None:
        least = inf if is_subsidised else None
        for arc in edge["arcs"]:
            if (toll := tolls.get(arc) if tolls is not None and tolled[arc] else 0) is not None:
                own = (cost[arc] + toll) * radix + tie * cost[arc]
                least = own if least is None or own < least else least
        return least

    for at, (origin, goal) in enumerate(zip(origins.tolist(), destinations.tolist(), strict=True)):
        by_origin[origin].append((at, -1 - goal if goal != origin and -1 - goal in graph else goal))
        found.append((None, 0))
    for origin, members in by_origin.items():
        lengths = {}
        try:
            if is_subsidised:
                lengths = nx.single_source_bellman_ford_path_length(graph, origin, weight)
            elif len(members) > 1:
                lengths = nx.single_source_dijkstra_path_length(graph, origin, weight=weight)
            else:
                with suppress(nx.NetworkXNoPath):
                    lengths = {
                        members[0][1]: nx.bidirectional_dijkstra(graph, origin, members[0][1], weight)[0]
                    }
        except nx.NetworkXUnbounded:
            raise CheckError("the subsidies pay travellers to drive round a cycle") from None
        for at, goal in (each for each in members if lengths.get(each[1], inf) < inf):
            priced, length = divmod(tie * lengths[goal], radix)
            found[at] = length, tie * priced - length
    return found
