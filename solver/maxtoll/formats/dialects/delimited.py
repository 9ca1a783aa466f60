"""CSV, TSV and the like, as people save them."""

import csv
from itertools import islice
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.text import one_document
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tables import NODE_FILES
from maxtoll.formats.tabular.headers import HEADER_WITHIN, Rows, roles_named, under_header
from maxtoll.formats.tabular.table import Table
from maxtoll.options import ReadOptions
from maxtoll.text import printable


def _header(content: Content) -> tuple[int, str]:
    """The header's position in `top`, and its delimiter, which is empty if no line is a header."""
    best = (1, 0, "")
    for number, line in enumerate(content.top[:HEADER_WITHIN]):
        for delimiter in ",;\t| ":
            try:
                cells = next(
                    csv.reader([line[:20_000].strip()], delimiter=delimiter, skipinitialspace=True), []
                )
            except csv.Error:
                continue
            # Prose splits at spaces into words that may happen to be names of columns.
            named = roles_named(cells)
            if named > best[0] and (delimiter != " " or 2 * named > len(cells)):
                best = named, number, delimiter
    return best[1:]


def _tables(content: Content, options: ReadOptions) -> list[Table]:
    start, delimiter = _header(content)
    start += content.blank_lines
    body = islice(one_document(content.lines()), start, None)
    if delimiter == " ":
        body = (line.strip().replace("\t", " ") for line in body)  # type: ignore[assignment]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        table = under_header(_numbered(reader, start, delimiter), "row", delimited=True)
    except csv.Error as error:
        cause = "a quotation mark is not closed" if "field limit" in str(error) else str(error)
        raise InputError(printable(cause), f"row {start + reader.line_num}") from None
    table.european = delimiter == ";"
    return [table]


def _numbered(reader: Any, start: int, delimiter: str) -> Rows:
    """A quoted cell may run over several lines, but not over what look like rows of their own."""
    line = 0
    for row in reader:
        if reader.line_num > line + 1:
            later = (text for cell in row for text in cell.split("\n")[delimiter != " " :])
            if any(text.count(delimiter) >= 3 for text in later):
                raise InputError("a quotation mark is not closed", f"row {start + line + 1}")
        yield start + line + 1, row
        line = reader.line_num


FORMATS = [
    Format(
        name="CSV",
        evidence=Evidence.HEADER,
        recognises=lambda content: bool(_header(content)[1]),
        tables=_tables,
        names=("*.csv", "*.tsv", "*.txt"),
        companions={"trips": ("*_demand.csv", "*_trips.csv"), "nodes": NODE_FILES},
    )
]
