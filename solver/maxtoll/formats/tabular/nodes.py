"""What tables of nodes say: positions, centroids, and which zone a node stands for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.conditions import Condition
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.geometry import points_of
from maxtoll.formats.tabular.table import Table, is_blank
from maxtoll.model.links import Point
from maxtoll.model.values import Node, as_node
from maxtoll.text import shown

# A column, and the words in it that mark a centroid.
_CENTROID_MARKS = {"nodetype": ("centroid",), "iscentroid": ("1", "1.0", "true"), "zone": ("true",)}


@dataclass
class Nodes:
    """`zones` are the nodes that no route passes through, and `zone_nodes` lists the nodes by zone id."""

    names: list[Node] = field(default_factory=list)
    points: dict[Node, Point] = field(default_factory=dict)
    zones: list[Node] = field(default_factory=list)
    zone_nodes: dict[Node, list[Node]] = field(default_factory=dict)

    def add(self, table: Table, reading: Reading) -> "Nodes":
        """A table that names no nodes is passed over."""
        found = columns.assign(table.names, columns.NODE)
        if "node" not in found or not table.rows:
            return self
        names = table.each(table.column(found["node"]), lambda cell: as_node(cell, "node"))
        self.names += names
        self._place(table, found, names, reading)
        self.mark_zones(table, names, reading)
        if (position := columns.first_of(table.names, columns.ZONE_IDS)) is not None:
            ids = table.each(
                table.column(position), lambda cell: None if is_blank(cell) else as_node(cell, "zone")
            )
            for node, zone in zip(names, ids, strict=True):
                if zone is not None:
                    self.zone_nodes.setdefault(zone, []).append(node)
        return self

    def _place(self, table: Table, found: dict[str, int], names: list[Node], reading: Reading) -> None:
        points: Iterable[Point | None] = ()
        if "x" in found and "y" in found:
            numbers = table.numbers([found["x"], found["y"]], reading.options.decimal)
            points = table.each(zip(numbers[found["x"]], numbers[found["y"]], strict=True), _point)
        elif (shape := columns.first_of(table.names, columns.LINK["geometry"])) is not None:
            points = (each[0] if len(each) == 1 else None for each in map(points_of, table.column(shape)))
        self.points.update((node, point) for node, point in zip(names, points, strict=False) if point)

    def mark_zones(self, table: Table, names: list[Node], reading: Reading) -> None:
        options = reading.options
        if options.zones_where:
            marks = Condition.parse(options.zones_where, "zones_where").rows_of(table, options.decimal)
            self._mark(names, marks, shown(options.zones_where), reading)
            return
        for column, words in _CENTROID_MARKS.items():
            if (position := columns.first_of(table.names, (column,))) is not None:
                marks = [str(cell).strip().lower() in words for cell in table.column(position)]
                self._mark(names, marks, f"the column {shown(table.names[position])}", reading)

    def _mark(self, names: list[Node], marks: list[bool], rule: str, reading: Reading) -> None:
        if any(marks):
            self.zones += (node for node, marked in zip(names, marks, strict=True) if marked)
            reading.understood.zone_rule = rule


def _point(cells: tuple[Any, Any]) -> Point | None:
    x, y = cells
    return None if is_blank(x) or is_blank(y) else (_coordinate(x, "x"), _coordinate(y, "y"))


def _coordinate(value: Any, what: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) < 1e100:
        raise InputError(f"{what} is {shown(value)}; it must be a finite number")
    return number


def holds_nodes(table: Table) -> bool:
    """Any sheet may have a column of names or ids, so that is not enough."""
    found = columns.assign(table.names, columns.NODE)
    return (
        len(found) == len(columns.NODE)
        or columns.first_of(table.names, ("node", "nodeid", "osmid")) is not None
    )
