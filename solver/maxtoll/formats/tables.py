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
from maxtoll.formats.tabular.nodes import Nodes, holds_nodes
from maxtoll.formats.tabular.table import Table
from maxtoll.formats.tabular.trips import commodities_from, holds_trips, position_of_matrix
from maxtoll.messages import option
from maxtoll.text import printable

UNRECOGNISED = (
    "its format is not recognised; an arc table needs a header with the columns from, to, cost and toll, "
    f"or others that {option('from_column')} and {option('to_column')} name"
)


def draft_from_tables(tables: list[Table], reading: Reading) -> Draft:
    """A workbook or a GeoPackage may hold the trips and the nodes too, each in a table of its own."""
    arcs = [table for table in tables if holds_arcs(table, reading.options)]
    trips = [table for table in tables if not holds_arcs(table, reading.options) and holds_trips(table)]
    if not arcs and trips:
        raise not_an_instance(f"this is a trip table; give the network, and this file as {option('demand')}")
    if not arcs:
        raise not_an_instance(UNRECOGNISED)
    if len(arcs) > 1:
        several = columns.listed(table.title for table in arcs)
        raise InputError(f"several sheets or layers hold arcs: {several}; keep one, or hide the rest")
    (links,) = arcs
    around = gmns_folder.surroundings(links, reading)
    if not reading.options.nodes:
        _add_nodes(around.nodes, [table for table in tables if table is not links], reading)
    draft = draft_of(links, reading, around)
    for kind, text in doubts.about_table(links, draft.network, reading.understood):
        reading.warn(kind, text)
    if trips:
        titles = [table.title for table in trips]
        draft.commodities = lambda: commodities_from(
            trips[position_of_matrix(titles, reading.options)], draft, reading
        )
    draft.default_name = gmns_folder.name_of(reading)
    return draft


def _add_nodes(nodes: Nodes, others: list[Table], reading: Reading) -> None:
    """Those among the file's other tables, and those in a file beside it."""
    for table in others:
        if not holds_trips(table) and holds_nodes(table):
            nodes.add(table, reading)
    if beside := companion(reading, "nodes", ".tntp", ".co"):
        for table in tables_in(beside, reading.options):
            with located(beside):
                nodes.add(table, reading)
        if not nodes.names:
            reading.warn("unread_file", f"{printable(beside.filename)} gave no positions and no zones.")


def surroundings_beside(
    reading: Reading, patterns: Iterable[str], parse: Callable[[Iterator[str]], Table]
) -> Surroundings:
    """With the nodes in a file of a format's own kind, if one lies beside the network."""
    nodes, source = Nodes(), reading.beside(patterns)
    if source and not reading.options.nodes:
        with located(source), content_of(source, reading.options) as content:
            nodes.add(parse(content.lines()), reading)
    return Surroundings(nodes, one_way=True)
