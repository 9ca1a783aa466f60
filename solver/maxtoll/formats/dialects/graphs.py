"""NetworkX graphs in and out, and through them GraphML and node-link JSON."""

import io
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from typing import Any

import networkx as nx

from maxtoll.errors import InputError
from maxtoll.formats.dialects import documents
from maxtoll.formats.dialects.native import listed_commodities
from maxtoll.formats.read_options import ReadOptions
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import Draft, arcs_from, coordinates_from
from maxtoll.formats.tabular.table import Table, table_of_objects
from maxtoll.model import limits
from maxtoll.model.instance import Instance
from maxtoll.model.values import Node, as_flag, as_node, as_number, shown
from maxtoll.results import Answer

_PLACE = "place in the file"
_OWN_KEYS = ("name", "commodities", "tags")


def from_networkx(
    graph: nx.Graph,
    commodities: Iterable[tuple[Any, ...]] | None = None,
    *,
    name: str | None = None,
    cost: str | None = None,
    toll: str | None = None,
) -> Instance:
    """An instance from any kind of NetworkX graph. An undirected edge becomes an arc each way.

    `cost` and `toll` name the edge attributes, which by default are `cost` (or `weight`) and `toll`.
    Commodities are (origin, destination) or (origin, destination, demand), and default to the graph's
    own attribute `commodities`. A node that is neither text nor a number is named by `str`.
    """
    options = ReadOptions(cost_column=cost, toll_where=toll and f"{toll}!=0")
    draft = graph_draft(graph, options, None)
    if commodities is not None:
        trips = [(_name_of(origin), _name_of(goal), *rest) for origin, goal, *rest in commodities]
    else:
        trips = list(draft.commodities()) if draft.commodities else []
    return Instance(draft.network, trips, str(name or draft.name or "graph"), draft.tags)


def to_networkx(instance: Instance, answer: Answer | None = None) -> nx.MultiDiGraph:
    """A MultiDiGraph whose edge keys are the arcs' ids. Amounts are Decimals."""
    network = instance.network
    commodities = [commodity._asdict() for commodity in instance.commodities]
    graph = nx.MultiDiGraph(name=instance.name, commodities=commodities, tags=dict(instance.tags))
    graph.add_nodes_from(network.nodes)
    for node, (x, y) in network.coordinates.items():
        graph.nodes[node].update(x=x, y=y)
    for zone in network.zones:
        graph.nodes[network.nodes[zone]]["zone"] = True
    for number, arc in enumerate(network.arcs()):
        cap = {} if arc.max_toll is None else {"max_toll": arc.max_toll}
        graph.add_edge(arc.tail, arc.head, number, arc=number, cost=arc.cost, toll=arc.toll, **cap)
    for toll in answer.tolls if answer else ():
        edge = graph.edges[toll.tail, toll.head, toll.arc]
        edge.update(price=toll.toll, traffic=toll.traffic, revenue=toll.revenue)
    return graph


def _name_of(node: object) -> Node:
    return as_node(str(node) if isinstance(node, tuple | frozenset | bool) else node, "a node")


