"""CSV, TSV and the like, as people save them."""

import csv
from itertools import islice
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.text import one_document
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tabular.headers import (
    HEADER_WITHIN,
    MATRIX,
    Rows,
    header_among,
    roles_named,
    under_header,
)
from maxtoll.formats.tabular.matrices import matrix_table
from maxtoll.formats.tabular.table import Table
from maxtoll.model import limits
from maxtoll.text import printable

# A geometry can be far longer than the 131,072 characters that the module allows a cell by default.
csv.field_size_limit(max(csv.field_size_limit(), limits.DOCUMENT_BYTES))
_LONGEST_CELL = 1000  # In lines.


def _header(content: Content) -> tuple[int, int, str]:
    """How sure the header is, its position in `top`, and its delimiter, which is empty if there is none."""
    best = (1, 0, "")
    for delimiter in ",;\t| ":
        top = [_cells(line, delimiter) for line in content.top[: 2 * HEADER_WITHIN]]
        if delimiter == " ":  # Prose splits at spaces into words that may happen to be names of columns.
            top = [cells if 2 * roles_named(cells, content.options) > len(cells) else [] for cells in top]
        found = header_among(top, content.options)
        if found and (found[0], -found[1]) > (best[0], -best[1]):
            best = *found, delimiter
    return best


def _cells(line: str, delimiter: str) -> list[str]:
    text = line[:20_000].strip() if delimiter == " " else line[:20_000].rstrip()
    try:
        return (
            next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)) if delimiter in text else []
        )
    except csv.Error:
        return []


def _tables(content: Content) -> list[Table]:
    sureness, start, delimiter = _header(content)
    start += content.blank_lines
    body = islice(one_document(content.lines()), start, None)
    if delimiter == " ":
        body = (line.strip().replace("\t", " ") for line in body)  # type: ignore[assignment]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        table = (matrix_table if sureness == MATRIX else under_header)(
            _numbered(reader, start, delimiter), "row", delimited=True
        )
    except csv.Error as error:
        raise InputError(printable(str(error)), f"row {start + reader.line_num}") from None
    table.european = delimiter == ";"
    return [table]


def _numbered(reader: Any, start: int, delimiter: str) -> Rows:
    """A quoted cell may run over several lines, but not over what look like rows of their own."""
    line = 0
    for row in reader:
        if reader.line_num > line + 1:
            later = (text for cell in row for text in cell.split("\n")[delimiter != " " :])
            if reader.line_num > line + _LONGEST_CELL or any(text.count(delimiter) >= 3 for text in later):
                raise InputError("a quotation mark is not closed", f"row {start + line + 1}")
        yield start + line + 1, row
        line = reader.line_num


FORMATS = [
    Format(
        name="CSV",
        evidence=Evidence.HEADER,
        recognises=lambda content: bool(_header(content)[2]),
        tables=_tables,
        names=("*.csv", "*.tsv", "*.txt"),
        companions={"trips": ("*_demand.csv", "*_trips.csv"), "nodes": ("*_nodes.csv",)},
    )
]
