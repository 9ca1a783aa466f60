"""Trips as a square matrix, with the origins down the side and the destinations along the top."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.table import MATRIX_NAMES, Table, is_blank
from maxtoll.model import limits
from maxtoll.model.values import Node, as_node
from maxtoll.text import shown

_NOTHING = frozenset((0, None, "", "0", "0.0", "0.00", "0,0", "-"))


def heads_matrix(header: Sequence[Any], below: Sequence[Sequence[Any]]) -> bool:
    """Whether the names along this row come again down the side of the rows below it."""
    if len(header) < 3 or isinstance(_label(header[0]), int):
        return False
    along = {_label(cell) for cell in header[1:]} - {None}
    down = [label for row in below if len(row) and (label := _label(row[0])) is not None]
    again = along.intersection(down)
    return len(again) > 1 and 2 * len(again) > min(len(down), len(along))


def _label(cell: object) -> Node | None:
    with suppress(InputError):
        return as_node(cell, "")
    return None


def matrix_table(rows: Iterable[tuple[int, Sequence[Any]]], word: str, *, delimited: bool = False) -> Table:
    """The first row is the header. Totals stay among the trips, where their names give them away."""
    numbered = iter(rows)
    number, (_, *destinations) = next(numbered)
    while is_blank(destinations[-1]):
        destinations.pop()
    _refuse_repeats(destinations, "destination", lambda at: f"{word} {number}")
    trips, numbers, origins, origin_rows = list[tuple[Any, ...]](), array("q"), list[Any](), list[int]()
    for number, row in numbered:
        if all(map(is_blank, row[1:])) and _label(row[0] if row else None) not in map(_label, destinations):
            continue
        origin, *cells = row
        if not all(map(is_blank, cells[len(destinations) :])) or (
            delimited and len(cells) < len(destinations)
        ):
            raise InputError(
                f"it has {len(cells):,} values under {len(destinations):,} destinations", f"{word} {number}"
            )
        origins.append(origin)
        origin_rows.append(number)
        trips += (
            (origin, destination, cell)
            for destination, cell in zip(destinations, cells, strict=False)
            if cell not in _NOTHING and not is_blank(cell)
        )
        numbers.extend([number] * (len(trips) - len(numbers)))
        require_few(len(trips))
    _refuse_repeats(origins, "origin", lambda at: f"{word} {origin_rows[at]}")
    absent = [
        each
        for each in set(map(_label, destinations)) - set(map(_label, origins))
        if not columns.is_total(each)
    ]
    remark = f"the trip matrix has no row for {min(map(shown, absent))}; is it whole?" if absent else ""
    return Table(
        MATRIX_NAMES, trips, lambda at: f"{word} {numbers[at]}, to {shown(trips[at][1])}", doubt=remark
    )


def require_few(trips: int) -> None:
    if trips > limits.COMMODITIES:
        raise InputError(f"there are more than the limit of {limits.COMMODITIES:,} commodities")


def _refuse_repeats(names: Sequence[Any], what: str, place: Callable[[int], str]) -> None:
    seen = set[Node | None]()
    for at, label in enumerate(map(_label, names)):
        if label is None or label in seen:
            problem = "is missing" if label is None else f"{shown(label)} is given twice"
            raise InputError(f"{what} {problem}", place(at))
        seen.add(label)
