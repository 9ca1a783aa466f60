"""CSV, TSV and xlsx, as people save them, to tables."""

import csv
import re
import warnings
import zipfile
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import too_large
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.table import MOST_COLUMNS, Table
from maxtoll.model import limits
from maxtoll.model.values import printable, shown

# How far down a header may stand, under titles and notes.
HEADER_WITHIN = 50
_KNOWN = [
    {alias: role for role, aliases in roles.items() for alias in aliases}
    for roles in (columns.ARC, columns.DEMAND, columns.NODE, columns.TOLL)
]
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+[0-9]+)"(?: s="\d+")?><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
Rows = Iterable[tuple[int, Sequence[Any]]]


def _roles_named(cells: Sequence[Any]) -> int:
    """How many roles of one kind of table these cells name."""
    names = [columns.simplified(cell[:100]) for cell in cells if isinstance(cell, str)]
    return max(len({known[name] for name in names if name in known}) for known in _KNOWN)


def text_table(top: list[str], lines: Iterator[str]) -> Table | None:
    """The table in delimited text, or None if none of its `top` lines is a header."""
    best = (1, 0, "")
    for number, line in enumerate(top):
        for delimiter in ",;\t| ":
            try:
                cells = next(
                    csv.reader([line[:20_000].strip()], delimiter=delimiter, skipinitialspace=True), []
                )
            except csv.Error:
                continue
            # Prose splits at spaces into words that may happen to be names of columns.
            named = _roles_named(cells)
            if named > best[0] and (delimiter != " " or 2 * named > len(cells)):
                best = named, number, delimiter
    _, start, delimiter = best
    if not delimiter:
        return None
    body = chain(top[start:], lines)
    if delimiter == " ":
        body = (line.strip().replace("\t", " ") for line in body)  # type: ignore[assignment]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        table = _under_header(_numbered(reader, start, delimiter), "row", delimited=True)
    except csv.Error as error:
        cause = "a quotation mark is not closed" if "field limit" in str(error) else str(error)
        raise InputError(printable(cause), f"row {start + reader.line_num}") from None
    table.european = delimiter == ";"
    return table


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


def _under_header(rows: Rows, word: str, *, delimited: bool = False) -> Table:
    """The first row is the header. Empty rows, comments and repeats of the header are passed over."""
    numbered = iter(rows)
    header = next(numbered)[1]
    names = ["" if cell is None else printable(str(cell).strip().lstrip("#").strip()) for cell in header]
    if len(names) > MOST_COLUMNS:
        raise InputError(f"it has more than the limit of {MOST_COLUMNS} columns")
    kept, numbers = list[Sequence[Any]](), array("q")
    for number, row in numbered:
        first = row[0] if row else None
        if not first or (type(first) is str and not first[0].isalnum()):
            filled = [cell for cell in row if not _is_empty(cell)]
            remark = str(first).lstrip().startswith("#") and (
                len(filled) == 1 or (str(first)[1:2] == " " and len(row) != len(names))
            )
            if not filled or remark:
                continue
        if row == header:
            continue
        if delimited and len(row) > len(names) and not all(map(_is_empty, row[len(names) :])):
            raise InputError(
                f"it has {len(row)} values under {len(names)} column names; a number with a decimal "
                "comma needs quotation marks, or semicolons between the columns",
                f"{word} {number}",
            )
        if len(kept) == limits.ARCS:
            raise InputError(f"it has more than the limit of {limits.ARCS:,} rows")
        kept.append(row)
        numbers.append(number)
    return Table(names, kept, lambda row: f"{word} {numbers[row] if numbers else 1}")


def _is_empty(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip("\x1a \t\u00a0\n"))


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def workbook_tables(file: IO[bytes], archive: zipfile.ZipFile) -> list[Table]:
    """A table for each visible sheet that has a header."""
    import openpyxl

    if max(member.file_size for member in archive.infolist()) > 2 * limits.DOCUMENT_BYTES:
        raise too_large()
    _refuse_uncalculated(archive)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
            return [table for sheet in sheets if (table := _sheet_table(sheet))]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever a damaged part happens to cause.
        raise InputError(f"the workbook is damaged ({shown(str(error))})") from None


def _refuse_uncalculated(archive: zipfile.ZipFile) -> None:
    """A program that writes a formula seldom writes its value, and the cell would read as empty."""
    for name in archive.namelist():
        if not name.startswith("xl/worksheets/"):
            continue
        with archive.open(name) as sheet:
            tail = b""
            while piece := sheet.read(2**22):
                if b"<f" in (text := tail + piece) and (cell := _UNCALCULATED.search(text)):
                    raise InputError(
                        "its formula has never been calculated; open the workbook and save it",
                        f"cell {cell[1].decode()}",
                    )
                tail = text[-10_000:]


def _sheet_table(sheet: Any) -> Table | None:
    sheet.reset_dimensions()  # The size that a sheet states is often wrong.
    rows = _sheet_rows(sheet)
    top = list(islice(rows, HEADER_WITHIN))
    named = [_roles_named(row) for _, row in top]
    if max(named, default=0) < 2:
        return None
    return _under_header(chain(top[named.index(max(named)) :], rows), f"sheet {shown(sheet.title)}, row")


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > 2**20:
            raise InputError(f"sheet {shown(sheet.title)} has more rows than a workbook can")
        # A spreadsheet shows and means fifteen digits: =0.1+0.2 is 0.3.
        cells = [float(f"{cell:.15g}") if type(cell) is float else cell for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        yield number, cells


def bare_table(lines: Iterable[str]) -> Table | None:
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
