"""The points of a geometry, in the forms that tables hold one: WKT, WKB, GeoJSON, or a Shapely object."""

import math
import re
import struct
from contextlib import suppress
from typing import Any

from maxtoll.model.links import Point

_WKT = re.compile(r"\s*(?:SRID=\d+;)?\s*(?:POINT|(?:MULTI)?LINESTRING)\s*[ZM]*\s*\(", re.IGNORECASE)
_POINT, _LINE, _LINES = 1, 2, 5


def points_of(geometry: Any) -> list[Point]:
    """A geometry plays no part in pricing, so one of another kind, or a damaged one, just has no points."""
    geometry = getattr(geometry, "__geo_interface__", geometry)
    points: list[Point] = []
    with suppress(ValueError, TypeError, LookupError, OverflowError, struct.error):
        if isinstance(geometry, str) and (start := _WKT.match(geometry)):
            pairs = (each.strip("() \n").split() for each in geometry[start.end() :].split(","))
            points = [(float(x), float(y)) for x, y, *_ in pairs]
        elif isinstance(geometry, bytes):
            points = _from_wkb(geometry, 0, (_POINT, _LINE, _LINES))[0]
        elif isinstance(geometry, dict):
            given = geometry["coordinates"]
            lines = {"Point": [[given]], "LineString": [given], "MultiLineString": given}[geometry["type"]]
            points = [(float(x), float(y)) for line in lines for x, y, *_ in line]
    return points if all(math.hypot(*point) < 1e100 for point in points) else []


def _from_wkb(data: bytes, at: int, kinds: tuple[int, ...]) -> tuple[list[Point], int]:
    """The points, and where the geometry ends."""
    order = "<" if data[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", data, at + 1)
    # ISO counts the extra dimensions in thousands. PostGIS flags them, and an SRID, in the top bits.
    thousands, kind = divmod(code & 0xFFFF, 1000)
    width = 2 + (thousands + 1) // 2 + (code >> 30).bit_count()
    at += 9 if code & 2**29 else 5
    if kind not in kinds:
        raise ValueError(kind)
    count = 1
    if kind != _POINT:
        (count,), at = struct.unpack_from(f"{order}I", data, at), at + 4
    if kind == _LINES:
        points: list[Point] = []
        for _ in range(count):
            line, at = _from_wkb(data, at, (_LINE,))
            points += line
        return points, at
    values = struct.unpack_from(f"{order}{count * width}d", data, at)
    return list(zip(values[::width], values[1::width], strict=True)), at + 8 * len(values)
