"""What a file holds, told from its content, and the files that go with a network."""

import io
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, islice, repeat
from typing import Literal

from maxtoll.errors import InputError
from maxtoll.formats.dialects import dimacs, tntp
from maxtoll.formats.files.sources import Source, open_archive, read_whole
from maxtoll.formats.files.text import lines_of, one_document
from maxtoll.formats.read_options import ReadOptions
from maxtoll.formats.tabular import columns, spreadsheets
from maxtoll.formats.tabular.table import Table

Kind = Literal["archive", "tables", "json", "xml", "tntp", "trips", "dimacs", "other", "empty"]
# Comments may stand before the line that gives a format away.
_LOOKAHEAD = 200
_MAY_BE_JSON = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[\[{]")
_JSON = re.compile(r"\s*(?:\{|\[\s*(?:[\[\]{]|$))")


@dataclass
class Content:
    kind: Kind
    lines: Iterator[str] = field(default_factory=lambda: iter(()))
    tables: list[Table] = field(default_factory=list)
    archive: zipfile.ZipFile | None = None


@contextmanager
def recognised(source: Source, options: ReadOptions) -> Iterator[Content]:
    with source.open() as stream:
        head = stream.peek(8)
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or encrypted Excel file; save it as .xlsx or CSV")
        if not head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            # Only JSON Lines may be longer than one instance. Anything else is measured before it is parsed.
            if not _MAY_BE_JSON.match(head):
                stream = io.BufferedReader(io.BytesIO(read_whole(stream)))
            yield _text(lines_of(stream, options.encoding))
            return
        with tempfile.TemporaryFile() as file:  # An archive is read from its end, and a pipe has none.
            shutil.copyfileobj(stream, file)
            archive = open_archive(file)
            if spreadsheets.is_workbook(archive):
                yield Content("tables", tables=spreadsheets.workbook_tables(file, archive))
            else:
                yield Content("archive", archive=archive)


def _text(lines: Iterator[str]) -> Content:
    blank, first = 0, ""
    for first in one_document(lines):
        if first.strip():
            break
        blank += 1
    if not first.strip():
        return Content("empty")
    start = chain(repeat("\n", blank), [first])
    if _JSON.match(first):
        return Content("json", chain(start, lines))
    lines = one_document(lines)
    top = list(islice(lines, _LOOKAHEAD))
    everything, top = chain(start, top, lines), [line[:1000] for line in (first, *top)]
    if tntp.is_tntp(top):
        return Content("trips" if tntp.is_trips(top) else "tntp", everything)
    if first.lstrip().startswith("<"):
        return Content("xml", everything)
    if dimacs.is_graph(top):
        return Content("dimacs", everything)
    head = list(islice(everything, min(blank, _LOOKAHEAD) + spreadsheets.HEADER_WITHIN))
    table = spreadsheets.text_table(head, everything)
    if table is not None:
        return Content("tables", tables=[table])
    return Content("trips" if tntp.is_trips(top) else "other", chain(head, everything))


def holds_arcs(table: Table) -> bool:
    """A trip table has ends too, but they go by other names, or come with a demand and no cost."""
    names = {columns.simplified(name) for name in table.names}

    def has(aliases: tuple[str, ...]) -> bool:
        return not names.isdisjoint(aliases)

    if not (has(columns.ARC["from"]) or has(columns.ARC["to"])):
        return False
    return has(columns.ARC["cost"]) or has(columns.ARC["toll"]) or not holds_trips(table)


def holds_trips(table: Table) -> bool:
    found = columns.assign(table.names, columns.DEMAND)
    named_so = "origin" in found and columns.simplified(table.names[found["origin"]]) == "origin"
    return {"origin", "destination"} <= found.keys() and ("demand" in found or named_so)


@contextmanager
def located(source: Source) -> Iterator[None]:
    """Put the file's name on errors raised inside."""
    try:
        yield
    except InputError as error:
        raise error.at(source.label) from None


def _labelled(table: Table, source: Source) -> Table:
    return replace(table, place=lambda row: f"{source.label}, {table.place(row)}")


def trip_table(source: Source, options: ReadOptions) -> Table:
    with located(source), recognised(source, options) as content:
        if content.kind == "trips":
            return tntp.trips_of(content.lines)
        tables = sorted(content.tables, key=lambda table: (holds_arcs(table), not holds_trips(table)))
        if not tables:
            raise InputError(
                "this is not a TNTP trips file, or a table with the columns origin, destination and demand"
            )
        return tables[0]


def arc_list(source: Source, options: ReadOptions) -> Table:
    """A table that names arcs. Its rows' places include the file, which is not the network's."""
    with located(source), recognised(source, options) as content:
        table = content.tables[0] if content.tables else spreadsheets.bare_table(content.lines)
        if table is None or not table.rows:
            raise InputError("it should list arcs, one a line: each an id from 0, or two nodes")
        return _labelled(table, source)
