"""The columns of a table of arcs that give their capacities, and the limits on their traffic."""

from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.table import Table, is_blank
from maxtoll.messages import option
from maxtoll.model.capacities import CapacitiesBuilder
from maxtoll.text import shown


def has_traffic_columns(names: Sequence[str]) -> bool:
    """Raises InputError at a misspelt `max_traffic`, since leaving a limit out would change the answer."""
    for name in names:
        simple = columns.simplified(name)
        if (
            simple.startswith("max")
            and get_close_matches(simple, ["maxtraffic"], 1, 0.88)
            and simple != "maxtraffic"
        ):
            raise InputError(f"{shown(name)} is not known; did you mean 'max_traffic'?")
    return (
        columns.first_of(names, (*columns.TRAFFIC["max_traffic"], *columns.TRAFFIC["capacity"])) is not None
    )


def traffic_cells(table: Table, reading: Reading, builder: CapacitiesBuilder) -> list[tuple[Any, ...]]:
    """For each row, its `max_traffic`, capacity, alpha and beta, or nothing if the table has none of them."""
    named, absent = reading.options.capacity_column, [None] * len(table.rows)
    if not (has_traffic_columns(table.names) or named):
        return [()] * len(table.rows)
    found = columns.assign(table.names, {"limit": columns.TRAFFIC["max_traffic"]})
    limits = _numbers(table, found, reading).get("limit", absent)
    chosen = {"capacity": columns.position_of(named, table.names, option("capacity_column"))} if named else {}
    try:
        curves = _curves(table, chosen, reading)
    except InputError as error:
        builder.fault, curves = error.at(reading.place_in("")), {}
    return list(zip(limits, *(curves.get(role, absent) for role in list(columns.TRAFFIC)[1:]), strict=True))


def _curves(table: Table, chosen: dict[str, int], reading: Reading) -> dict[str, list[Any]]:
    roles = {role: names for role, names in columns.TRAFFIC.items() if role not in ("max_traffic", *chosen)}
    found, simple = columns.assign(table.names, roles) | chosen, list(map(columns.simplified, table.names))
    if "capacity" not in found:
        return {}
    if (
        "bpr_alpha" in found
        and simple[found["bpr_alpha"]] == "b"
        and ("power" not in simple or "a" in simple)
    ):
        del found["bpr_alpha"]  # Only in TNTP's own pair of columns does that name mean alpha.
    reading.understood.capacity = f"the column {shown(table.names[found['capacity']])}"
    # GMNS gives the capacity of one lane.
    if "fromnodeid" in simple and simple[found["capacity"]] == "capacity" and "lanes" in simple:
        found["lanes"] = simple.index("lanes")
        reading.understood.capacity += " times the lanes"
    cells = _numbers(table, found, reading)
    if "lanes" in found:
        cells["capacity"] = table.each(zip(cells["capacity"], cells["lanes"], strict=True), _of_all_lanes)
    return cells


def _numbers(table: Table, found: dict[str, int], reading: Reading) -> dict[str, list[Any]]:
    for role, position in found.items():
        reading.understood.use("limit" if role == "limit" else "congestion", table, position)
    cells = table.numbers(found.values(), reading.options.decimal)
    return {role: [None if is_blank(cell) else cell for cell in cells[at]] for role, at in found.items()}


def _of_all_lanes(cells: tuple[Any, Any]) -> Any:
    capacity, lanes = cells
    if capacity is None or lanes is None:
        return capacity
    with suppress(ValueError, TypeError, OverflowError):
        if float(lanes) > 0:
            return float(capacity) * float(lanes)
    raise InputError(f"capacity is {shown(capacity)} for each of {shown(lanes)} lanes; both must be above 0")
