"""Which column of a table of arcs is the cost, or how lengths and speeds give one."""

import re
from decimal import Context, Decimal
from statistics import median
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.table import Table, is_blank
from maxtoll.formats.tabular.units import (
    METRES,
    METRES_AN_HOUR,
    Measures,
    Units,
    in_system_of,
    stated_length_unit,
    time_unit_in,
    unit_in,
    units_by_coordinates,
    units_of,
)
from maxtoll.messages import option
from maxtoll.model.values import as_amount
from maxtoll.options.reading import CostUnit
from maxtoll.text import shown

# No road link takes an hour, or a hundredth of a second, so a network whose typical link does is misread.
_LEAST_MINUTES, _MOST_MINUTES = 0.0002, 60
_MOST_KPH = 400
_TEN_PLACES, _WIDE = Decimal("1e-10"), Context(prec=100)
_FREE_FLOW = ("freeflowtime", "fftt", "ftime", "vdffftt1", "vdffftt")
_TIME = re.compile(
    r"(?:traveltime|freeflowtime|fftt|fftime).*|time(?:m|mins?|minutes|s|secs?|seconds)?|minutes"
)


def costs_of(table: Table, reading: Reading, measures: Measures) -> tuple[str, list[Any]]:
    """The name of the costs, and their cells."""
    options, understood = reading.options, reading.understood
    if options.cost_column:
        position: int | None = columns.position_of(options.cost_column, table.names, option("cost_column"))
    else:
        travel = _travel_columns(table, reading)
        # With a rate for each km or mile, the unit of length may have been given for that alone.
        stated = bool(options.speed_unit or (options.length_unit and options.toll_per not in ("km", "mile")))
        position = None if stated and travel else _cost_column(table, bool(travel))
        if position is None and travel:
            return "cost", _minutes(table, travel, reading, measures)
    if position is None:
        raise InputError(
            f"no column gives 'cost' among {columns.listed(table.names)}; "
            f"name it with {option('cost_column')}"
        )
    name = table.names[position]
    understood.use("cost", table, position)
    understood.cost_unit, basis = _unit_of_column(table, name, reading)
    unit = f"{understood.cost_unit}s{basis}" if understood.cost_unit else "its own unit"
    understood.cost = f"the column {shown(name)}, in {unit}"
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


def _unit_of_column(table: Table, name: str, reading: Reading) -> tuple[CostUnit | None, str]:
    """With a remark, where it rests on a format's custom alone."""
    if stated := reading.options.cost_unit or time_unit_in(name):
        return stated, ""
    if name == "travel_time" and "osmid" in table.names:
        return "second", ""
    if reading.understood.format in ("TNTP", "GMNS") and columns.simplified(name) in _FREE_FLOW:
        return "minute", f", as is usual in {reading.understood.format}"
    return None, ""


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
    if found is not None and len(table.names[found]) == columns.CUT_LENGTH:
        # Of two names that a shapefile would cut alike, the second ends in _1.
        rivals += f"|^{re.escape(columns.simplified(table.names[found][:-2]))}1$"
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
    if (
        length is None
        or speed is None
        or all(is_blank(cell) or cell in (0, "0") for cell in table.column(speed))
    ):
        return None
    known = reading.options.speed_unit or reading.options.length_unit or unit_in(table.names[speed])
    return (length, speed) if known or columns.simplified(table.names[speed]) == "freespeed" else None


def lengths_in(unit: str, table: Table, reading: Reading, measures: Measures) -> list[Any]:
    """The links' lengths, converted to ten decimal places."""
    if (at := columns.first_of(table.names, columns.LENGTHS)) is None:
        raise InputError(f"{option('toll_per', unit)} needs a length among {columns.listed(table.names)}")
    name, cells = table.names[at], table.numbers([at], reading.options.decimal)[at]
    lengths = table.each(cells, lambda cell: None if is_blank(cell) else as_amount(cell, name))
    stated = stated_length_unit(table, name, reading, measures)
    units = [stated] if stated else units_by_coordinates(lengths, measures)
    if len(units) != 1:
        raise InputError(
            f"{option('toll_per', unit)} needs the unit of {shown(name)}; give {option('length_unit')}"
        )
    reading.understood.use("toll weight", table, at)
    return [
        None
        if each is None
        else _WIDE.quantize(_WIDE.divide(each * METRES[units[0]], METRES[unit]), _TEN_PLACES)
        for each in lengths
    ]


def _minutes(table: Table, positions: tuple[int, int], reading: Reading, measures: Measures) -> list[Any]:
    names = length_name, speed_name = table.names[positions[0]], table.names[positions[1]]
    cells, understood = table.numbers(positions, reading.options.decimal), reading.understood
    lengths = table.each(cells[positions[0]], lambda cell: as_amount(cell, length_name))
    speeds = table.each(cells[positions[1]], lambda cell: _speed(cell, speed_name))
    fitting = units_by_coordinates(lengths, measures)
    units = units_of(table, names, fitting, reading, measures)
    minutes = [
        _WIDE.quantize(
            _WIDE.divide(60 * length * METRES[units.length], speed * METRES_AN_HOUR[units.speed]), _TEN_PLACES
        )
        for length, speed in zip(lengths, speeds, strict=True)
    ]
    understood.use("cost", table, *positions)
    understood.cost_unit, understood.cost = (
        "minute",
        (
            f"minutes, from {shown(length_name)} ({units.length}) and {shown(speed_name)} ({units.speed})"
            + f", {units.basis}" * bool(units.basis)
        ),
    )
    _question_units(median([float(each) for each in minutes if each] or [1]), names, units, fitting, reading)
    if (fastest := max(speeds)) * METRES_AN_HOUR[units.speed] > 1000 * _MOST_KPH:
        reading.warn("unlikely_speeds", f"{shown(speed_name)} reaches {fastest} {units.speed}.")
    return minutes


def _question_units(
    typical: float, names: tuple[str, str], units: Units, fitting: list[str], reading: Reading
) -> None:
    """Warn of units that were assumed, or that the times or the coordinates speak against."""
    times = f"with {shown(names[0])} in the unit {units.length}, a typical link takes {typical:,.4g} minutes"
    is_denied = bool(fitting) and units.length not in fitting
    if is_denied or not _LEAST_MINUTES < typical < _MOST_MINUTES:
        others = fitting if is_denied else ("meter", "foot") if typical > 1 else ("km", "mile")
        doubt = (
            f"{times}{', and the coordinates do not fit that unit' * is_denied}; "
            f"if that is wrong, try {option('length_unit', in_system_of(units.speed, others)[0])}"
        )
        if units.basis:
            raise InputError(f"{doubt}, and give {option('speed_unit')}", kind="ambiguous")
        reading.warn("unlikely_times", f"{doubt}.")
    elif units.basis:
        text = (
            f"no file states the unit of {shown(names[0])}. It was read in the unit {units.length}"
            f"{', which the coordinates fit,' * bool(fitting)} and {shown(names[1])} in {units.speed}, so a "
            f"typical link takes {typical:,.4g} minutes. If that is wrong, give {option('length_unit')} and "
            f"{option('speed_unit')}."
        )
        reading.warn("assumed_units", text)


def _speed(cell: object, name: str) -> Any:
    if is_blank(cell) or not (speed := as_amount(cell, name)):
        raise InputError(
            f"{name} is missing or 0, so the link has no travel time; fill it in, "
            f"or take the costs from a column with {option('cost_column')}"
        )
    return speed
