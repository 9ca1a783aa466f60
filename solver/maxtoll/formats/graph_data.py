"""A graph with attributes, as GraphML, node-link JSON and NetworkX all hold one, and the network in it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from maxtoll.errors import InputError
from maxtoll.formats.files import documents
from maxtoll.formats.native import listed_commodities
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import Surroundings, draft_of
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.formats.tabular.nodes import Nodes
from maxtoll.formats.tabular.table import members, table_of_objects
from maxtoll.model.values import Node, as_node, as_number
from maxtoll.text import shown

Attributes = dict[Any, Any]


class Edge(NamedTuple):
    source: Node
    target: Node
    attributes: Attributes
    directed: bool


@dataclass
class GraphData:
    nodes: dict[Node, Attributes] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    attributes: Attributes = field(default_factory=dict)


def name_of(node: object) -> Node:
    node = tuple(node) if isinstance(node, list) else node
    return as_node(str(node) if isinstance(node, tuple | frozenset | bool) else node, "a node")


def graph_draft(graph: GraphData, reading: Reading) -> Draft:
    for edge in graph.edges:
        graph.nodes.setdefault(edge.source, {})
        graph.nodes.setdefault(edge.target, {})
    edges, defaults = graph.edges, graph.attributes.get("edge_default")
    with suppress(InputError):  # A graph that maxtoll wrote keeps its arcs' ids.
        edges = sorted(edges, key=lambda edge: as_number(edge.attributes.get("arc"), "arc"))
    rank = {node: at for at, node in enumerate(graph.nodes)}
    arcs = [(*ends, edge.attributes) for edge in edges for ends in _ways(edge, rank)]
    reading.understood.two_way = len(arcs) - len(edges)
    base = defaults if isinstance(defaults, dict) else {}
    table = table_of_objects([{**base, **attributes} for *_, attributes in arcs], "edge")
    # No attribute may pass for one of the two columns of the nodes.
    names = [
        f"{name} of edge" if columns.simplified(name) in ("from", "to") else name for name in table.names
    ]
    table.names = ["from", "to", *names]
    table.rows = [[*arc[:2], *row] for arc, row in zip(arcs, table.rows, strict=True)]
    table.place = lambda row: f"edge {shown(arcs[row][0])} to {shown(arcs[row][1])}"
    table.crs = str(crs)[:200] if (crs := graph.attributes.get("crs")) else None
    described = [{**_position(each), "node": node} for node, each in graph.nodes.items()]
    nodes = Nodes().add(table_of_objects(described, "node"), reading)
    draft = draft_of(table, reading, Surroundings(nodes, list(graph.nodes), one_way=True))
    commodities, tags = (_unpacked(graph.attributes.get(key)) for key in ("commodities", "tags"))
    draft.commodities = (
        None if commodities is None else lambda: listed_commodities(commodities, draft.network)
    )
    draft.name, draft.tags = graph.attributes.get("name") or None, tags if isinstance(tags, dict) else {}
    return draft


def _ways(edge: Edge, rank: dict[Node, int]) -> Iterator[tuple[Node, Node]]:
    """When OSMnx makes a graph undirected, it keeps the way that a one-way street runs in `from` and `to`."""
    source, target, attributes, directed = edge
    if directed:
        yield source, target
    elif any(str(each).lower() in ("true", "yes", "1") for each in members(attributes.get("oneway"))):
        ends = [attributes.get("from"), attributes.get("to")]
        if None in ends or {name_of(end) for end in ends} != {source, target}:
            raise InputError(
                "it has 'oneway', but no 'from' and 'to' to say which way; use the directed graph",
                f"edge {shown(source)} to {shown(target)}",
            )
        yield name_of(ends[0]), name_of(ends[1])
    else:
        first, second = sorted((source, target), key=rank.__getitem__)
        yield from ((first, second), (second, first))


def _position(attributes: Attributes) -> Attributes:
    kept = {key: value for key, value in attributes.items() if columns.simplified(str(key)) != "node"}
    position: Any = attributes.get("pos")
    if not isinstance(position, str | dict) and hasattr(position, "__len__") and len(position) == 2:
        return kept | dict(zip("xy", position, strict=True))
    return kept


def _unpacked(value: Any) -> Any:
    """GraphML has no lists or objects, so it holds them as JSON text."""
    return documents.parse(value) if isinstance(value, str) else value
