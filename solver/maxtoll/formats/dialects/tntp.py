"""The TNTP files of Transportation Networks for Research: a network, its trips and its nodes."""

import re
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress

from maxtoll.errors import InputError
from maxtoll.formats.files.content import Content
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tables import surroundings_beside
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import draft_of
from maxtoll.formats.tabular.context import Draft, Reading, not_an_instance
from maxtoll.formats.tabular.table import Table
from maxtoll.model import limits
from maxtoll.model.values import as_amount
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
    table = Table(names[:width] or names, rows, lambda row: f"line {numbers[row]}", toll_rule=DEFAULT_TOLL)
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
    rows, numbers, origin, stated = [], array("q"), None, None
    for number, raw in enumerate(lines, 1):
        line = raw.strip("\x1a \t\n")
        if line.startswith(("<", "~")):
            if (tag := _TAG.match(line)) and tag[1].upper().split() == ["TOTAL", "OD", "FLOW"]:
                with suppress(InputError):
                    stated = "<TOTAL OD FLOW>", as_amount(tag[2].strip(" \t;"), "")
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
    return Table(
        ["origin", "destination", "demand"], rows, lambda row: f"line {numbers[row]}", stated_total=stated
    )


def nodes_of(lines: Iterator[str]) -> Table:
    rows = [(number, line.replace(";", " ").split()) for number, line in enumerate(lines, 1)]
    rows = [(number, cells) for number, cells in rows if cells and cells[0][0].isdigit()]
    return Table(["node", "x", "y"], [cells for _, cells in rows], lambda row: f"line {rows[row][0]}")


def _networks(content: Content, reading: Reading) -> list[Draft]:
    links, first_through = links_of(content.lines())
    around = surroundings_beside(reading, NODE_FILES, nodes_of)
    if first_through > 1 and not reading.options.zones_where:
        numbers = {int(cell) for row in links.rows for cell in row[:2] if cell.isdecimal() and len(cell) < 19}
        around.nodes.zones = [number for number in sorted(numbers) if 0 < number < first_through]
        reading.understood.zone_rule = "<FIRST THRU NODE>"
    return [draft_of(links, reading, around)]


def _flows(content: Content, reading: Reading) -> list[Draft]:
    raise not_an_instance("this is a flow file, the result of an assignment; give the network, X_net.tntp")


def _is_flows(content: Content) -> bool:
    name = content.source.filename.lower()
    header = re.compile(r"[~\s]*(?:from|tail)\s+(?:to|head)[\s:]+(?:volume|flow)\b", re.IGNORECASE)
    return name.endswith("_flow.tntp") or (
        name.endswith(".tntp") and any(map(header.match, content.top[:10]))
    )


FORMATS = [
    Format(name="TNTP flows", evidence=Evidence.FIRST_LINE, recognises=_is_flows, networks=_flows),
    Format(
        name="TNTP",
        evidence=Evidence.MARKER_LINE,
        recognises=lambda content: _is_tntp(content.top) and not _is_trips(content.top),
        networks=_networks,
        names=("*_net.tntp", "*.tntp"),
        companions={"trips": ("*_trips.tntp",), "nodes": NODE_FILES},
        promising=("_net.tntp",),
        bystanders=("*_flow*.tntp", "*_node*.tntp", "*_trips*.tntp", "*_toll*.tntp", "*.geojson", "*.omx"),
        published_as="*_net*.tntp",
    ),
    Format(
        name="TNTP trips",
        evidence=Evidence.MARKER_LINE,
        recognises=lambda content: _is_tntp(content.top),
        tables=lambda content: [trips_of(content.lines())],
    ),
    Format(
        name="TNTP trips with no metadata",
        recognises=lambda content: _is_trips(content.top),
        tables=lambda content: [trips_of(content.lines())],
    ),
]
