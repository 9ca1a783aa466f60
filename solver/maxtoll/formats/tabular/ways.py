"""From a table of links, which may run both ways or be closed to cars, to a table of one-way arcs."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.geometry import points_of
from maxtoll.formats.tabular.table import Table, is_blank, members
from maxtoll.messages import option
from maxtoll.model import limits
from maxtoll.model.values import as_node
from maxtoll.text import shown

UseGroups = Mapping[str, Sequence[str]]
Ways = tuple[bool, ...]  # For each arc of a link, whether it runs against the row's own order.
FORWARD, BACKWARD, BOTH = (False,), (True,), (False, True)

_SAME_MODE = (
    {"car", "cars", "auto", "automobile", "sov", "drive", "motorcar", "passenger", "c", "a", "p"},
    {"walk", "foot", "pedestrian", "w"},
    {"bike", "bicycle", "b"},
    {"bus", "transit", "t"},
)
_LETTERS = {"car": "c", "walk": "w", "bike": "b", "bus": "t"}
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
_WORDS = {"true": True, "yes": True, "t": True, "y": True, "1": True}
_WORDS |= {"false": False, "no": False, "f": False, "n": False, "0": False}
_ONE_WAY = re.compile(r"(?:(ab|ba)[_ ](.+)|(.+)[_ ](ab|ba))", re.IGNORECASE)


def open_links(table: Table, reading: Reading, groups: UseGroups) -> tuple[Table, list[int]]:
    """The links that the mode may use, and the positions of the other rows."""
    mode = (reading.options.mode or "car").strip().casefold()
    names = next((each for each in _SAME_MODE if mode in each), {mode})
    uses, highway = columns.first_of(table.names, columns.USES), columns.first_of(table.names, ("highway",))
    admits: Callable[[Any], bool]
    if uses is not None:
        by_letter = columns.simplified(table.names[uses]) == "modes"
        position, admits = uses, cache(lambda cell: _admits(cell, names, groups or _GROUPS, by_letter))
    elif highway is not None and "car" in names:
        position, admits = highway, cache(lambda cell: _NO_CARS.isdisjoint(map(str, members(cell))))
    else:
        return table, []
    cells = ["" if is_blank(cell) else str(cell) for cell in table.column(position)]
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


def _admits(cell: str, names: set[str], groups: UseGroups, by_letter: bool) -> bool:
    uses = set(re.findall(r"[\w+]+", unicodedata.normalize("NFKC", cell).casefold()))
    if not uses or "all" in uses:
        return True
    if by_letter and len(uses) == 1 and not any(uses <= each for each in _SAME_MODE):
        letter = next((_LETTERS[name] for name in names if name in _LETTERS), min(names))
        return letter in cell or uses <= names
    while more := {member for use in uses for member in groups.get(use, ())} - uses:
        uses |= more
    return not uses.isdisjoint(names)


def one_way_arcs(table: Table, ends: tuple[int, int], reading: Reading) -> Table:
    """A row for each way that a link runs. A pair of `_ab` and `_ba` columns becomes one, for that way."""
    pairs = _column_pairs(table.names)
    ways = _ways(table, ends, bool(pairs), reading)
    if ways is None:
        return table
    if sum(map(len, ways)) > limits.ARCS:
        raise InputError(f"the network has more than the limit of {limits.ARCS:,} arcs")
    names, shape = list(table.names), columns.first_of(table.names, columns.LINK["geometry"])
    for name, (there, back) in pairs.items():
        names[there], names[back] = name, ""
    rows, origins = list[Sequence[Any]](), list[int]()
    for at, (row, each) in enumerate(zip(table.rows, ways, strict=True)):
        for backward in each:
            rows.append(_reversed(row, len(names), [ends, *pairs.values()], shape) if backward else row)
            origins.append(at)
    reading.understood.two_way += ways.count(BOTH)
    return replace(table, names=names, rows=rows, place=lambda at: table.place(origins[at]))


def _reversed(row: Sequence[Any], width: int, swaps: list[tuple[int, int]], shape: int | None) -> list[Any]:
    cells = [*row, *[None] * (width - len(row))]
    for first, second in swaps:
        cells[first], cells[second] = cells[second], cells[first]
    if shape is not None:
        cells[shape] = {"type": "LineString", "coordinates": points_of(cells[shape])[::-1]}
    return cells


def _column_pairs(names: Sequence[str]) -> dict[str, tuple[int, int]]:
    sides: dict[str, dict[str, int]] = {}
    for position, name in enumerate(names):
        if found := _ONE_WAY.fullmatch(name):
            sides.setdefault(found[2] or found[3], {})[(found[1] or found[4]).lower()] = position
    return {name: (each["ab"], each["ba"]) for name, each in sides.items() if len(each) == 2}


def _ways(table: Table, ends: tuple[int, int], paired: bool, reading: Reading) -> list[Ways] | None:
    """None says that each row is an arc as it stands."""

    def read(position: int, meanings: Mapping[str, Ways]) -> list[Ways]:
        def meaning(cell: object) -> Ways:
            word = _word(cell)
            if word not in meanings:
                expected = ", ".join(filter(None, meanings))
                raise InputError(f"{table.names[position]} is {shown(cell)}; write one of {expected}")
            return meanings[word]

        return table.each(table.column(position), meaning)

    flags = {word: FORWARD if true else BOTH for word, true in _WORDS.items()}
    directed, direction, oneway, drawing = (
        position if position is not None and not all(map(is_blank, table.column(position))) else None
        for names in (("directed",), ("direction", "dir"), ("oneway",), ("dirflag",))
        for position in [columns.first_of(table.names, names)]
    )
    if directed is not None:
        return read(directed, {**flags, "": FORWARD})
    if direction is not None and (paired or columns.simplified(table.names[ends[0]]) == "anode"):
        return read(direction, {"1": FORWARD, "0": BOTH, "-1": BACKWARD})
    if oneway is not None:
        lettered = "b" in map(_word, table.column(oneway))  # Geofabrik's extracts say F, T or B.
        meanings = {"f": FORWARD, "t": BACKWARD, "b": BOTH} if lettered else {**flags, "-1": BACKWARD}
        ways = read(oneway, {**meanings, "": BOTH})
        # A table that was made from a directed graph has a row for the way back already.
        tails, heads = (table.each(table.column(end), lambda cell: as_node(cell, "a node")) for end in ends)
        listed = set(zip(tails, heads, strict=True))
        return [
            FORWARD if way == BOTH and (head, tail) in listed else way
            for way, tail, head in zip(ways, tails, heads, strict=True)
        ]
    if paired:
        raise InputError(
            "it has columns for both ways, but none called 'direction' to say which ways are open"
        )
    if drawing is not None and "0" in map(_word, table.column(drawing)):
        reading.warn(
            "one_way",
            "links whose 'dir_flag' is 0 were read as one-way; to open both ways, set 'directed' to false.",
        )
    return None


def _word(cell: object) -> str:
    return "" if is_blank(cell) else str(members(cell)[0]).strip().lower().removesuffix(".0")
