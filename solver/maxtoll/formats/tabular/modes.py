"""Which links are open to the travellers' mode of transport."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.table import Table, is_blank, members
from maxtoll.messages import option
from maxtoll.text import shown

UseGroups = Mapping[str, Sequence[str]]

_SAME_MODE = (
    {"car", "cars", "auto", "automobile", "sov", "drive", "motorcar", "passenger", "c", "a", "p"},
    {"walk", "foot", "pedestrian", "w"},
    {"bike", "bicycle", "b"},
    {"bus", "transit", "t"},
)
# The letters of AequilibraE and Emme for each mode, the likelier first.
_LETTERS = {"car": "ca", "walk": "w", "bike": "b", "bus": "t"}
# The groups of the GMNS specification, for a network that defines none.
_GROUPS: UseGroups = {"auto": ("car", "truck", "bus"), "car": ("sov", "hov2", "hov3+")}
_NO_CARS = {
    "footway",
    "cycleway",
    "path",
    "pedestrian",
    "steps",
    "bridleway",
    "corridor",
    "elevator",
    "busway",
}
_MODE_WORDS = {name for names in _SAME_MODE for name in names if len(name) > 1}
_MODE_WORDS |= {
    "truck",
    "lorry",
    "hgv",
    "freight",
    "pt",
    "ride",
    "rail",
    "train",
    "tram",
    "ferry",
    "taxi",
    "all",
}


def open_links(table: Table, reading: Reading, groups: UseGroups) -> tuple[Table, list[int]]:
    """The links that the mode may use, and the positions of the other rows."""
    mode = (reading.options.mode or "car").strip()
    uses, highway = columns.first_of(table.names, columns.USES), columns.first_of(table.names, ("highway",))
    position = highway if uses is None and "car" in _names_of(mode) else uses
    if position is None:
        return table, []
    reading.understood.use("modes", table, position)
    cells = ["" if is_blank(cell) else str(cell) for cell in table.column(position)]
    admits = cache(
        _takes_cars if uses is None else _test_of(table.names[uses], set(cells), mode, groups or _GROUPS)
    )
    closed = [row for row, cell in enumerate(cells) if not admits(cell)]
    if not closed:
        return table, []
    column = shown(table.names[position])
    if len(closed) == len(cells):
        raise InputError(
            f"no link is open to {shown(mode)}: {column} holds {columns.listed(dict.fromkeys(cells))}; "
            f"name the travellers' {option('mode')}"
        )
    reading.understood.left_out[f"{column} rules out {shown(mode)}"] += len(closed)
    kept = [row for row, cell in enumerate(cells) if admits(cell)]
    return replace(
        table, rows=[table.rows[row] for row in kept], place=lambda at: table.place(kept[at])
    ), closed


def _uses_in(cell: str) -> list[str]:
    return re.findall(r"[\w+]+", unicodedata.normalize("NFKC", cell))


def _test_of(column: str, cells: set[str], mode: str, groups: UseGroups) -> Callable[[str], bool]:
    """A column holds words, or else letters, in which case matters. The whole of it shows which."""
    names, uses = _names_of(mode), {use for cell in cells for use in _uses_in(cell)}
    are_letters = (
        columns.simplified(column) == "modes"
        and _MODE_WORDS.isdisjoint(map(str.casefold, uses))
        and not (len(mode) > 1 and mode.casefold() in map(str.casefold, uses))
        and all(len(set(use)) == len(use) for use in uses)
        and (all(len(use) == 1 for use in uses) or all(len(_uses_in(cell)) < 2 for cell in cells))
    )
    if not are_letters:
        return lambda cell: _admits(cell, names, groups)
    usual = mode if len(mode) == 1 else next((_LETTERS[name] for name in names if name in _LETTERS), "")
    letter = next((each for each in usual if any(each in use for use in uses)), None)
    return lambda cell: not cell or (letter is not None and letter in cell)


def _names_of(mode: str) -> set[str]:
    return next((each for each in _SAME_MODE if mode.casefold() in each), {mode.casefold()})


def _admits(cell: str, names: set[str], groups: UseGroups) -> bool:
    uses = set(map(str.casefold, _uses_in(cell)))
    if not uses or "all" in uses:
        return True
    while more := {member for use in uses for member in groups.get(use, ())} - uses:
        uses |= more
    return not uses.isdisjoint(names)


def _takes_cars(highway: str) -> bool:
    return _NO_CARS.isdisjoint(map(str, members(highway)))