def graph_draft(graph: nx.Graph, options: ReadOptions, toll_arcs: Table | None) -> Draft:
    names = {node: _name_of(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError("two nodes have the same name, such as 7 and '7'; rename one")
    defaults = graph.graph.get("edge_default")
    defaults = defaults if isinstance(defaults, dict) else {}
    edges = [(tail, head, {**defaults, **data}) for tail, head, data in graph.edges(data=True)]
    # NetworkX lists edges by node, so their order comes from their ids, or from their place in a file.
    for order in (_PLACE, "arc"):
        with suppress(InputError):
            edges = sorted(edges, key=lambda edge: as_number(edge[2].get(order), order))
    for *_, data in edges:
        data.pop(_PLACE, None)
    if not graph.is_directed():
        edges = [arc for u, v, data in edges for arc in ((u, v, data), (v, u, data))]
    if not edges:
        raise InputError("the network has no arcs")
    table = table_of_objects([data for *_, data in edges], "edge")
    table = _with_ends(table, [(names[tail], names[head]) for tail, head, _ in edges])
    builder = arcs_from(table, options, toll_arcs)
    builder.add_nodes(*names.values())
    places = [{"node": names[node], **_position(data)} for node, data in graph.nodes(data=True)]
    zones = [names[node] for node, zone in graph.nodes(data="zone") if zone is True]
    network = builder.build(zones, coordinates_from(table_of_objects(places, "node"), options))
    commodities, tags = (_unpacked(graph.graph.get(key)) for key in ("commodities", "tags"))
    return Draft(
        network,
        None if commodities is None else lambda: listed_commodities(commodities, network),
        graph.graph.get("name") or None,
        tags if isinstance(tags, dict) else {},
    )


def _with_ends(table: Table, ends: list[tuple[Node, Node]]) -> Table:
    """The attributes behind two columns for the nodes, which no attribute may pass for."""

    def place(row: int) -> str:
        return f"edge {shown(ends[row][0])} to {shown(ends[row][1])}"

    names = [
        f"{name} of edge" if columns.simplified(name) in ("from", "to") else name for name in table.names
    ]
    rows = [[*pair, *row] for pair, row in zip(ends, table.rows, strict=True)]
    return Table(["from", "to", *names], rows, place)


def _position(data: dict[Any, Any]) -> dict[str, Any]:
    position = data.get("pos")
    if not isinstance(position, str | dict) and hasattr(position, "__len__") and len(position) == 2:  # type: ignore[arg-type]
        return dict(zip("xy", position, strict=True))  # type: ignore[arg-type]
    keys = [key for key in data if isinstance(key, str)]
    found = columns.assign(keys, {axis: columns.NODE[axis] for axis in "xy"})
    return {axis: data[keys[at]] for axis, at in found.items()}


def _unpacked(value: Any) -> Any:
    """GraphML has no lists or objects, so it holds them as JSON text."""
    return documents.parse(value) if isinstance(value, str) else value


def node_link_graph(document: dict[str, Any]) -> nx.Graph:
    key = "edges" if "edges" in document else "links"
    edges = document[key]
    if not isinstance(edges, list) or not isinstance(document.get("graph", {}), dict):
        raise InputError(f"'{key}' must be a list, and 'graph' an object")
    for position, edge in enumerate(edges):
        for end in ("source", "target"):
            if not isinstance(edge, dict) or edge.get(end) is None:
                raise InputError(f"{end} is missing", f"edge {position}")

    def canonical(node: Any) -> Node:
        return _name_of(tuple(node) if isinstance(node, list) else node)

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
                    _PLACE: at,
                }
                for at, edge in enumerate(edges)
            ],
        }
        return nx.node_link_graph(tidy, edges="edges")
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("'nodes' must be a list of objects, each with an 'id'") from None


def graphml_graph(text: str) -> nx.Graph:
    from defusedxml import ElementTree

    if text.count("<edge ") > limits.ARCS:
        raise InputError(f"the network has more than the limit of {limits.ARCS:,} arcs")
    # The text is decoded already, whatever its declaration says. Numbers are read as written, since
    # NetworkX would turn them into floats.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    text = re.sub(r"""(attr\.type\s*=\s*["'])(?:double|float)""", r"\1string", text)
    try:
        depth, ends = 0, []
        for event, element in ElementTree.iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=False):
            depth += 1 if event == "start" else -1
            if depth > limits.NESTING:
                raise InputError(f"it is nested deeper than the limit of {limits.NESTING} levels")
            if event == "end":
                if element.tag.rpartition("}")[2] == "edge":
                    ends.append((element.get("source"), element.get("target")))
                element.clear()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = nx.parse_graphml(text, force_multigraph=True, edge_key_type=_Distinct)
        for place, pair in enumerate(ends):
            parallel = graph.get_edge_data(*pair, default={}).values()
            for data in islice((data for data in parallel if _PLACE not in data), 1):
                data[_PLACE] = place
        return graph
    except (InputError, MemoryError):
        raise
    except ElementTree.ParseError as error:
        cause, line = str(error).split(":")[0], error.position[0]
        raise InputError(f"this is not valid XML: {cause}", f"line {line}") from None
    except Exception as error:  # NetworkX raises whatever a damaged element happens to cause.
        raise InputError(f"this is not valid GraphML ({shown(str(error))})") from None


class _Distinct:
    """An edge key that equals no other, so that edges which share an id are all kept."""

    def __init__(self, edge_id: str) -> None:
        pass


def graphml_of(instance: Instance, answer: Answer | None = None) -> bytes:
    from maxtoll.results import to_json

    graph = to_networkx(instance, answer)
    for key in ("commodities", "tags"):
        graph.graph[key] = to_json(graph.graph[key]).decode()
    amounts = set()
    for *_, data in graph.edges(data=True):
        for key, value in data.items():
            if isinstance(value, Decimal):
                data[key] = format(value, "f")
                amounts.add(key)
    text = "\n".join(nx.generate_graphml(graph))
    # Written as text so that no digit is lost, and declared as numbers so that other tools plot them.
    for key in amounts:
        text = text.replace(
            f'attr.name="{key}" attr.type="string"', f'attr.name="{key}" attr.type="double"', 1
        )
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'.encode()
