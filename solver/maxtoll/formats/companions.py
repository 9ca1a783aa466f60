"""The files that go with a network: its trips, its nodes and its list of toll arcs."""

import re
from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache

from maxtoll.errors import InputError
from maxtoll.formats import gmns_folder
from maxtoll.formats.files.content import content_of
from maxtoll.formats.files.sources import Source, located
from maxtoll.formats.registry import formats, tables_in, tables_of
from maxtoll.formats.small_tables import table_with
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import holds_arcs
from maxtoll.formats.tabular.context import Reading, stem_of
from maxtoll.formats.tabular.nodes import holds_nodes
from maxtoll.formats.tabular.table import Table
from maxtoll.formats.tabular.trips import chosen_table, holds_trips
from maxtoll.options import ReadOptions


@cache
def _patterns(role: str | None) -> tuple[list[str], list[str]]:
    """The companions in a role, or in any: those named after their network, and those of set names."""
    listed = dict.fromkeys(
        name
        for each in formats()
        for its, names in each.companions.items()
        if role in (None, its)
        for name in names
    )
    return [name for name in listed if "*" in name], [name for name in listed if "*" not in name]


def _names_beside(source: Source, role: str | None) -> list[str]:
    patterns, set_names = _patterns(role)
    return [each.replace("*", stem_of(source)) for each in patterns] + gmns_folder.names_beside(
        source, set_names
    )


def companion(reading: Reading, role: str, *but_not: str) -> Source | None:
    """`but_not` are endings that the caller cannot read."""
    source = reading.source
    names = [name for name in _names_beside(source, role) if not name.endswith(but_not)]
    found = next(filter(None, map(source.beside, names)), None)
    return found or (_only_trips(source) if role == "trips" else None)


def _only_trips(source: Source) -> Source | None:
    """Some publishers name a TNTP network and its trips differently, but keep each pair in its own folder."""
    if not source.filename.lower().endswith(".tntp"):
        return None
    networks, trips = (source.folder().matching(each) for each in ("*_net*.tntp", "*_trips*.tntp"))
    alike = len(networks) == len(trips) == 1 and networks[0][:4].lower() == trips[0][:4].lower()
    return source.beside(trips[0]) if alike and source.filename == networks[0].removesuffix(".gz") else None


def companions_of(source: Source) -> list[Source]:
    """With theirs in turn, since the nodes may be a shapefile."""
    own = [
        found for found in (*map(source.beside, _names_beside(source, None)), _only_trips(source)) if found
    ]
    return own + [part for each in own for part in map(each.beside, _names_beside(each, "parts")) if part]


def is_companion(source: Source) -> bool:
    """Whether the file belongs to a network beside it, and is no instance of its own."""
    name = source.filename.lower()
    patterns, set_names = _patterns(None)
    if any(each.partition(".")[0] in name for each in set_names):
        listed = source.folder().matching("*" if name in set_names else "*link*")
        others = filter(None, map(source.beside, listed))
        if any(name in gmns_folder.names_beside(each, set_names) for each in others):
            return True
    stems = [name[: 1 - len(each)] for each in patterns if name.endswith(each.removeprefix("*"))]
    for each in formats():
        networks = [pattern.replace("*", stem) for stem in stems for pattern in each.names if "*" in pattern]
        if any(map(source.beside, networks)):
            return True
        is_bystander = source.found and any(fnmatchcase(name, pattern) for pattern in each.bystanders)
        if is_bystander and source.folder().matching(each.published_as):
            return True
    return False


def trip_table(source: Source, options: ReadOptions) -> Table:
    tables = sorted(
        tables_in(source, options), key=lambda table: (holds_arcs(table, options), not holds_trips(table))
    )
    with located(source):
        if not tables:
            raise InputError(
                "this is not a TNTP trips file, a matrix with the zones along its top and down its side, "
                "or a table with the columns origin, destination and demand"
            )
        return chosen_table([each for each in tables if holds_trips(each)] or tables[:1], options)


def node_tables(source: Source, options: ReadOptions) -> list[Table]:
    tables = [
        each for each in tables_in(source, options) if holds_nodes(each) and not holds_arcs(each, options)
    ]
    if not tables:
        raise InputError("it should be a table with the column node_id, and x and y or zone_id", source.label)
    return [_placed_in(source, table) for table in tables]


def _placed_in(source: Source, table: Table) -> Table:
    """Its rows' places include the file, which is not the network's."""
    return replace(table, place=lambda row: f"{source.label}, {table.place(row)}")


def arc_list(source: Source, options: ReadOptions) -> Table:
    """A table that names arcs."""
    with located(source), content_of(source, options) as content:
        tables = tables_of(content)
        lines = [] if tables or content.archive else list(content.lines())
        table = tables[0] if tables else table_with(("linkid",), lines) or _without_header(lines)
        if table is None or not table.rows:
            raise InputError(
                "it should list arcs, one a line: each an id from 0, or two nodes; or link ids, under link_id"
            )
        return _placed_in(source, table)


def _without_header(lines: Iterable[str]) -> Table | None:
    """A list of arcs with no header: on each line an id, or two nodes."""
    numbered = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
    numbered = [(number, line) for number, line in numbered if not line.startswith(("#", "sep=", '"sep='))]
    rows = []
    for number, line in numbered:
        cells = re.split(r"[\s,;]+", line)
        if cells[0] and not (cells[0] == "c" and len(cells) != 2):
            rows.append((number, cells[1:3] if cells[0] == "a" and len(cells) > 2 else cells))
    if not rows or {len(cells) for _, cells in rows} not in ({1}, {2}):
        return None
    names = ["arc"] if len(rows[0][1]) == 1 else ["from", "to"]
    if columns.simplified(rows[0][1][0]) in ("arc", "arcid", "id"):
        del rows[0]
    return Table(names, [cells for _, cells in rows], lambda row: f"line {rows[row][0] if rows else 1}")
