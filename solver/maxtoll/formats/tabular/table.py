"""Rows and named columns: the form that every reader but the native one brings its data to."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.text import shown

Mark = Literal["point", "comma"]

_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '\u2019\u00a0\u202f]\d{3})+(?:[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    "point": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:[eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:[eE][+-]?\d+)?"),
}
_TO_PLAIN = {"point": str.maketrans("", "", ","), "comma": str.maketrans(",", ".", ".")}


@dataclass
class Table:
    """`place(i)` tells a user where row i stands. `european` says that 1.234 may mean 1234."""

    names: Sequence[str]
    rows: Sequence[Sequence[Any]]
    place: Callable[[int], str]
    european: bool = False

    def column(self, position: int) -> list[Any]:
        return [row[position] if position < len(row) else None for row in self.rows]

    def numbers(self, positions: Iterable[int], mark: Mark | None) -> dict[int, list[Any]]:
        """These columns, with digit groups and decimal commas in their text made plain.

        Unless the user has named it, the decimal mark is the one that the values themselves show.
        """
        columns = {position: self.column(position) for position in positions}
        marked = [
            (position, row)
            for position, column in columns.items()
            for row, cell in enumerate(column)
            if type(cell) is str and not cell.isdigit()
        ]
        odd = re.compile(r"[, '\u2019\u00a0\u202f]")
        if not (self.european or mark == "comma" or any(odd.search(columns[p][r]) for p, r in marked)):
            return columns
        for position, row in marked:
            cell = columns[position][row].strip()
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


MOST_COLUMNS = 1000
