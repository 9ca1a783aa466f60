"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.extras import damage_reported
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.sources import too_large
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tabular.headers import HEADER_WITHIN, MATRIX, header_among, under_header
from maxtoll.formats.tabular.matrices import matrix_table
from maxtoll.formats.tabular.table import Table
from maxtoll.model import limits
from maxtoll.options import ReadOptions
from maxtoll.text import shown

_UNCALCULATED = re.compile(rb'<c r="([A-Z]+[0-9]+)"(?: s="\d+")?><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def _is_workbook(content: Content) -> bool:
    if content.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file; save it as .xlsx or CSV")
    return bool(content.archive and "xl/workbook.xml" in content.archive.namelist())


def _tables(content: Content) -> list[Table]:
    """A table for each visible sheet that has a header."""
    import openpyxl

    file, archive = content.file, content.archive
    assert archive
    if max(member.file_size for member in archive.infolist()) > 2 * limits.DOCUMENT_BYTES:
        raise too_large()
    _refuse_uncalculated(archive)
    with damage_reported("workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        return [table for sheet in sheets if (table := _sheet_table(sheet, content.options))]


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


def _sheet_table(sheet: Any, options: ReadOptions) -> Table | None:
    sheet.reset_dimensions()  # The size that a sheet states is often wrong.
    rows = _sheet_rows(sheet)
    top = list(islice(rows, 2 * HEADER_WITHIN))
    found = header_among([row for _, row in top], options)
    if found is None:
        return None
    read = matrix_table if found[0] == MATRIX else under_header
    table = read(chain(top[found[1] :], rows), f"sheet {shown(sheet.title)}, row")
    table.title = sheet.title
    return table


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > 2**20:
            raise InputError(f"sheet {shown(sheet.title)} has more rows than a workbook can")
        # A spreadsheet shows and means fifteen digits: =0.1+0.2 is 0.3.
        cells = [float(f"{cell:.15g}") if type(cell) is float else cell for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        yield number, cells


FORMATS = [
    Format(
        name="xlsx",
        evidence=Evidence.BYTES,
        recognises=_is_workbook,
        tables=_tables,
        names=("*.xlsx",),
        promising=(".xlsx",),
    )
]
