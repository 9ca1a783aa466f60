"""Finding the header among the first rows of a sheet, and the table under it."""

from array import array
from collections.abc import Iterable, Sequence
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.matrices import heads_matrix
from maxtoll.formats.tabular.table import MOST_COLUMNS, Table
from maxtoll.model import limits
from maxtoll.options import ReadOptions
from maxtoll.text import printable

# How far down a header may stand, under titles and notes.
HEADER_WITHIN = 50
MATRIX = 1000
_KNOWN = [
    {alias: role for role, aliases in roles.items() for alias in aliases}
    for roles in (columns.ARC, columns.DEMAND, {**columns.NODE, **columns.OF_NODES}, columns.TOLL)
]
Rows = Iterable[tuple[int, Sequence[Any]]]


def roles_named(cells: Sequence[Any], options: ReadOptions) -> int:
    """How many roles of one kind of table these cells name."""
    names = [columns.simplified(cell[:100]) for cell in cells if isinstance(cell, str)]
    roles = [{known[name] for name in names if name in known} for known in _KNOWN]
    given = {"from": options.from_column, "to": options.to_column}
    roles[0] |= {role for role, name in given.items() if name and columns.simplified(name) in names}
    # A row of data may name the nodes A and B too, but it has a number beside them, or nothing.
    is_text = len(names) == len(cells) > 2 and not any(map(str.isdigit, names))
    if is_text and any(start in names and end in names for start, end in columns.END_PAIRS):
        roles[0] |= {"from", "to"}
    return max(map(len, roles))


def header_among(top: Sequence[Sequence[Any]], options: ReadOptions) -> tuple[int, int] | None:
    """How sure a header among these first rows is, and its position. MATRIX stands for that of a matrix."""
    named = [roles_named(row, options) for row in top[:HEADER_WITHIN]]
    most = max(named, default=0)
    # Zones may be called O and D, or From and To may stand in the corner.
    for at in range(len(named) if most < 3 else 0):
        if heads_matrix(top[at], top[at + 1 :]):
            return MATRIX, at
    return (most, named.index(most)) if most > 1 else None


def under_header(rows: Rows, word: str, *, delimited: bool = False) -> Table:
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
