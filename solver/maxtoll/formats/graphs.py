"""NetworkX graphs in and out."""

from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import networkx as nx

from maxtoll.errors import InputError
from maxtoll.formats.files import documents
from maxtoll.formats.native import listed_commodities
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import Draft, arcs_from, coordinates_from
from maxtoll.formats.tabular.table import Table, table_of_objects
from maxtoll.model.answer import Answer
from maxtoll.model.instance import Instance
from maxtoll.model.values import Node, as_node, as_number
from maxtoll.options import ReadOptions
from maxtoll.text import shown

PLACE = "place in the file"


def from_networkx(
    graph: nx.Graph,
    commodities: Iterable[tuple[Any, ...]] | None = None,
    *,
    name: str | None = None,
    cost: str | None = None,
    toll: str | None = None,
) -> Instance:
    """Make an instance from any kind of NetworkX graph.

    An undirected edge becomes an arc each way. A node that is neither text nor a number is named by `str`.

    Args:
        graph: The network.
        commodities: Each is (origin, destination) or (origin, destination, demand). By default, they are
            the graph's own attribute `commodities`.
        name: The instance's. By default, the graph's.
        cost: The edge attribute that holds the costs. By default, `cost` or `weight`.
        toll: The edge attribute that says which arcs are tolled. By default, `toll`.

    Raises:
        InputError: If an attribute is missing or faulty, or there are no commodities.

    >>> import networkx, maxtoll
    >>> graph = networkx.MultiDiGraph([("s", "t", {"cost": 1, "toll": True}), ("s", "t", {"cost": 4})])
    >>> maxtoll.from_networkx(graph, [("s", "t", 10)], name="bridge")
    <Instance 'bridge': 2 nodes, 2 arcs, 1 tolled, 1 commodity>
    """
    options = ReadOptions(cost_column=cost, toll_where=toll and f"{toll}!=0")
    draft = graph_draft(graph, options, None)
    if commodities is not None:
        trips = [(name_of(origin), name_of(goal), *rest) for origin, goal, *rest in commodities]
    else:
        trips = list(draft.commodities()) if draft.commodities else []
    return Instance(draft.network, trips, str(name or draft.name or "graph"), draft.tags)


def to_networkx(instance: Instance, answer: Answer | None = None) -> nx.MultiDiGraph:
    """Make a MultiDiGraph whose edge keys are the arcs' ids, and whose amounts are Decimals.

    Args:
        instance: The network and its commodities, which become the graph's attribute `commodities`.
        answer: A result, whose tolls give their edges a `price`, `traffic` and `revenue`.

    >>> import maxtoll
    >>> maxtoll.to_networkx(maxtoll.generators.worked_example()).edges["v1", "v2", 1]["toll"]
    True
    """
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


def name_of(node: object) -> Node:
    return as_node(str(node) if isinstance(node, tuple | frozenset | bool) else node, "a node")


def graph_draft(graph: nx.Graph, options: ReadOptions, toll_arcs: Table | None) -> Draft:
    names = {node: name_of(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError("two nodes have the same name, such as 7 and '7'; rename one")
    defaults = graph.graph.get("edge_default")
    defaults = defaults if isinstance(defaults, dict) else {}
    edges = [(tail, head, {**defaults, **data}) for tail, head, data in graph.edges(data=True)]
    # NetworkX lists edges by node, so their order comes from their ids, or from their place in a file.
    for order in (PLACE, "arc"):
        with suppress(InputError):
            edges = sorted(edges, key=lambda edge: as_number(edge[2].get(order), order))
    for *_, data in edges:
        data.pop(PLACE, None)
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


def graphml_of(instance: Instance, answer: Answer | None = None) -> bytes:
    from maxtoll.model.answer import to_json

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
