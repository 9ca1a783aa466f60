"""Instances in JSON: maxtoll's own format, and NetPricing's, which differs only in its names."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import Surroundings, draft_of, link_id, road_name
from maxtoll.formats.tabular.capacities import has_traffic_columns, traffic_cells
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.formats.tabular.geometry import points_of
from maxtoll.formats.tabular.nodes import Nodes
from maxtoll.formats.tabular.table import table_of_objects
from maxtoll.model.columns import NetworkBuilder
from maxtoll.model.instance import Commodity, as_commodity
from maxtoll.model.links import NO_LINKS, Links
from maxtoll.model.network import Network
from maxtoll.model.values import as_node
from maxtoll.text import shown

_PARTS: columns.Roles = {
    "arcs": ("arcs", "edges", "links", "a"),
    "commodities": ("commodities", "demands", "trips", "k"),
    "name": ("name",),
    "tags": ("tags",),
    "zones": ("zones",),
    "nodes": ("nodes", "v"),
    "crs": ("crs",),
}
_KINDS = {"part": _PARTS, "arc": columns.ARC, "commodity": columns.DEMAND}
# Where one of these is left out, its default stands in, so no unknown key may be there in its place.
_DEFAULTED = {"arc": "toll", "commodity": "demand"}
_BYSTANDERS = columns.LABELS | set(map(columns.simplified, columns.TRAFFIC))


@lru_cache(maxsize=256)
def _layout(kind: str, keys: tuple[str, ...]) -> tuple[str | None, ...]:
    """For each role of this kind of object, the key that plays it."""
    roles = _KINDS[kind]
    found = columns.assign(keys, roles)
    columns.refuse_misspellings(keys, roles, found)
    if kind in _DEFAULTED and _DEFAULTED[kind] not in found:
        for position, key in enumerate(keys):
            if position not in found.values() and columns.simplified(key) not in _BYSTANDERS:
                raise InputError(
                    f"{shown(key)} is not known, and '{_DEFAULTED[kind]}' is missing; "
                    f"the keys are {', '.join(roles)}"
                )
    return tuple(keys[found[role]] if role in found else None for role in roles)


def _fields(kind: str, value: Any) -> Any:
    if type(value) is not dict:
        raise InputError(f"it is {shown(value)}, not an object")
    return map(value.get, _layout(kind, tuple(value)))


def native_draft(document: Any, reading: Reading) -> Draft:
    if type(document) is dict and type(document.get("problem")) is dict:
        document = document["problem"]
    arcs, commodities, name, tags, zones, nodes, crs = _fields("part", document)
    if arcs is None:
        raise InputError("it has no 'arcs'")
    if tags is not None and type(tags) is not dict:
        raise InputError(f"'tags' is {shown(tags)}, not an object")
    known = Nodes(zones=[as_node(zone, "zone") for zone in _list(zones, "zones")])
    if type(nodes) is list:
        known.add(
            table_of_objects([each if type(each) is dict else {"id": each} for each in nodes], "node"),
            reading,
        )
    if reading.options.reshapes_arcs:
        table = table_of_objects(_list(arcs, "arcs"), "arc")
        network = draft_of(table, reading, Surroundings(known, known.names, one_way=True)).network
    else:
        builder = _arcs(_list(arcs, "arcs"), reading)
        builder.add_nodes(*known.names)
        network = Network.from_columns(
            builder.build(
                known.zones, known.points, _links(arcs, crs), lambda arc: reading.place_in(f"arc {arc}")
            )
        )
    travellers = None if commodities is None else lambda: listed_commodities(commodities, network)
    return Draft(network, travellers, name, tags or {})


def _links(arcs: list[dict[str, Any]], crs: object) -> Links:
    ids, roads, shapes = ([arc.get(key) for arc in arcs] for key in columns.LINK)
    if not (crs or any(roads) or any(shapes) or ids.count(None) < len(ids)):
        return NO_LINKS
    points = [points_of(shape) for shape in shapes]
    return Links.of(list(map(link_id, ids)), list(map(road_name, roads)), points, str(crs) if crs else None)


def _arcs(arcs: Sequence[Any], reading: Reading) -> NetworkBuilder:
    builder, traffic = NetworkBuilder(reading.options.max_toll, reading.options.min_toll), None
    if has_traffic_columns(list({key for arc in arcs if type(arc) is dict for key in arc})):
        traffic = traffic_cells(table_of_objects(arcs, "arc"), reading, builder.capacities)
    for position, arc in enumerate(arcs):
        try:
            builder.add(*_fields("arc", arc), *(traffic[position] if traffic else ()))
        except InputError as error:
            raise error.at(f"arc {position}") from None
    return builder


def listed_commodities(objects: Any, network: Network) -> list[Commodity]:
    commodities = []
    for position, each in enumerate(_list(objects, "commodities")):
        try:
            origin, destination, demand, value = _fields("commodity", each)
            stated = _layout("commodity", tuple(each))[2] is not None
            commodities.append(as_commodity(network, origin, destination, demand if stated else 1, value))
        except InputError as error:
            raise error.at(f"commodity {position}") from None
    return commodities


def _list(value: Any, key: str) -> list[Any]:
    if value is not None and type(value) is not list:
        raise InputError(f"'{key}' is {shown(value)}, not a list")
    return value or []
