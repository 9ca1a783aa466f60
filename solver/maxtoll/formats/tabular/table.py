"""Rows and named columns: the form that every reader but the native one brings its data to."""

import ast
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, TypeVar

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.model import limits
from maxtoll.model.values import Amount
from maxtoll.text import printable, shown

Mark = Literal["point", "comma"]
T = TypeVar("T")
MOST_COLUMNS = 1000
CURRENCY_SIGNS = "$€£¥"
# The names under which a matrix's cells are listed. A matrix is by zone, where a network has zones.
MATRIX_NAMES = ("origin zone", "destination zone", "demand")
_BLANK = frozenset(("", "nan", "NaN", "NAN", "<NA>", "NA", "NULL", "null", "None"))

_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '\u2019\u00a0\u202f]\d{3})+(?:[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    "point": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:[eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:[eE][+-]?\d+)?"),
}
_TO_PLAIN = {"point": str.maketrans("", "", ","), "comma": str.maketrans(",", ".", ".")}


@dataclass
class Table:
    """`place(i)` tells a user where row i stands. `european` says that 1.234 may mean 1234.

    The rest is what a file may say beside its rows. `title` is the name of a sheet, layer or matrix, and
    `toll_rule` the format's own condition for toll arcs. `stated_total` is the place and the amount of a sum
    of the trips, and `doubt` is a warning for whoever reads them.
    """

    names: Sequence[str]
    rows: Sequence[Sequence[Any]]
    place: Callable[[int], str]
    european: bool = False
    title: str = ""
    crs: str | None = None
    toll_rule: str | None = None
    stated_total: tuple[str, Amount] | None = None
    doubt: str = ""

    @property
    def is_matrix(self) -> bool:
        return self.names is MATRIX_NAMES

    def each(self, cells: Iterable[Any], read: Callable[[Any], T]) -> list[T]:
        """Read a value for each row. An error gains the place of its row."""
        values = list[T]()
        try:
            values.extend(map(read, cells))
        except InputError as error:
            raise error.at(self.place(len(values))) from None
        return values

    def column(self, position: int) -> list[Any]:
        return [row[position] if position < len(row) else None for row in self.rows]

    def numbers(self, positions: Iterable[int], mark: Mark | None) -> dict[int, list[Any]]:
        """These columns, with currency signs, digit groups and decimal commas in their text made plain.

        Unless the user has named it, the decimal mark is the one that the values themselves show.
        """
        columns = {position: self.column(position) for position in positions}
        marked = [
            (position, row)
            for position, column in columns.items()
            for row, cell in enumerate(column)
            if type(cell) is str and not cell.isdigit()
        ]
        odd = re.compile(rf"[, '\u2019\u00a0\u202f{CURRENCY_SIGNS}]")
        if not (self.european or mark == "comma" or any(odd.search(columns[p][r]) for p, r in marked)):
            return columns
        for position, row in marked:
            cell = columns[position][row].strip().strip(CURRENCY_SIGNS).strip()
            columns[position][row] = re.sub(r"[^\d.,+-]", "", cell) if _SPACED.fullmatch(cell) else cell
        mark = mark or self._mark_shown(columns, marked)
        for position, row in marked:
            cell = columns[position][row]
            if _WRITTEN_WITH[mark].fullmatch(cell):
                columns[position][row] = cell.translate(_TO_PLAIN[mark])
            elif any(pattern.fullmatch(cell) for pattern in _WRITTEN_WITH.values()):
                raise InputError(
                    f"{self.names[position]} is {shown(cell)}, but the decimal mark in this table "
                    f"is the {mark}; write all its numbers one way",
                    self.place(row),
                )
        return columns

    def _mark_shown(self, columns: dict[int, list[Any]], marked: list[tuple[int, int]]) -> Mark:
        doubtful = None
        for position, row in marked:
            cell = columns[position][row]
            if _EITHER.fullmatch(cell):
                if doubtful is None and ("," in cell or self.european):
                    doubtful = position, row, cell
                continue
            point, comma = (bool(pattern.fullmatch(cell)) for pattern in _WRITTEN_WITH.values())
            if point != comma:
                return "point" if point else "comma"
        if doubtful is None:
            return "point"
        position, row, cell = doubtful
        raise InputError(
            f"{self.names[position]} is {shown(cell)}, which could be "
            f"{cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}; "
            f"name the decimal mark with {option('decimal', 'point')} or {option('decimal', 'comma')}",
            self.place(row),
            "ambiguous",
        )


def table_of_objects(objects: Sequence[Any], noun: str) -> Table:
    """JSON objects or graph attributes as a table, with a column for every key that occurs."""
    for position, each in enumerate(objects):
        if not isinstance(each, dict):
            raise InputError(f"it is {shown(each)}, not an object", f"{noun} {position}")
    keys = list(dict.fromkeys(key for each in objects for key in each))
    if len(keys) > MOST_COLUMNS:
        raise InputError(f"the {noun}s have more than the limit of {MOST_COLUMNS} different keys")
    rows = [[each.get(key) for key in keys] for each in objects]
    return Table([str(key) for key in keys], rows, lambda row: f"{noun} {row}")


def table_of_columns(names: Sequence[Any], cells: Sequence[Sequence[Any]], noun: str = "row") -> Table:
    """Typed columns, as libraries give them, in which NaN stands for an empty cell."""
    if len(names) > MOST_COLUMNS:
        raise InputError(f"it has more than the limit of {MOST_COLUMNS} columns")
    if cells and len(cells[0]) > limits.ARCS:
        raise InputError(f"it has more than the limit of {limits.ARCS:,} rows")
    known = ([None if type(cell) is float and cell != cell else cell for cell in column] for column in cells)
    rows = list(zip(*known, strict=True))
    return Table([printable(str(name)) for name in names], rows, lambda row: f"{noun} {row + 1}")


def is_blank(cell: object) -> bool:
    """Whether an optional value is left out, in any of the ways that pandas, R and databases write that."""
    if isinstance(cell, str):
        return len(cell) < 20 and cell.strip() in _BLANK
    return cell is None or (isinstance(cell, float | Decimal) and str(cell).lower() == "nan")


def members(cell: Any) -> Sequence[Any]:
    """OSMnx gives a road that it merged from several ways a list of values, which files hold as text."""
    if type(cell) is str and cell.startswith("[") and len(cell) < 10_000:
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            cell = ast.literal_eval(cell)
    return (cell or [None]) if type(cell) is list else [cell]
