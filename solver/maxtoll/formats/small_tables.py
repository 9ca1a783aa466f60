"""A CSV file that is known by one of its columns, and not by looking like a network, trips or nodes."""

import csv
from collections.abc import Collection, Iterable

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.headers import HEADER_WITHIN, under_header
from maxtoll.formats.tabular.table import Table
from maxtoll.text import printable


def table_with(names: Collection[str], lines: Iterable[str]) -> Table | None:
    """The table under the first row that has one of these simplified names."""
    text = list(lines)
    try:
        for start, line in enumerate(text[:HEADER_WITHIN]):
            delimiter = max(",;\t|", key=line.count)
            if any(columns.simplified(cell[:100]) in names for cell in line.split(delimiter)):
                rows = csv.reader(text[start:], delimiter=delimiter, skipinitialspace=True)
                table = under_header(enumerate(rows, start + 1), "row")
                table.european = delimiter == ";"
                return table
    except csv.Error as error:
        raise InputError(printable(str(error))) from None
    return None
