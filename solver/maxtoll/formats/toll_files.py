"""A user's own tolls: a table, or the JSON of an earlier result."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.dialects.json_files import is_json
from maxtoll.formats.files import documents
from maxtoll.formats.files.content import Content, content_of
from maxtoll.formats.files.sources import Source, located
from maxtoll.formats.registry import tables_of
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.naming import arcs_named
from maxtoll.formats.tabular.table import Mark, Table, is_blank, table_of_objects
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network
from maxtoll.model.values import Amount, as_number
from maxtoll.options import ReadOptions
from maxtoll.text import as_cell


class TollFile:
    """With the column `name`, it may hold the tolls of several instances."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self._decimal, self._by_name = source, options.decimal, defaultdict[str, list[int]](list)
        with located(source), content_of(source, options) as content:
            self._table = table = _table(content)
        if (at := columns.first_of(table.names, ("name", "instance"))) is not None:
            for row, name in enumerate(table.column(at)):
                self._by_name[str(name).strip()].append(row)

    def tolls_for(self, network: Network, *names: str, within_caps: bool) -> dict[int, Amount] | None:
        """Those under the first of these names that has any, or None. An empty toll closes its arc."""
        table, spellings = self._table, (each for name in names for each in (name, as_cell(name)))
        if self._by_name:
            if (rows := next(filter(None, map(self._by_name.get, spellings)), None)) is None:
                return None
            table = replace(
                table, rows=[table.rows[row] for row in rows], place=lambda at: self._table.place(rows[at])
            )
        with located(self.source):
            return _tolls_in(table, network, self._decimal, within_caps)

    def required_for(self, instance: Instance, *, within_caps: bool) -> dict[int, Amount]:
        """For an instance on its own.

        If no row has its name, the column is about something else, such as roads.
        """
        own = self.tolls_for(instance.network, instance.name, within_caps=within_caps)
        with located(self.source):
            return (
                _tolls_in(self._table, instance.network, self._decimal, within_caps) if own is None else own
            )


def _tolls_in(table: Table, network: Network, decimal: Mark | None, within_caps: bool) -> dict[int, Amount]:
    if not table.rows:
        return {}
    position = columns.assign(table.names, columns.TOLL).get("toll")
    if position is None:
        raise InputError(f"no column gives 'toll' among {columns.listed(table.names)}")
    # maxtoll's own CSV has a decimal point, whatever the mark of the network's files.
    is_own = {"job", "name", "arc", "from", "to", "toll", "traffic", "revenue"} <= set(table.names)
    has_commas = any("," in str(cell) for cell in table.column(position))
    amounts = table.numbers([position], "point" if is_own and not has_commas else decimal)[position]
    ends = [network.ends(arc) for arc in range(len(network))]
    named = arcs_named(_as_spelt_in(network, table), ends, network.links.ids)
    by_link, tolls = "link_id" in columns.assign(table.names, columns.TOLL), dict[int, Amount]()
    for row, (arcs, amount) in enumerate(zip(named, amounts, strict=True)):
        try:
            tolled = [arc for arc in arcs if network.tolled[arc]]
            if is_blank(amount) or (not tolled and not as_number(amount, "toll")):
                continue
            if len(tolled) > 1 and not by_link:
                raise InputError(f"toll arcs {tolled} all join these nodes; add a column 'arc'")
            for arc in tolled or arcs[:1]:
                if arc in tolls:
                    raise InputError(f"arc {arc} is given a toll twice")
                tolls[arc] = network.valid_toll(arc, amount, within_cap=within_caps)
        except InputError as error:
            raise error.at(table.place(row)) from None
    return tolls


def _as_spelt_in(network: Network, table: Table) -> Table:
    """Undo what maxtoll's own CSV does to the names of nodes, so that no spreadsheet runs them."""
    written = {as_cell(node): node for node in (*network.nodes, *network.links.ids) if isinstance(node, str)}
    changed = {cell: node for cell, node in written.items() if cell not in network.index}
    rows = [
        [changed.get(cell, cell) if isinstance(cell, str) else cell for cell in row] for row in table.rows
    ]
    return replace(table, rows=rows)


def _table(content: Content) -> Table:
    if tables := tables_of(content):
        return tables[0]
    if content.archive or not is_json(content):
        raise InputError("it should be a table with the columns arc (or link_id, or from and to) and toll")
    values = [value for _, value in documents.documents_in(content.lines())]
    for value in values:
        if isinstance(value, InputError):
            raise value
    if len(values) == 1 and isinstance(values[0], list):
        values = values[0]
    if len(values) > 1 and all(
        isinstance(each, dict) and isinstance(each.get("tolls"), list) for each in values
    ):
        # A result in which nobody pays still has a row, which says that all its arcs are closed.
        rows = (
            (each.get("name"), toll)
            for each in values
            for toll in each["tolls"] or [{"arc": 0, "toll": None}]
        )
        values = [{**toll, "name": name} if isinstance(toll, dict) else toll for name, toll in rows]
    elif len(values) == 1 and isinstance(values[0], dict):
        only: Any = values[0]
        if "tolls" in only:
            only = only["tolls"]
        if isinstance(only, dict) and all(key.isdigit() for key in only):
            only = [{"arc": arc, "toll": toll} for arc, toll in only.items()]
        values = only if isinstance(only, list) else [only]
    return table_of_objects(values, "toll")
