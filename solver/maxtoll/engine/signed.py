"""Cheapest routes when some tolls are negative, which is rare enough to leave to NetworkX."""

import math

import networkx as nx
import numpy as np

from maxtoll.engine.graph import Graph
from maxtoll.errors import InputError
from maxtoll.model.numbers import INFINITE, Ids, Ints


def signed_tree(graph: Graph, root: int, toll: Ints) -> tuple[Ints, Ids]:
    """The tolls paid on the way to each node and its last arc, as `priced_tree` gives them."""
    choices = nx.DiGraph()
    choices.add_node(root)
    columns = graph.tail.tolist(), graph.head.tolist(), graph.cost.tolist(), toll.tolist()
    for arc, (tail, head, cost, charge) in enumerate(zip(*columns, strict=True)):
        # Among routes of equal price, the one that costs least before tolls pays most.
        weight = (cost + charge) * INFINITE + cost
        known = choices.get_edge_data(tail, head, {}).get("weight", math.inf)
        if charge < INFINITE and weight < known:
            choices.add_edge(tail, head, weight=weight, arc=arc)
    try:
        before, lengths = nx.bellman_ford_predecessor_and_distance(choices, root)
    except nx.NetworkXUnbounded:
        raise InputError("these negative tolls pay travellers to drive round a cycle") from None
    paid, parent = np.zeros(graph.node_count, np.int64), np.full(graph.node_count, -1, np.int32)
    tight = nx.DiGraph((tail, head) for head, tails in before.items() for tail in tails)
    for tail, head in nx.bfs_edges(tight, root) if root in tight else ():
        priced, base = divmod(lengths[head], INFINITE)
        paid[head], parent[head] = priced - base, choices[tail][head]["arc"]
    return paid, parent
