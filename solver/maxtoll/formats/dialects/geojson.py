"""GeoJSON: the lines are the links, and any points the nodes."""

from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.documents import parse
from maxtoll.formats.files.text import joined
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tables import draft_from_tables
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.formats.tabular.table import Table, table_of_objects

NAME = "GeoJSON"


def _document(document: Any, reading: Reading) -> Draft | None:
    if type(document) is not dict or document.get("type") != "FeatureCollection":
        return None
    reading.understood.format = NAME
    return draft_from_tables(_tables(document), reading)


def _tables(document: Any) -> list[Table]:
    features = document.get("features") if type(document) is dict else None
    if type(features) is not list:
        raise InputError("'features' must be a list")
    lines, points = list[Any](), list[Any]()
    for number, feature in enumerate(features):
        properties = (feature.get("properties") or {}) if type(feature) is dict else None
        if type(properties) is not dict:
            raise InputError("it is not an object with 'properties'", f"feature {number}")
        shape = feature.get("geometry")
        is_point = type(shape) is dict and shape.get("type") == "Point"
        (points if is_point else lines).append((number, {**properties, "geometry": shape}))
    crs = document.get("crs")
    named = crs.get("properties") if type(crs) is dict else None
    system = str(named.get("name"))[:200] if type(named) is dict else None
    return [_table(each, system) for each in (lines, points) if each]


def _table(features: list[tuple[int, Any]], crs: str | None) -> Table:
    table = table_of_objects([properties for _, properties in features], "feature")
    table.place, table.crs = lambda row: f"feature {features[row][0]}", crs
    return table


def _is_geojson(content: Content) -> bool:
    """As its writers start it. With its keys in another order, a network is still found among other JSON."""
    return b"".join(content.head[:128].split()).startswith(b'{"type":"FeatureCollection"')


FORMATS = [
    Format(
        name=NAME,
        evidence=Evidence.BYTES,
        recognises=_is_geojson,
        tables=lambda content: _tables(parse(joined(content.lines()))),
        document=_document,
        names=("*.geojson",),
    )
]
