"""DIMACS files: shortest-path graphs, their coordinates, and CNF formulas."""

import re
from array import array
from collections.abc import Iterable
from functools import cache

from maxtoll.errors import InputError
from maxtoll.formats.companions import arc_list
from maxtoll.formats.files.content import Content
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tables import surroundings_beside
from maxtoll.formats.tabular.assembly import draft_of
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.formats.tabular.table import Table
from maxtoll.model import limits
from maxtoll.text import shown

_PROBLEM = re.compile(r"\s*p\s+sp\s+(\d{1,18})\s+(\d{1,18})\s*$", re.IGNORECASE)
TOLL_FILES, NODE_FILES = ("*.tolls", "*_tolls.csv", "*_tolls.txt"), ("*.co",)


def arcs_of(lines: Iterable[str]) -> Table:
    rows, numbers, stated = [], array("q"), None
    for number, line in enumerate(lines, 1):
        kind, *values = line.strip("\x1a").split() or ["c"]
        if kind in ("a", "A") and len(values) == 3:
            rows.append(values)
            numbers.append(number)
        elif problem := _PROBLEM.match(line):
            stated = int(problem[2])
        elif not kind.startswith(("c", "C")):
            raise InputError(f"{shown(line.strip())} is not 'a FROM TO COST'", f"line {number}")
        if max(stated or 0, len(rows)) > limits.ARCS:
            raise InputError(f"the network has more than the limit of {limits.ARCS:,} arcs")
    if stated != len(rows):
        raise InputError(
            f"its 'p sp' line states {stated} arcs, but it holds {len(rows)}; "
            "if the file is whole, correct that line"
        )
    return Table(["from", "to", "cost"], rows, lambda row: f"line {numbers[row]}")


def coordinates_of(lines: Iterable[str]) -> Table:
    rows = [(number, line.split()[1:]) for number, line in enumerate(lines, 1) if line[:2] == "v "]
    return Table(["node", "x", "y"], [cells for _, cells in rows], lambda row: f"line {rows[row][0]}")


def clauses_of(lines: Iterable[str]) -> list[tuple[int, ...]]:
    """A CNF formula. A literal is a variable's number, negative if it is negated."""
    clauses, literals, stated = [], list[int](), None
    for number, line in enumerate(lines, 1):
        words = line.strip("\x1a").split()
        if not words or words[0].startswith("c"):
            continue
        if words[0] == "%":  # SATLIB's files end this way.
            break
        if words[:2] == ["p", "cnf"] and len(words) == 4 and re.fullmatch(r"[0-9]{1,9}", words[3]):
            stated = int(words[3])
            continue
        for word in words:
            if not re.fullmatch(r"[+-]?[0-9]{1,9}", word):
                raise InputError(f"{shown(word)} is not a literal", f"line {number}")
            if int(word):
                literals.append(int(word))
            elif literals:
                clauses.append(tuple(literals))
                literals = []
            else:
                raise InputError("a clause is empty", f"line {number}")
    clauses += [tuple(literals)] if literals else []
    if stated not in (None, len(clauses)):
        raise InputError(f"its 'p cnf' line states {stated} clauses, but it holds {len(clauses)}")
    return clauses


def _networks(content: Content, reading: Reading) -> list[Draft]:
    listed = reading.beside(TOLL_FILES)
    if listed and not reading.toll_arcs():
        reading.toll_arcs = cache(lambda: arc_list(listed, reading.options))
    around = surroundings_beside(reading, NODE_FILES, coordinates_of)
    return [draft_of(arcs_of(content.lines()), reading, around)]


FORMATS = [
    Format(
        name="DIMACS",
        evidence=Evidence.MARKER_LINE,
        recognises=lambda content: any(_PROBLEM.match(line[:1000]) for line in content.top),
        networks=_networks,
        names=("*.gr",),
        companions={"toll arcs": TOLL_FILES, "nodes": NODE_FILES},
        promising=(".gr",),
    )
]
