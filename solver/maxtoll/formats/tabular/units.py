"""The units of lengths, speeds and times, as the input states them or as its coordinates show."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from statistics import quantiles
from typing import Any, NamedTuple

from maxtoll.errors import InputError
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.table import Table
from maxtoll.messages import option
from maxtoll.model.links import Point
from maxtoll.options.reading import CostUnit
from maxtoll.text import shown

METRES = {"meter": Decimal(1), "km": Decimal(1000), "foot": Decimal("0.3048"), "mile": Decimal("1609.344")}
METRES_AN_HOUR = {"kph": METRES["km"], "mph": METRES["mile"], "mps": Decimal(3600)}
_SPELLINGS = {
    "meter": "m|met(?:er|re)s?", "km": "kms?|kilomet(?:er|re)s?", "foot": "ft|f(?:oo|ee)t",
    "mile": "mi|miles?",
    "kph": "kph|kmp?hr?|kilomet(?:er|re)s?perhour", "mph": "mph|mih|miles?perhour",
    "mps": "mp?s|met(?:er|re)s?persecond",
}  # fmt: skip
_TIME_UNITS: dict[CostUnit, str] = {
    "minute": "mins?|minutes",
    "second": "secs?|seconds",
    "hour": "hrs?|hours",
}
_METRES_A_DEGREE = 111_200
# The straight line between the ends of a typical link, as a share of the link's length.
_STRAIGHTNESS = 0.65, 1.1
# Projected coordinates are at least this large. Smaller ones may be those of a sketch.
_PROJECTED_FROM = 10_000


class Measures(NamedTuple):
    """What else is known of a network's sizes. `units` are those of a GMNS config."""

    units: Mapping[str, str] = {}
    end_points: Sequence[tuple[Point, Point] | None] = ()


class Units(NamedTuple):
    """`basis` says how they are known, unless an option or a file states them."""

    length: str
    speed: str
    basis: str = ""


def unit_in(name: str) -> str | None:
    """The unit at the end of a column's name, as in `speed_kph` and `Length (km)`."""
    ending = re.sub(r"^.*?(?:length|distance|speed(?:limit)?)", "", re.sub(r"[\W_]+", "", name.casefold()))
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, ending)), None)


def _unit(given: str | None, header: str, configured: str | None, units: Mapping[str, Decimal]) -> str | None:
    unit = given or unit_in(header) or (configured and (unit_in(configured) or configured))
    if unit and unit not in units:
        raise InputError(
            f"the unit {shown(unit)} of {shown(header)} is not one of {', '.join(units)}; "
            f"give {option('length_unit' if units is METRES else 'speed_unit')}"
        )
    return unit or None


def time_unit_in(name: str) -> CostUnit | None:
    """As in `time_min` and `Travel time (seconds)`."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)
    last = words[-1].lower() if words else ""
    return next((unit for unit, pattern in _TIME_UNITS.items() if re.fullmatch(pattern, last)), None)


def _is_matsim(table: Table) -> bool:
    return {"link", "freespeed", "modes"} <= set(table.names) or {"freespeed", "permlanes"} <= set(
        table.names
    )


def stated_length_unit(table: Table, name: str, reading: Reading, measures: Measures) -> str | None:
    """OSMnx and MATSim always write metres."""
    usual = "meter" if "osmid" in table.names or _is_matsim(table) else None
    return _unit(reading.options.length_unit, name, measures.units.get("longlength") or usual, METRES)


def units_by_coordinates(lengths: Sequence[Any], measures: Measures) -> list[str]:
    """The units in which the lengths agree with the distances between the links' ends.

    Projected coordinates may be in metres or in feet, so two units may fit.
    """
    spans = [
        (*ends, float(length))
        for ends, length in zip(measures.end_points, lengths, strict=False)
        if ends and length and ends[0] != ends[1]
    ]
    points = [point for span in spans for point in span[:2]]
    if len(spans) < 2:
        return []
    if all(abs(x) <= 180 and abs(y) <= 90 for x, y in points):
        is_sketch = all(round(x, 1) == x and round(y, 1) == y for x, y in points)
        scales = [] if is_sketch else [float(_METRES_A_DEGREE)]
        ratios = [math.hypot((x - u) * math.cos(math.radians(y)), y - v) / n for (x, y), (u, v), n in spans]
    else:
        is_sketch = max(math.hypot(*point) for point in points) < _PROJECTED_FROM
        scales = [] if is_sketch else [1.0, float(METRES["foot"])]
        ratios = [math.dist(start, end) / length for start, end, length in spans]
    (low, typical, high), (least, most) = quantiles(ratios, method="inclusive"), _STRAIGHTNESS
    if high > 1.5 * low:  # The positions do not follow the lengths, in any unit.
        return []
    return [
        unit for unit in METRES if any(least < typical * each / float(METRES[unit]) < most for each in scales)
    ]


def units_of(
    table: Table, names: tuple[str, str], fitting: list[str], reading: Reading, measures: Measures
) -> Units:
    """For the length and the speed of these `names`. `fitting` are the units that the coordinates allow."""
    length = stated_length_unit(table, names[0], reading, measures)
    configured = measures.units.get("speed") or ("mps" if _is_matsim(table) else None)
    speed, basis = _unit(reading.options.speed_unit, names[1], configured, METRES_AN_HOUR), ""
    if not length:
        allowed = in_system_of(speed, fitting) if len(fitting) > 1 else fitting
        if len(allowed) > 1 and set(allowed) & {"meter", "foot"}:
            raise InputError(
                f"no file states the unit of {shown(names[0])}, and the coordinates fit "
                f"{' or '.join(allowed)}; give {option('length_unit')} and {option('speed_unit')}",
                kind="ambiguous",
            )
        length = allowed[0] if len(allowed) == 1 else "mile" if speed in (None, "mph") else "km"
        basis = "as the coordinates show" if len(allowed) == 1 else "units that no file states"
    return Units(length, speed or ("kph" if length in ("meter", "km") else "mph"), basis)


def in_system_of(speed: str | None, lengths: Iterable[str]) -> list[str]:
    """Those of the units of length that go with the unit of speed, or all if none does."""
    lengths = list(lengths)
    return [each for each in lengths if speed and (each in ("meter", "km")) == (speed != "mph")] or lengths
