"""A user's own tolls: a table, or the JSON of an earlier result."""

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
from maxtoll.formats.tabular.table import Table, is_blank, table_of_objects
from maxtoll.model.network import Network
from maxtoll.model.values import Amount
from maxtoll.options import ReadOptions
from maxtoll.text import as_cell


def read_tolls(source: Source, network: Network, options: ReadOptions) -> dict[int, Amount]:
    """A toll for each arc that the file names. An empty toll closes it."""
    with located(source), content_of(source, options.encoding) as content:
        table = _table(content, options)
        if not table.rows:
            return {}
        position = columns.assign(table.names, columns.TOLL).get("toll")
        if position is None:
            raise InputError(f"no column gives 'toll' among {columns.listed(table.names)}")
        # maxtoll's own CSV has a decimal point, whatever the mark of the network's files.
        is_own = {"job", "name", "arc", "from", "to", "toll", "traffic", "revenue"} <= set(table.names)
        has_commas = any("," in str(cell) for cell in table.column(position))
        amounts = table.numbers([position], "point" if is_own and not has_commas else options.decimal)[
            position
        ]
        ends = [network.ends(arc) for arc in range(len(network))]
        named = arcs_named(_as_spelt_in(network, table), ends, network.links.ids)
        by_link = "link_id" in columns.assign(table.names, columns.TOLL)
        tolls: dict[int, Amount] = {}
        for row, (arcs, amount) in enumerate(zip(named, amounts, strict=True)):
            try:
                tolled = [arc for arc in arcs if network.tolled[arc]]
                if is_blank(amount) or (not tolled and amount in (0, "0")):
                    continue
                if len(tolled) > 1 and not by_link:
                    raise InputError(f"toll arcs {tolled} all join these nodes; add a column 'arc'")
                for arc in tolled or arcs[:1]:
                    if arc in tolls:
                        raise InputError(f"arc {arc} is given a toll twice")
                    tolls[arc] = network.valid_toll(arc, amount)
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


def _table(content: Content, options: ReadOptions) -> Table:
    if tables := tables_of(content, options):
        return tables[0]
    if content.archive or not is_json(content):
        raise InputError("it should be a table with the columns arc (or link_id, or from and to) and toll")
    values = [value for _, value in documents.documents_in(content.lines())]
    for value in values:
        if isinstance(value, InputError):
            raise value
    if len(values) == 1 and isinstance(values[0], list):
        values = values[0]
    if len(values) == 1 and isinstance(values[0], dict):
        only: Any = values[0]
        if "tolls" in only:
            only = only["tolls"]
        if isinstance(only, dict) and all(key.isdigit() for key in only):
            only = [{"arc": arc, "toll": toll} for arc, toll in only.items()]
        values = only if isinstance(only, list) else [only]
    return table_of_objects(values, "toll")
