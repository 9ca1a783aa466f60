"""Which column of a table of arcs is the cost, or how lengths and speeds give one."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Context, Decimal
from statistics import median
from typing import Any, NamedTuple

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.table import Table, is_blank
from maxtoll.messages import option
from maxtoll.model.links import Point
from maxtoll.model.values import as_amount
from maxtoll.text import shown

METRES = {"meter": Decimal(1), "km": Decimal(1000), "foot": Decimal("0.3048"), "mile": Decimal("1609.344")}
METRES_AN_HOUR = {"kph": METRES["km"], "mph": METRES["mile"], "mps": Decimal(3600)}
_SPELLINGS = {
    "meter": "m|met(?:er|re)s?", "km": "kms?|kilomet(?:er|re)s?", "foot": "ft|f(?:oo|ee)t",
    "mile": "mi|miles?",
    "kph": "kph|kmp?hr?|kilomet(?:er|re)s?perhour", "mph": "mph|mih|miles?perhour",
    "mps": "mp?s|met(?:er|re)s?persecond",
}  # fmt: skip
# No road link takes an hour, or a hundredth of a second, so a network whose typical link does is misread.
_LEAST_MINUTES, _MOST_MINUTES = 0.0002, 60
_MOST_KPH = 400
_TEN_PLACES, _WIDE = Decimal("1e-10"), Context(prec=100)
_FREE_FLOW = ("freeflowtime", "fftt", "ftime", "vdffftt1", "vdffftt")
_TIME = re.compile(
    r"(?:traveltime|freeflowtime|fftt|fftime).*|time(?:m|mins?|minutes|s|secs?|seconds)?|minutes"
)


class Measures(NamedTuple):
    """What else is known of a network's sizes. `units` are those of a GMNS config."""

    units: Mapping[str, str] = {}
    end_points: Sequence[tuple[Point, Point] | None] = ()


def costs_of(table: Table, reading: Reading, measures: Measures) -> tuple[str, list[Any]]:
    """The name of the costs, and their cells."""
    options, understood = reading.options, reading.understood
    if options.cost_column:
        position: int | None = columns.position_of(options.cost_column, table.names, option("cost_column"))
    else:
        travel = _travel_columns(table, reading)
        stated = bool(options.length_unit or options.speed_unit)
        position = None if stated and travel else _cost_column(table, bool(travel))
        if position is None and travel:
            return "cost", _minutes(table, travel, reading, measures)
    if position is None:
        raise InputError(
            f"no column gives 'cost' among {columns.listed(table.names)}; "
            f"name it with {option('cost_column')}"
        )
    name = table.names[position]
    osmnx = name == "travel_time" and "osmid" in table.names
    understood.cost = f"the column {shown(name)}, in {'seconds' if osmnx else 'its own unit'}"
    speed = columns.first_of(table.names, columns.SPEEDS)
    if not options.cost_column and columns.simplified(name) in columns.LENGTHS and speed is not None:
        reading.warn(
            "speed_unused",
            f"the cost is {shown(name)}, as the unit of {shown(table.names[speed])} is not known; "
            f"for travel times, give {option('length_unit')} and {option('speed_unit')}.",
        )
    # Caps are amounts too, and may show what the decimal mark is.
    caps = columns.first_of(table.names, columns.ARC["max_toll"])
    return name, table.numbers({position, position if caps is None else caps}, options.decimal)[position]


def _cost_column(table: Table, has_speeds: bool) -> int | None:
    """A column called cost, or else a time, or else a weight or a length. None leaves it to the speeds."""
    names = [columns.simplified(name) for name in table.names]

    def share_filled(position: int) -> float:
        empty = (is_blank(cell) or not str(cell).strip("0., ") for cell in table.column(position))
        return 1 - sum(empty) / max(1, len(table.rows))

    named = columns.assign(table.names, {"cost": ("cost", *_FREE_FLOW)}).get("cost")
    times = [at for at, name in enumerate(names) if name in _FREE_FLOW or _TIME.fullmatch(name)]
    if named is not None and not has_speeds and times in ([], [named]):
        return named
    times = [at for at in times if share_filled(at)]
    if named is not None and (filled := share_filled(named)):
        # Path4GMNS keeps a charge in `cost`, which few links have.
        if names[named] == "cost" and filled < 0.5 and (has_speeds or "vdffftt1" in names):
            raise _ambiguous([table.names[at] for at in (named, *times)])
        return named
    for at in times:
        if names[at] in _FREE_FLOW:
            return at
    if has_speeds and not times and "weight" not in names:
        return None
    if named is not None and not times:
        return named
    names = ["" if name == "tollweight" else name for name in names]
    rivals = "cost|time|minutes|weight" if times else "cost|time|minutes|weight|length|distance"
    last_resorts = {"cost": ("weight", *columns.LENGTHS, *columns.ARC["cost"])}
    found = times[0] if times else columns.assign(table.names, last_resorts).get("cost")
    others = [at for at, name in enumerate(names) if re.search(rivals, name) and at not in (named, found)]
    if found is not None and (others := [at for at in others if share_filled(at)]):
        raise _ambiguous([table.names[at] for at in sorted([found, *others])])
    return found


def _ambiguous(names: list[str]) -> InputError:
    listed = f"any of {columns.listed(names)}" if len(names) > 1 else f"{shown(names[0])} or the travel time"
    return InputError(f"the cost could be {listed}; name it with {option('cost_column')}", kind="ambiguous")


