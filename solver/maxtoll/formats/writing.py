"""Instances to files."""

import gzip
import os
from pathlib import Path
from typing import Any, Literal, get_args

from maxtoll.errors import InputError
from maxtoll.model.answer import Answer, Solution, to_json
from maxtoll.model.instance import Instance
from maxtoll.model.links import NO_LINKS
from maxtoll.model.network import Network
from maxtoll.model.numbers import total
from maxtoll.text import shown

Format = Literal["json", "netpricing", "graphml", "mps", "geojson", "xlsx"]
# These show the traffic on every arc, so they need all of a result's routes.
WITH_ROUTES = ("geojson", "xlsx")


def write(what: Instance | Solution, path: str | os.PathLike[str], format: Format | None = None) -> None:
    """Write an instance, or a result's instance, to a file.

    Args:
        what: For a result, GraphML, GeoJSON and a workbook also hold the tolls and the traffic.
        path: With the ending `.gz`, the file is compressed.
        format: `json`, `netpricing`, `graphml`, `geojson`, `xlsx`, or `mps` for the MILP. By default, the
            file's ending.

    Raises:
        InputError: If there is no such format, or the instance has no MILP.

    >>> import maxtoll
    >>> maxtoll.write(maxtoll.generators.worked_example(), "example.graphml")
    >>> maxtoll.read("example.graphml") == maxtoll.generators.worked_example()
    True
    """
    file = Path(path)
    ending = Path(file.name.removesuffix(".gz")).suffix.lstrip(".").replace("jsonl", "json")
    instance, answer = (what.instance, what) if isinstance(what, Solution) else (what, None)
    data = encode(instance, format or ending, answer)
    file.write_bytes(gzip.compress(data) if file.suffix == ".gz" else data)


def encode(instance: Instance, format: str, answer: Answer | None = None) -> bytes:
    if format == "json":
        return to_json(native_document(instance)) + b"\n"
    if format == "netpricing":
        if (
            instance.network.rules
            or instance.has_classes
            or (answer and answer.options and answer.options.step)
        ):
            raise InputError(
                "netpricing cannot hold steps, floors, groups, weights or values of time; write json"
            )
        if instance.network.limits:
            raise InputError("netpricing cannot hold limits on traffic (max_traffic); write json")
        if answer and answer.options and answer.options.congestion:
            raise InputError("netpricing cannot hold the capacities that congestion needs; write json")
        return to_json(_netpricing_document(instance)) + b"\n"
    if format == "graphml":
        from maxtoll.formats.graphs import graphml_of

        return graphml_of(instance, answer)
    if format in WITH_ROUTES:
        from maxtoll.formats import takeaway

        return (takeaway.geojson_of if format == "geojson" else takeaway.workbook_of)(instance, answer)
    if format == "mps":
        from maxtoll.exact.milp.mps import mps_of

        return mps_of(instance, answer.options if answer else None)
    raise InputError(f"{shown(format)} is not one of the formats {', '.join(get_args(Format))}")


def native_document(instance: Instance) -> dict[str, Any]:
    arcs, *others = network_document(instance.network).items()
    commodities = [commodity._asdict() for commodity in instance.commodities]
    tags = {"tags": dict(instance.tags)} if instance.tags else {}
    return {"name": instance.name, **dict([arcs]), "commodities": commodities, **tags, **dict(others)}


def network_document(network: Network) -> dict[str, Any]:
    arcs, links = list[dict[str, Any]](), network.links
    for number, arc in enumerate(network.arcs()):
        tail, head, cost, toll, max_toll = arc
        arcs.append({"from": tail, "to": head, "cost": cost, "toll": toll})
        if max_toll is not None or vars(arc) or links is not NO_LINKS:
            shape = links.shape_of(number)
            optional = {
                "max_toll": max_toll,
                **arc._given(),
                "link_id": links.id_of(number),
                "road": links.road_of(number),
                "geometry": {"type": "LineString", "coordinates": shape} if shape else None,
            }
            arcs[-1].update({key: value for key, value in optional.items() if value is not None})
    document: dict[str, Any] = {"arcs": arcs}
    if network.links.crs:
        document["crs"] = network.links.crs
    if network.zones:
        document["zones"] = [network.nodes[zone] for zone in network.zones]
    # Nodes are numbered as the arcs bring them up, so any that no arc touches come last.
    touched = int(max(network.tail.max(), network.head.max())) + 1
    if network.positions or touched < len(network.nodes):
        document["nodes"] = [
            {"id": node, **dict(zip("xy", network.positions.get(number, ()), strict=False))}
            for number, node in enumerate(network.nodes)
        ]
    return document


def _netpricing_document(instance: Instance) -> dict[str, Any]:
    """The format has nodes 1 to V and nothing else, so zones and caps take the algorithms' form."""
    from maxtoll.routing.graph import Graph

    network = instance.network
    graph = Graph.of(network)
    numbers = list(range(1, graph.node_count + 1))
    if set(network.nodes) == set(numbers[: len(network.nodes)]):
        numbers[: len(network.nodes)] = network.nodes  # type: ignore[assignment]
    costs = [network.cost_of(arc) for arc in range(len(network))]
    costs += [total([costs[arc], network.max_toll_of(arc) or 0]) for arc in graph.capped]
    columns = graph.tail.tolist(), graph.head.tolist(), costs, graph.tolled.tolist()
    arcs = [
        {"src": numbers[tail], "dst": numbers[head], "cost": cost, "toll": toll}
        for tail, head, cost, toll in zip(*columns, strict=True)
    ]
    commodities = []
    for commodity in instance.commodities:
        origin, destination = graph.ends_of(commodity)
        commodities.append(
            {"orig": numbers[origin], "dest": numbers[destination], "demand": commodity.demand}
        )
    return {"problem": {"V": graph.node_count, "A": arcs, "K": commodities}}
