"""Streams of results, tolls, routes and trace nodes as CSV, JSON Lines or JSON."""

import csv
import io
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Any, Literal

from msgspec.structs import asdict, astuple

from maxtoll.jobs.records import Group, Job
from maxtoll.model.answer import Toll, to_json
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import plain
from maxtoll.model.routes import Route
from maxtoll.text import as_cell, printable

Part = Literal["results", "tolls", "routes", "trace", "prices", "traffic"]
InstanceOf = Callable[[int], Instance]
Format = Literal["json", "jsonl", "csv"]

COLUMNS: Mapping[Part, Sequence[str]] = {
    "results": (
        "job", "batch", "name", "state", "outcome", "proof", "revenue", "upper_bound", "lp_bound",
        "approximation", "alpha", "ratio", "gap", "origin", "destination", "commodities", "toll_arcs",
        "seconds", "attempts", "worker", "error", "tags", "total_time", "untolled_time", "equilibrium_gap",
        "method", "seed", "time_limit", "owner", "imported", "found_ratio",
    ),
    "tolls": ("job", "name", "arc", "from", "to", "toll", "traffic", "revenue", "link_id", "road"),
    "routes": ("job", "name", "origin", "destination", "demand", "revenue", "arcs", "value_of_time"),
    "prices": (
        "job", "name", "arc", "from", "to", "toll", "traffic", "revenue", "link_id", "road", "group", "rate",
        "skipped_traffic", "skipped_revenue",
    ),
    "traffic": (
        "job", "name", "arc", "from", "to", "traffic", "time", "load", "capacity", "max_traffic", "toll",
        "link_id", "road",
    ),
    "trace": (
        "job", "name", "commodity", "node", "parent", "depth", "revenue", "bound", "reason", "won",
        "path", "toll_arcs", "tolls", "cover",
    ),
}  # fmt: skip
_OPTIONAL = (
    "link_id",
    "road",
    "value_of_time",
    "skipped_traffic",
    "skipped_revenue",
)
_ROWS_PER_PIECE, _LOOK_AHEAD = 200, 10_000
_LONGEST_WAIT = 0.2


def needs_routes(part: Part, format: str) -> bool:
    """Whether an export shows jobs' routes. If not, the summaries of large results will do."""
    return part in ("routes", "traffic") or (part == "results" and format in ("json", "jsonl"))


def export(
    items: Iterable[Any],
    part: Part,
    format: Format,
    limit: int | None = None,
    instance_of: InstanceOf | None = None,
) -> Iterator[bytes]:
    """`items` are jobs or, for the part `trace`, trace nodes. Prices and traffic need each job's instance."""
    whole = format != "csv" and part in ("results", "trace")
    return encode(
        islice(items if whole else flat_rows(items, part, instance_of), limit), format, COLUMNS[part]
    )


def flat_rows(
    items: Iterable[Any], part: Part, instance_of: InstanceOf | None = None
) -> Iterator[dict[str, Any]]:
    for item in items:
        if part == "results":
            yield result_row(item)
        elif part == "trace":
            yield asdict(item)
        elif part in ("prices", "traffic"):
            from maxtoll.pricing.price_list import price_list  # The solver is slow to import.
            from maxtoll.pricing.traffic import traffic

            assert instance_of
            by_arc = (price_list if part == "prices" else traffic)(instance_of(item.job), item)
            yield from ({"job": item.job, "name": item.name, **row} for row in by_arc)
        else:
            rows = map(_toll_row, item.tolls) if part == "tolls" else map(route_row, item.routes)
            yield from ({"job": item.job, "name": item.name, **row} for row in rows)


def export_groups(groups: Sequence[Group], tags: Sequence[str], format: Format) -> Iterator[bytes]:
    """In CSV each tag is a column, which yields to a figure of the same name."""
    figures = Group.__struct_fields__[1:]
    names = [f"tag {tag}" if tag in figures else tag for tag in dict.fromkeys(tags)]
    flat = ({**asdict(group), **dict(zip(names, group.tags.values(), strict=True))} for group in groups)
    return encode(flat if format == "csv" else groups, format, [*names, *figures])


def _toll_row(toll: Toll) -> dict[str, Any]:
    row = zip(COLUMNS["tolls"][2:], astuple(toll), strict=True)
    return {name: value for name, value in row if value is not None}


def route_row(route: Route) -> dict[str, Any]:
    row = asdict(route)
    if route.value_of_time == 1:
        del row["value_of_time"]
    return row


def columns_in_use(columns: Sequence[str], rows: Sequence[Any]) -> list[str]:
    """A column that only some instances have is left out if none of these rows has it."""
    return [name for name in columns if name not in _OPTIONAL or any(name in row for row in rows)]


def result_row(job: Job) -> dict[str, Any]:
    """A job's figures with nothing nested but its tags."""
    first, size = job.approximation, job.size
    pairs = job.routes or job.captive
    only = pairs[0] if pairs and size and size.commodities == 1 else None
    values = (
        job.job, job.batch, job.name, job.state, job.outcome, job.proof, job.revenue, job.upper_bound,
        job.lp_bound, first and first.revenue, first and first.alpha, job.ratio, job.gap,
        only and only.origin, only and only.destination, size and size.commodities,
        size and size.toll_arcs, job.timings and round(job.timings.total, 6), job.attempts, job.worker,
        job.error, job.tags or None,
    )  # fmt: skip
    found, options = job.equilibrium, job.options
    congested = (found.total_time, found.untolled_time, found.gap) if found else (None, None, None)
    chosen = (options.method, options.seed, options.time_limit) if options else (None, None, None)
    rest = *congested, *chosen, job.owner, job.imported, job.found_ratio
    return dict(zip(COLUMNS["results"], (*values, *rest), strict=True))


def encode(records: Iterable[Any], format: Format, columns: Sequence[str]) -> Iterator[bytes]:
    """For CSV, the records are mappings that have the `columns`."""
    if format == "csv" and not set(columns).isdisjoint(_OPTIONAL):
        # A table too long to see whole has every column, since a late row may need it.
        ahead = list(islice(records := iter(records), _LOOK_AHEAD))
        columns, records = (
            columns_in_use(columns, ahead) if len(ahead) < _LOOK_AHEAD else columns,
            chain(ahead, records),
        )
    pieces = _in_pieces(records)
    # Nothing is sent before the first record is known to exist, or not: an error can still be clean.
    first = next(pieces, [])
    if format == "csv":
        yield _csv([columns])
    elif format == "json":
        yield b"["
    for piece in chain([first] if first else [], pieces):
        if format == "csv":
            yield _csv([row.get(name) for name in columns] for row in piece)
        elif format == "jsonl":
            yield b"\n".join(map(to_json, piece)) + b"\n"
        else:
            yield (b"\n" if piece is first else b",\n") + b",\n".join(map(to_json, piece))
    if format == "json":
        yield b"\n]\n"


def _in_pieces(records: Iterable[Any]) -> Iterator[list[Any]]:
    """Many records at a time when they come quickly, and each at once when they come slowly."""
    piece, due = [], time.monotonic() + _LONGEST_WAIT
    for record in records:
        piece.append(record)
        if len(piece) == _ROWS_PER_PIECE or time.monotonic() > due:
            yield piece
            piece, due = [], time.monotonic() + _LONGEST_WAIT
    if piece:
        yield piece


def _csv(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return as_cell(value)
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, bool | tuple | list | dict):
        return printable(to_json(value).decode())
    return value.isoformat() if isinstance(value, datetime) else value
