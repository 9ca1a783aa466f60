"""From a trip table to commodities."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.formats.tabular.table import Table, is_blank
from maxtoll.formats.tabular.zones import Trip, nodes_of_zones
from maxtoll.messages import option
from maxtoll.model.instance import Commodity, as_commodity
from maxtoll.model.numbers import plain, total
from maxtoll.model.values import Amount, as_amount, as_node
from maxtoll.options import ReadOptions
from maxtoll.text import shown
from maxtoll.wording import counted

# Published totals are rounded, and so are the trips that they add up.
_TOTAL_TOLERANCE = Decimal("0.001")


def holds_trips(table: Table) -> bool:
    found = columns.assign(table.names, columns.DEMAND)
    named_so = "origin" in found and columns.simplified(table.names[found["origin"]]) in ("origin", "row")
    return {"origin", "destination"} <= found.keys() and ("demand" in found or named_so)


def chosen_table(tables: Sequence[Table], options: ReadOptions) -> Table:
    """The one of a file's trip tables that is meant."""
    in_doubt = options.matrix or any(table.is_matrix for table in tables)
    return tables[position_of_matrix([table.title for table in tables], options) if in_doubt else 0]


def position_of_matrix(titles: Sequence[str], options: ReadOptions) -> int:
    if options.matrix and any(titles):
        for spelling in (str, str.casefold):
            if spelling(options.matrix) in (known := list(map(spelling, titles))):
                return known.index(spelling(options.matrix))
        raise InputError(
            f"{option('matrix')} names {shown(options.matrix)}, but it holds {columns.listed(titles)}"
        )
    if len(titles) > 1:
        raise InputError(
            f"it holds the matrices {columns.listed(titles)}; pick one with {option('matrix', 'NAME')}",
            kind="ambiguous",
        )
    return 0


def commodities_from(table: Table, draft: Draft, reading: Reading) -> list[Commodity]:
    """A trip table's pairs, less those with no demand or with the same node at both ends."""
    found = columns.assign(table.names, columns.DEMAND)
    for role in ("origin", "destination"):
        if role not in found:
            raise InputError(f"no column gives '{role}' among {columns.listed(table.names)}")
    network, trips = draft.network, _trips(table, found, draft, reading)
    if table.doubt:
        reading.warn("trips_cut", table.doubt)
    node_of, unplaced = nodes_of_zones(
        table.names[found["origin"]], list(filter(None, trips)), draft, reading
    )
    values = (
        table.numbers([at], reading.options.decimal)[at]
        if (at := found.get("value_of_time")) is not None
        else None
    )

    def commodity(row: int) -> Commodity | None:
        if (trip := trips[row]) is None:
            return None
        origin, goal, demand = trip
        if origin in unplaced or goal in unplaced:
            return None
        value = None if values is None or is_blank(values[row]) else values[row]
        return as_commodity(network, node_of.get(origin, origin), node_of.get(goal, goal), demand, value)

    return [
        each for each in table.each(range(len(trips)), commodity) if each and each.origin != each.destination
    ]


def _trips(table: Table, found: dict[str, int], draft: Draft, reading: Reading) -> list[Trip | None]:
    """None stands for a row with no demand, or with a total."""
    options, stated = reading.options, table.stated_total
    if options.matrix and not table.title and not table.is_matrix:
        found["demand"] = columns.position_of(options.matrix, table.names, option("matrix"))
    elif len(table.names) == 3 and columns.simplified(table.names[found["origin"]]) == "row":
        # A matrix that is listed by row and column has its own name over the cells.
        found.setdefault("demand", 3 - found["origin"] - found["destination"])
    if "demand" in found:
        demands = _demands(table, found["demand"], reading)
    elif sum(map(bool, table.names)) > len(found):
        raise InputError(
            f"no column gives 'demand' among {columns.listed(table.names)}; name it with {option('matrix')}"
        )
    else:
        demands = [1] * len(table.rows)
    known, totals = draft.network.index.keys() | draft.zone_nodes.keys(), list[Amount]()

    def trip(cells: tuple[object, object, object]) -> Trip | None:
        origin, destination, demand = cells
        amount = as_amount(demand, "demand")
        if not amount:
            return None
        if origin not in known or destination not in known:
            sums = [columns.is_total(end) and end not in known for end in (origin, destination)]
            if any(sums):
                if all(summed or is_blank(end) for summed, end in zip(sums, cells, strict=False)):
                    totals.append(amount)
                return None
        return as_node(origin, "origin"), as_node(destination, "destination"), amount

    ends = ([_hashable(cell) for cell in table.column(found[role])] for role in ("origin", "destination"))
    trips = table.each(zip(*ends, demands, strict=True), trip)
    if stated := stated or (("its row of totals", max(totals)) if totals else None):
        added = total(each[2] for each in trips if each)
        if abs(added - stated[1]) > _TOTAL_TOLERANCE * stated[1]:
            text = (
                f"the trips add up to {plain(added)}, but {stated[0]} says {stated[1]}; is the table whole?"
            )
            reading.warn("trips_total", text)
    return trips


def _demands(table: Table, position: int, reading: Reading) -> list[Any]:
    """An empty cell means no trips, as in a matrix."""
    cells = table.numbers([position], reading.options.decimal)[position]
    if empty := [row for row, cell in enumerate(cells) if is_blank(cell)]:
        text = (
            f"{shown(table.names[position])} is empty for {counted(len(empty), 'pair')} of the trips, "
            f"first in {table.place(empty[0])}; that counts as no trips."
        )
        reading.warn("empty_demand", text)
    for row in empty:
        cells[row] = 0
    return cells


def _hashable(cell: object) -> object:
    return shown(cell) if isinstance(cell, list | dict) else cell
