"""A network from tables, whatever file they came in."""

from collections.abc import Callable, Iterable, Iterator

from maxtoll.errors import InputError
from maxtoll.formats.files.content import content_of
from maxtoll.formats.files.sources import located
from maxtoll.formats.registry import Reading, not_an_instance, tables_in
from maxtoll.formats.tabular.assembly import (
    Draft,
    arcs_from,
    commodities_from,
    coordinates_from,
    holds_arcs,
    holds_trips,
    warnings_about,
)
from maxtoll.formats.tabular.table import Table
from maxtoll.messages import option
from maxtoll.model.network import Point
from maxtoll.model.values import Node

UNRECOGNISED = (
    "its format is not recognised; an arc table needs a header with the columns from, to, cost and toll"
)
NODE_FILES = ("*_nodes.csv",)


def draft_from_tables(tables: list[Table], reading: Reading) -> Draft:
    """A workbook may hold the trips and the nodes too, each on a sheet of its own."""
    options = reading.options
    arcs = [table for table in tables if holds_arcs(table)]
    others = [table for table in tables if not holds_arcs(table)]
    trips = [table for table in others if holds_trips(table)]
    if not arcs and trips:
        raise not_an_instance(f"this is a trip table; give the network, and this file as {option('demand')}")
    if not arcs:
        raise not_an_instance(UNRECOGNISED)
    if len(arcs) > 1 or len(trips) > 1:
        raise InputError("several sheets hold arcs, or trips; keep one of each, or hide the rest")
    points: dict[Node, Point] = {}
    for table in others:
        points.update(coordinates_from(table, options))
    if nodes := reading.beside(NODE_FILES):
        for table in tables_in(nodes, options):
            with located(nodes):
                points.update(coordinates_from(table, options))
    network = arcs_from(arcs[0], options, reading.toll_arcs()).build((), points)
    for kind, text in warnings_about(arcs[0], network, options):
        reading.warn(kind, text)
    return Draft(network, (lambda: commodities_from(trips[0], network, options)) if trips else None)


def points_beside(
    reading: Reading, patterns: Iterable[str], parse: Callable[[Iterator[str]], Table]
) -> dict[Node, Point]:
    """The coordinates in a file of a format's own kind, if one lies beside the network."""
    nodes = reading.beside(patterns)
    if nodes is None:
        return {}
    with located(nodes), content_of(nodes, reading.options.encoding) as content:
        return coordinates_from(parse(content.lines()), reading.options)