def _travel_columns(table: Table, reading: Reading) -> tuple[int, int] | None:
    """A length and a speed, if that is GMNS's or its unit is known."""
    length, speed = (columns.first_of(table.names, names) for names in (columns.LENGTHS, columns.SPEEDS))
    if length is None or speed is None or all(map(is_blank, table.column(speed))):
        return None
    known = reading.options.speed_unit or reading.options.length_unit or _unit_in(table.names[speed])
    return (length, speed) if known or columns.simplified(table.names[speed]) == "freespeed" else None


def _unit_in(name: str) -> str | None:
    """The unit at the end of a column's name, as in `speed_kph` and `Length (km)`."""
    ending = re.sub(r"^.*?(?:length|distance|speed(?:limit)?)", "", re.sub(r"[\W_]+", "", name.casefold()))
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, ending)), None)


def _unit(given: str | None, header: str, configured: str | None, units: Mapping[str, Decimal]) -> str | None:
    unit = given or _unit_in(header) or (configured and (_unit_in(configured) or configured))
    if unit and unit not in units:
        raise InputError(
            f"the unit {shown(unit)} of {shown(header)} is not one of {', '.join(units)}; "
            f"give {option('length_unit' if units is METRES else 'speed_unit')}"
        )
    return unit or None


def _length_unit(table: Table, name: str, reading: Reading, units: Mapping[str, str]) -> str | None:
    configured = units.get("longlength") or ("meter" if "osmid" in table.names else None)
    return _unit(reading.options.length_unit, name, configured, METRES)


def lengths_in(unit: str, table: Table, reading: Reading, units: Mapping[str, str]) -> list[Any]:
    """The links' lengths, converted to ten decimal places."""
    if (at := columns.first_of(table.names, columns.LENGTHS)) is None:
        raise InputError(f"{option('toll_per', unit)} needs a length among {columns.listed(table.names)}")
    if not (own := _length_unit(table, name := table.names[at], reading, units)):
        raise InputError(
            f"{option('toll_per', unit)} needs the unit of {shown(name)}; give {option('length_unit')}"
        )

    def converted(cell: object) -> Decimal:
        return _WIDE.quantize(_WIDE.divide(as_amount(cell, name) * METRES[own], METRES[unit]), _TEN_PLACES)

    return table.each(
        table.numbers([at], reading.options.decimal)[at],
        lambda cell: None if is_blank(cell) else converted(cell),
    )


def _minutes(table: Table, positions: tuple[int, int], reading: Reading, measures: Measures) -> list[Any]:
    options, (length_name, speed_name) = reading.options, (table.names[at] for at in positions)
    cells = table.numbers(positions, options.decimal)
    lengths = table.each(cells[positions[0]], lambda cell: as_amount(cell, length_name))
    speeds = table.each(cells[positions[1]], lambda cell: _speed(cell, speed_name))
    stated = _length_unit(table, length_name, reading, measures.units)
    speed_unit = _unit(options.speed_unit, speed_name, measures.units.get("speed"), METRES_AN_HOUR)
    metric = speed_unit != "mph" if speed_unit else stated in ("meter", "km")
    length_unit, speed_unit = (
        stated or ("km" if metric else "mile"),
        speed_unit or ("kph" if metric else "mph"),
    )
    minutes = [
        _WIDE.quantize(
            _WIDE.divide(60 * length * METRES[length_unit], speed * METRES_AN_HOUR[speed_unit]), _TEN_PLACES
        )
        for length, speed in zip(lengths, speeds, strict=True)
    ]
    reading.understood.cost = (
        f"minutes, from {shown(length_name)} ({length_unit}) and {shown(speed_name)} ({speed_unit})"
        + ("" if stated else ", units that no file states")
    )
    typical = median([float(each) for each in minutes if each] or [1])
    if not _LEAST_MINUTES < typical < _MOST_MINUTES:
        likely = _likely_unit(lengths, measures, metric, too_long=typical > 1)
        doubt = (
            f"with {shown(length_name)} in the unit {length_unit}, a typical link takes "
            f"{typical:,.4g} minutes; if that is wrong, try {option('length_unit', likely)}"
        )
        if not stated:
            raise InputError(f"{doubt}, and give {option('speed_unit')}", kind="ambiguous")
        reading.warn("unlikely_times", f"{doubt}.")
    if (fastest := max(speeds)) * METRES_AN_HOUR[speed_unit] > 1000 * _MOST_KPH:
        reading.warn("unlikely_speeds", f"{shown(speed_name)} reaches {fastest} {speed_unit}.")
    return minutes


def _speed(cell: object, name: str) -> Any:
    if is_blank(cell) or not (speed := as_amount(cell, name)):
        raise InputError(
            f"{name} is missing or 0, so the link has no travel time; fill it in, "
            f"or take the costs from a column with {option('cost_column')}"
        )
    return speed


def _likely_unit(lengths: Sequence[Any], measures: Measures, metric: bool, *, too_long: bool) -> str:
    """The unit that agrees with the nodes' longitudes and latitudes, or else the other one of its system."""
    ratios = [
        111_200 * math.hypot((x - u) * math.cos(math.radians(y)), y - v) / float(length)
        for ends, length in zip(measures.end_points, lengths, strict=False)
        if ends and length
        for (x, y), (u, v) in [ends]
        if abs(x) <= 180 and abs(y) <= 90 and (x, y) != (u, v)
    ]
    if ratios and 0.1 < (metres := median(ratios)) < 3000:
        return min(METRES, key=lambda unit: abs(math.log(metres / float(METRES[unit]))))
    return ("meter" if metric else "foot") if too_long else ("km" if metric else "mile")
