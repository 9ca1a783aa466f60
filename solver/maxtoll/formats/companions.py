"""The files that go with a network: its trips, its nodes and its list of toll arcs."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from maxtoll.errors import InputError
from maxtoll.formats.files.content import content_of
from maxtoll.formats.files.sources import Source, located
from maxtoll.formats.registry import formats, stem_of, tables_in, tables_of
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import holds_arcs, holds_trips
from maxtoll.formats.tabular.table import Table
from maxtoll.options import ReadOptions


@cache
def patterns(role: str | None = None) -> tuple[str, ...]:
    """The names of the companions in one role, or in any, whatever the network's format."""
    listed = (names for each in formats() for its, names in each.companions.items() if role in (None, its))
    return tuple(dict.fromkeys(name for names in listed for name in names))


def companions_of(source: Source) -> list[Source]:
    return [found for each in patterns() if (found := source.beside(each.replace("*", stem_of(source))))]


def is_companion(source: Source) -> bool:
    """Whether the file is named for a network beside it, with which it is read."""
    name = source.filename
    stems = [name[: 1 - len(each)] for each in patterns() if name.lower().endswith(each.removeprefix("*"))]
    networks = (pattern.replace("*", stem) for stem in stems for each in formats() for pattern in each.names)
    return any(map(source.beside, networks))


def trip_table(source: Source, options: ReadOptions) -> Table:
    tables = sorted(tables_in(source, options), key=lambda table: (holds_arcs(table), not holds_trips(table)))
    if not tables:
        raise InputError(
            "this is not a TNTP trips file, or a table with the columns origin, destination and demand",
            source.label,
        )
    return tables[0]


def arc_list(source: Source, options: ReadOptions) -> Table:
    """A table that names arcs. Its rows' places include the file, which is not the network's."""
    with located(source), content_of(source, options.encoding) as content:
        tables = tables_of(content, options)
        table = tables[0] if tables else _without_header(() if content.archive else content.lines())
        if table is None or not table.rows:
            raise InputError("it should list arcs, one a line: each an id from 0, or two nodes")
        place = table.place
        return replace(table, place=lambda row: f"{source.label}, {place(row)}")


def _without_header(lines: Iterable[str]) -> Table | None:
    """A list of arcs with no header: on each line an id, or two nodes."""
    rows = []
    for number, line in enumerate(lines, 1):
        cells = re.split(r"[\s,;]+", line.strip())
        if cells[0] and not cells[0].startswith("#") and not (cells[0] == "c" and len(cells) != 2):
            rows.append((number, cells[1:3] if cells[0] == "a" and len(cells) > 2 else cells))
    if not rows or {len(cells) for _, cells in rows} not in ({1}, {2}):
        return None
    names = ["arc"] if len(rows[0][1]) == 1 else ["from", "to"]
    if columns.simplified(rows[0][1][0]) in ("arc", "arcid", "id"):
        del rows[0]
    return Table(names, [cells for _, cells in rows], lambda row: f"line {rows[row][0] if rows else 1}")
