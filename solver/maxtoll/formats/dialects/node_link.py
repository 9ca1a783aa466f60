"""NetworkX's node-link JSON."""

from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.registry import Format, Reading
from maxtoll.formats.tabular.assembly import Draft
from maxtoll.model.values import Node, as_flag

_OWN_KEYS = ("name", "commodities", "tags")


def _document(document: Any, reading: Reading) -> Draft | None:
    """The native format may have nodes and edges too, but no `directed` and no `source`."""
    edges = (
        document.get("edges", document.get("links"))
        if type(document) is dict and "nodes" in document
        else None
    )
    if not isinstance(edges, list):
        return None
    if "directed" not in document and not any(
        isinstance(edge, dict) and "source" in edge for edge in edges[:1]
    ):
        return None
    from maxtoll.formats.graphs import graph_draft  # NetworkX is slow to import.

    return graph_draft(_graph(document), reading.options, reading.toll_arcs())


def _graph(document: dict[str, Any]) -> Any:
    import networkx as nx

    from maxtoll.formats.graphs import PLACE, name_of

    key = "edges" if "edges" in document else "links"
    edges = document[key]
    if not isinstance(edges, list) or not isinstance(document.get("graph", {}), dict):
        raise InputError(f"'{key}' must be a list, and 'graph' an object")
    for position, edge in enumerate(edges):
        for end in ("source", "target"):
            if not isinstance(edge, dict) or edge.get(end) is None:
                raise InputError(f"{end} is missing", f"edge {position}")

    def canonical(node: Any) -> Node:
        return name_of(tuple(node) if isinstance(node, list) else node)

    try:
        # Without their keys, and as a multigraph, no edge can overwrite another.
        tidy = {
            "directed": as_flag(document.get("directed", True), "directed"),
            "multigraph": True,
            "graph": {
                **document.get("graph", {}),
                **{key: document[key] for key in _OWN_KEYS if key in document},
            },
            "nodes": [{**node, "id": canonical(node["id"])} for node in document["nodes"]],
            "edges": [
                {
                    **edge,
                    "source": canonical(edge["source"]),
                    "target": canonical(edge["target"]),
                    "key": at,
                    PLACE: at,
                }
                for at, edge in enumerate(edges)
            ],
        }
        return nx.node_link_graph(tidy, edges="edges")
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("'nodes' must be a list of objects, each with an 'id'") from None


FORMATS = [Format(name="node-link JSON", document=_document)]
