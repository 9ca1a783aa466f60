"""From a table of links, which may run both ways, to a table of one-way arcs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.geometry import points_of
from maxtoll.formats.tabular.table import Table, is_blank, members
from maxtoll.model import limits
from maxtoll.model.values import as_node
from maxtoll.text import shown

Ways = tuple[bool, ...]  # For each arc of a link, whether it runs against the row's own order.
FORWARD, BACKWARD, BOTH = (False,), (True,), (False, True)

_WORDS = {"true": True, "yes": True, "t": True, "y": True, "1": True}
_WORDS |= {"false": False, "no": False, "f": False, "n": False, "0": False}
_FLAGS = {word: FORWARD if true else BOTH for word, true in _WORDS.items()}
_SIGNS = {"1": FORWARD, "0": BOTH, "-1": BACKWARD}
# In OpenStreetMap, these tags make a road one-way unless it says otherwise.
_IMPLIED_ONE_WAY = {
    "junction": re.compile("roundabout|circular"),
    "highway": re.compile(r"^motorway$"),
    "tags": (_IN_TAGS := re.compile(r"junction\W+(?:roundabout|circular)")),
    "othertags": _IN_TAGS,
}


def one_way_arcs(table: Table, ends: tuple[int, int], reading: Reading) -> Table:
    """A row for each way that a link runs. A pair of AB and BA columns becomes one, for that way."""
    pairs = columns.one_way_pairs(table.names)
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


def _ways(table: Table, ends: tuple[int, int], paired: bool, reading: Reading) -> list[Ways] | None:
    """None says that each row is an arc as it stands."""
    directed, direction, oneway, drawing = (
        position if position is not None and not all(map(is_blank, table.column(position))) else None
        for names in (("directed",), ("direction", "dir"), ("oneway", "dirtravel"), ("dirflag",))
        for position in [columns.first_of(table.names, names)]
    )
    if oneway is None and columns.first_of(table.names, ("highway",)) is not None:
        oneway = columns.first_of(table.names, ("oneway",))  # In OpenStreetMap, an empty tag has a meaning.
    if directed is not None:
        return _read(table, directed, {**_FLAGS, "": FORWARD}, reading)
    if direction is not None and (paired or columns.simplified(table.names[ends[0]]) == "anode"):
        return _read(table, direction, _SIGNS, reading)
    if oneway is not None:
        return _without_listed_returns(table, ends, _by_oneway(table, oneway, reading))
    if paired:
        raise InputError(
            "it has columns for both ways, but none called 'direction' to say which ways are open"
        )
    if direction is not None and set(map(_word, table.column(direction))) <= _SIGNS.keys():
        ways = _without_listed_returns(table, ends, _read(table, direction, _SIGNS, reading))
        if set(ways) != {FORWARD}:
            text = (
                f"{shown(table.names[direction])} was read as TransCAD writes it: 0 is both ways, and -1 "
                "is backward. If it means something else, rename it."
            )
            reading.warn("two_way", text)
        return ways
    if drawing is not None and "0" in map(_word, table.column(drawing)):
        reading.warn(
            "one_way",
            "links whose 'dir_flag' is 0 were read as one-way; to open both ways, set 'directed' to false.",
        )
    return None


def _read(table: Table, position: int, meanings: Mapping[str, Ways], reading: Reading) -> list[Ways]:
    def meaning(cell: object) -> Ways:
        if (word := _word(cell)) not in meanings:
            expected = ", ".join(filter(None, meanings))
            raise InputError(f"{table.names[position]} is {shown(cell)}; write one of {expected}")
        return meanings[word]

    reading.understood.use("direction", table, position)
    return table.each(table.column(position), meaning)


def _by_oneway(table: Table, position: int, reading: Reading) -> list[Ways]:
    words = list(map(_word, table.column(position)))
    # The extracts of Geofabrik and HERE say F, T or B.
    meanings = {"f": FORWARD, "t": BACKWARD, "b": BOTH} if "b" in words else {**_FLAGS, "-1": BACKWARD}
    ways = _read(table, position, {**meanings, "": BOTH}, reading)
    for name, pattern in _IMPLIED_ONE_WAY.items():
        if (at := columns.first_of(table.names, (name,))) is not None:
            reading.understood.use("direction", table, at)
            for row, cell in enumerate(table.column(at)):
                if not words[row] and pattern.search(str(cell)):
                    ways[row] = FORWARD
    return ways


def _without_listed_returns(table: Table, ends: tuple[int, int], ways: list[Ways]) -> list[Ways]:
    """A table that was made from a directed graph has a row for a two-way street's way back already.

    That row is two-way too, and has the same `osmid`. Where most streets have no such row, it must also
    have the same length, since it may be another street between the same nodes.
    """
    tails, heads = (table.each(table.column(end), lambda cell: as_node(cell, "a node")) for end in ends)
    two_way = [row for row, way in enumerate(ways) if way == BOTH]

    def with_return(*alike: Sequence[str]) -> set[int]:
        known = [
            table.column(at) for each in alike if (at := columns.first_of(table.names, each)) is not None
        ]
        street = {row: [frozenset(map(str, members(cells[row]))) for cells in known] for row in two_way}
        listed = {(tails[row], heads[row], *street[row]) for row in two_way}
        return {row for row in two_way if (heads[row], tails[row], *street[row]) in listed}

    rows = with_return(("osmid",))
    if 2 * len(rows) < len(two_way):
        rows = with_return(("osmid",), columns.LENGTHS)
    return [FORWARD if row in rows else way for row, way in enumerate(ways)]


def _word(cell: object) -> str:
    return "" if is_blank(cell) else str(members(cell)[0]).strip().lower().removesuffix(".0")
