"""The TNTP files of Transportation Networks for Research: a network, its trips and its nodes."""

import re
from array import array
from collections.abc import Iterable, Iterator

from maxtoll.errors import InputError
from maxtoll.formats.files.content import Content
from maxtoll.formats.registry import Evidence, Format, Reading
from maxtoll.formats.tables import points_beside
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import Draft, arcs_from
from maxtoll.formats.tabular.table import Table
from maxtoll.model import limits
from maxtoll.text import printable, shown

STANDARD_COLUMNS = (
    "init_node", "term_node", "capacity", "length", "free_flow_time",
    "b", "power", "speed", "toll", "link_type",
)  # fmt: skip
NODE_FILES = ("*_node.tntp", "*_nodes.tntp")
DEFAULT_TOLL = "toll>0"
_TAG = re.compile(r"<([^<>]*)>(.*)")
_ORIGIN = re.compile(r"origin\s+(\S+)\s*(.*)", re.IGNORECASE)


def _is_tntp(top: list[str]) -> bool:
    starts = ("<NUMBER OF ", "<END OF METADATA", "<FIRST THRU", "<TOTAL OD")
    return any(line[:1000].lstrip().upper().startswith(starts) for line in top)


def _is_trips(top: list[str]) -> bool:
    return any(
        line[:1000].lstrip().upper().startswith("<TOTAL OD") or _ORIGIN.match(line[:1000].strip())
        for line in top
    )


def links_of(lines: Iterable[str]) -> tuple[Table, int]:
    """The table of links, and the number of the first node that routes may pass through."""
    metadata: dict[str, int] = {}
    names: list[str] | None = None
    rows, numbers = list[list[str]](), array("q")
    for number, raw in enumerate(lines, 1):
        line = raw.strip()
        if line.startswith("<"):
            metadata.update(_metadata(line, number))
        elif line.startswith("~"):
            if not rows:
                names = _header(line) or names
        elif values := line.rstrip(";\x1a \t").split():
            if not rows and not values[0][0].isdigit() and (header := _header(line)):
                names = header
                continue
            if len(rows) == limits.ARCS:
                raise InputError(f"it has more than the limit of {limits.ARCS:,} links")
            # An empty cell shows only between its tabs.
            if len(values) < len(rows[0] if rows else names or STANDARD_COLUMNS):
                values = line.rstrip(";").removesuffix("\t").split("\t") if "\t\t" in line else values
            if rows and len(values) != len(rows[0]):
                raise InputError(
                    f"it has {len(values)} values, and the first link has {len(rows[0])}",
                    f"line {number}",
                )
            rows.append(values)
            numbers.append(number)
    stated = metadata.get("NUMBER OF LINKS", len(rows))
    if stated != len(rows):
        raise InputError(
            f"<NUMBER OF LINKS> is {stated}, but it holds {len(rows)}; "
            "if the file is whole, correct that line"
        )
    width = len(rows[0]) if rows else 0
    names = names or list(STANDARD_COLUMNS)
    if list(map(columns.simplified, names[-1:])) == ["toll"] and len(names) == 9:
        names.append("link_type")
    table = Table(names[:width] or names, rows, lambda row: f"line {numbers[row]}")
    return table, metadata.get("FIRST THRU NODE", 1)


def _metadata(line: str, number: int) -> dict[str, int]:
    tag = _TAG.match(line)
    name = " ".join(tag[1].upper().split()) if tag else ""
    if not tag or name not in ("NUMBER OF LINKS", "FIRST THRU NODE"):
        return {}
    value = tag[2].strip(" \t;")
    if not re.fullmatch(r"[0-9]{1,18}", value):
        raise InputError(f"<{name}> is {shown(value)}; it must be a whole number", f"line {number}")
    return {name: int(value)}


def _header(line: str) -> list[str] | None:
    """The column names, if this comment line gives them."""
    text = line.strip("~; \t")
    for names in (text.split("\t"), re.split(r"\s{2,}", text), text.split()):
        names = [printable(name.strip()) for name in names if name.strip("; ")]
        found = columns.assign(names[:2], columns.ARC)
        if (found.get("from"), found.get("to")) == (0, 1):
            return names
    return None


def trips_of(lines: Iterator[str]) -> Table:
    rows, numbers, origin = [], array("q"), None
    for number, raw in enumerate(lines, 1):
        line = raw.strip("\x1a \t\n")
        if line.startswith(("<", "~")):
            continue
        if start := _ORIGIN.match(line):
            origin, line = start[1], start[2]
        for entry in filter(str.strip, line.split(";")):
            destination, colon, demand = entry.partition(":")
            if origin is None or not colon:
                raise InputError(
                    f"{shown(entry.strip())} is not 'DESTINATION : DEMAND;' under an 'Origin' line",
                    f"line {number}",
                )
            if (demand := demand.strip()) not in ("0", "0.0", "0.00"):
                rows.append((origin, destination, demand))
                numbers.append(number)
    return Table(["origin", "destination", "demand"], rows, lambda row: f"line {numbers[row]}")


def nodes_of(lines: Iterator[str]) -> Table:
    rows = [(number, line.replace(";", " ").split()) for number, line in enumerate(lines, 1)]
    rows = [(number, cells) for number, cells in rows if cells and cells[0][0].isdigit()]
    return Table(["node", "x", "y"], [cells for _, cells in rows], lambda row: f"line {rows[row][0]}")


def _networks(content: Content, reading: Reading) -> list[Draft]:
    links, first_through = links_of(content.lines())
    builder = arcs_from(links, reading.options, reading.toll_arcs(), DEFAULT_TOLL)
    zones = [node for node in builder.nodes() if isinstance(node, int) and 0 < node < first_through]
    return [Draft(builder.build(zones, points_beside(reading, NODE_FILES, nodes_of)))]


FORMATS = [
    Format(
        name="TNTP",
        evidence=Evidence.MARKER_LINE,
        recognises=lambda content: _is_tntp(content.top) and not _is_trips(content.top),
        networks=_networks,
        names=("*_net.tntp", "*.tntp"),
        companions={"trips": ("*_trips.tntp",), "nodes": NODE_FILES},
        promising=("_net.tntp",),
    ),
    Format(
        name="TNTP trips",
        evidence=Evidence.MARKER_LINE,
        recognises=lambda content: _is_tntp(content.top),
        tables=lambda content, options: [trips_of(content.lines())],
    ),
    Format(
        name="TNTP trips with no metadata",
        recognises=lambda content: _is_trips(content.top),
        tables=lambda content, options: [trips_of(content.lines())],
    ),
]
