"""NetworkX's node-link JSON."""

from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.graph_data import Edge, GraphData, graph_draft, name_of
from maxtoll.formats.registry import Format
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.model.values import as_flag

NAME = "node-link JSON"
_OWN_KEYS = ("name", "commodities", "tags")


def _document(document: Any, reading: Reading) -> Draft | None:
    """The native format may have nodes and edges too, but no `directed` and no `source`."""
    if type(document) is not dict or "nodes" not in document:
        return None
    edges = document.get("edges", document.get("links"))
    if not isinstance(edges, list):
        return None
    if "directed" not in document and not any(
        isinstance(edge, dict) and "source" in edge for edge in edges[:1]
    ):
        return None
    reading.understood.format = NAME
    return graph_draft(_graph(document, edges), reading)


def _graph(document: dict[str, Any], edges: list[Any]) -> GraphData:
    attributes, nodes = document.get("graph", {}), document["nodes"]
    if not isinstance(attributes, dict):
        raise InputError("'graph' must be an object")
    if not isinstance(nodes, list) or not all(isinstance(node, dict) and "id" in node for node in nodes):
        raise InputError("'nodes' must be a list of objects, each with an 'id'")
    graph = GraphData(
        {name_of(node["id"]): node for node in nodes},
        attributes=attributes | {key: document[key] for key in _OWN_KEYS if key in document},
    )
    directed = as_flag(document.get("directed", True), "directed")
    for position, edge in enumerate(edges):
        for end in ("source", "target"):
            if not isinstance(edge, dict) or edge.get(end) is None:
                raise InputError(f"{end} is missing", f"edge {position}")
        own = {key: value for key, value in edge.items() if key not in ("source", "target", "key")}
        graph.edges.append(Edge(name_of(edge["source"]), name_of(edge["target"]), own, directed))
    return graph


FORMATS = [Format(name=NAME, document=_document)]
