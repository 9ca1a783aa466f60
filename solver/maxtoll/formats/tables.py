"""A network from tables, whatever file they came in."""

from collections.abc import Callable, Iterable, Iterator

from maxtoll.errors import InputError
from maxtoll.formats import doubts, gmns_folder
from maxtoll.formats.companions import companion
from maxtoll.formats.files.content import content_of
from maxtoll.formats.files.sources import located
from maxtoll.formats.registry import tables_in
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import Surroundings, draft_of, holds_arcs
from maxtoll.formats.tabular.context import Draft, Reading, not_an_instance
from maxtoll.formats.tabular.nodes import Nodes
from maxtoll.formats.tabular.table import Table
from maxtoll.formats.tabular.trips import commodities_from, holds_trips, position_of_matrix
from maxtoll.messages import option
from maxtoll.text import printable

UNRECOGNISED = (
    "its format is not recognised; an arc table needs a header with the columns from, to, cost and toll"
)


def draft_from_tables(tables: list[Table], reading: Reading) -> Draft:
    """A workbook or a GeoPackage may hold the trips and the nodes too, each in a table of its own."""
    arcs = [table for table in tables if holds_arcs(table)]
    trips = [table for table in tables if not holds_arcs(table) and holds_trips(table)]
    if not arcs and trips:
        raise not_an_instance(f"this is a trip table; give the network, and this file as {option('demand')}")
    if not arcs:
        raise not_an_instance(UNRECOGNISED)
    if len(arcs) > 1:
        several = columns.listed(table.title for table in arcs)
        raise InputError(f"several sheets or layers hold arcs: {several}; keep one, or hide the rest")
    (links,) = arcs
    around = gmns_folder.surroundings(links, reading)
    for table in tables:
        if table is not links and not holds_trips(table) and _holds_nodes(table):
            around.nodes.add(table, reading)
    if beside := companion(reading, "nodes", ".tntp", ".co"):
        for table in tables_in(beside, reading.options):
            with located(beside):
                around.nodes.add(table, reading)
        if not around.nodes.names:
            reading.warn("unread_file", f"{printable(beside.filename)} gave no positions and no zones.")
    draft = draft_of(links, reading, around)
    for kind, text in doubts.about_table(links, draft.network, reading.options):
        reading.warn(kind, text)
    if trips:
        titles = [table.title for table in trips]
        draft.commodities = lambda: commodities_from(
            trips[position_of_matrix(titles, reading.options)], draft, reading
        )
    draft.default_name = gmns_folder.name_of(reading)
    return draft


def _holds_nodes(table: Table) -> bool:
    """Any sheet may have a column of names or ids, so that is not enough."""
    found = columns.assign(table.names, columns.NODE)
    return (
        len(found) == len(columns.NODE)
        or columns.first_of(table.names, ("node", "nodeid", "osmid")) is not None
    )


def surroundings_beside(
    reading: Reading, patterns: Iterable[str], parse: Callable[[Iterator[str]], Table]
) -> Surroundings:
    """With the nodes in a file of a format's own kind, if one lies beside the network."""
    nodes, source = Nodes(), reading.beside(patterns)
    if source:
        with located(source), content_of(source, reading.options.encoding) as content:
            nodes.add(parse(content.lines()), reading)
    return Surroundings(nodes, one_way=True)
