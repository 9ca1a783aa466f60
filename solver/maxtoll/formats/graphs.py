"""NetworkX graphs in and out."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, Unpack

import networkx as nx

from maxtoll.errors import InputError
from maxtoll.formats.graph_data import Edge, GraphData, graph_draft, name_of
from maxtoll.formats.reading import Reader
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.model.answer import Answer
from maxtoll.model.instance import Commodity, Instance
from maxtoll.options import ReadKeywords, ReadOptions
from maxtoll.options.declaration import with_keywords
from maxtoll.text import printable

# XML cannot hold these, even as references.
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@with_keywords(ReadOptions)
def from_networkx(
    graph: nx.Graph,
    commodities: Iterable[tuple[Any, ...]] | None = None,
    *,
    name: str | None = None,
    cost: str | None = None,
    toll: str | None = None,
    **options: Unpack[ReadKeywords],
) -> Instance:
    """Make an instance from any kind of NetworkX graph, such as one of OSMnx.

    An undirected edge becomes an arc each way. A node that is neither text nor a number is named by `str`.

    Args:
        graph: The network.
        commodities: Each is (origin, destination) or (origin, destination, demand). By default, they are
            the graph's own attribute `commodities`.
        name: The instance's. By default, the graph's.
        cost: The edge attribute that holds the costs. By default, `cost`, a travel time or `weight`.
        toll: The edge attribute that says which arcs are tolled. By default, `toll`.
        options: The options of reading, such as `toll_where` and `demand`.

    Raises:
        InputError: If an attribute is missing or faulty, or there are no commodities.

    >>> import networkx, maxtoll
    >>> graph = networkx.MultiDiGraph([("s", "t", {"cost": 1, "toll": True}), ("s", "t", {"cost": 4})])
    >>> maxtoll.from_networkx(graph, [("s", "t", 10)], name="bridge")
    <Instance 'bridge': 2 nodes, 2 arcs, 1 tolled, 1 commodity>
    """
    if cost:
        options["cost_column"] = cost
    if toll:
        options["toll_where"] = f"{toll}!=0"
    names = {node: name_of(node) for node in graph}
    if len(set(names.values())) < len(names):
        raise InputError("two nodes have the same name, such as 7 and '7'; rename one")

    def drafted(reading: Reading) -> Draft:
        edges = [Edge(names[u], names[v], data, graph.is_directed()) for u, v, data in graph.edges(data=True)]
        nodes = {names[node]: data for node, data in graph.nodes(data=True)}
        draft = graph_draft(GraphData(nodes, edges, graph.graph), reading)
        draft.name = str(name or draft.name or "graph")
        if commodities is not None:
            rows = [
                (*each, each.value_of_time) if isinstance(each, Commodity) else each for each in commodities
            ]
            trips = [(name_of(origin), name_of(goal), *rest) for origin, goal, *rest in rows]
            draft.commodities = lambda: list(Instance(draft.network, trips).commodities)
        return draft

    return Reader(ReadOptions(**options)).from_memory(drafted)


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
        links = network.links
        optional = {"max_toll": arc.max_toll, "link_id": links.id_of(number), "road": links.road_of(number)}
        given = {key: value for key, value in optional.items() if value is not None}
        graph.add_edge(
            arc.tail, arc.head, number, arc=number, cost=arc.cost, toll=arc.toll, **given, **arc._given()
        )
    for toll in answer.tolls if answer else ():
        edge = graph.edges[toll.tail, toll.head, toll.arc]
        edge.update(price=toll.toll, traffic=toll.traffic, revenue=toll.revenue)
    return graph


def _for_xml(name: Any) -> Any:
    return _NOT_XML.sub(lambda found: printable(found[0]), name) if isinstance(name, str) else name


def graphml_of(instance: Instance, answer: Answer | None = None) -> bytes:
    from maxtoll.model.answer import to_json

    graph = to_networkx(instance, answer)
    graph.graph["name"] = _for_xml(instance.name)
    for commodity in graph.graph["commodities"]:
        commodity.update({end: _for_xml(commodity[end]) for end in ("origin", "destination")})
    for key in ("commodities", "tags"):
        graph.graph[key] = _NOT_XML.sub("", to_json(graph.graph[key]).decode())
    amounts = set()
    for *_, data in graph.edges(data=True):
        for key, value in data.items():
            if isinstance(value, Decimal):
                data[key] = format(value, "f")
                amounts.add(key)
    unfit = {node: _for_xml(node) for node in graph if isinstance(node, str) and _NOT_XML.search(node)}
    graph = nx.relabel_nodes(graph, unfit) if unfit else graph
    text = "\n".join(nx.generate_graphml(graph))
    # Written as text so that no digit is lost, and declared as numbers so that other tools plot them.
    for key in amounts:
        text = text.replace(
            f'attr.name="{key}" attr.type="string"', f'attr.name="{key}" attr.type="double"', 1
        )
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'.encode()
