"""inspect."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from maxtoll.messages import as_flag
from maxtoll.options import Options, ReadOptions
from maxtoll_cli.parameters import Inputs, sources_of

if TYPE_CHECKING:
    from maxtoll.formats.inspection import Inspection, Trips


def inspect(
    inputs: Inputs,
    reading: ReadOptions,
    solving: Annotated[Options, ("skip_captive", "congestion")],
    format: Annotated[Literal["table", "json", "jsonl"], typer.Option(help="How to print.")] = "table",
) -> None:
    """Say how the input is understood, and solve nothing."""
    from maxtoll.formats.inspection import inspections
    from maxtoll.formats.reading import Reader
    from maxtoll.jobs.exports import encode
    from maxtoll_cli.terminal import display, line, say, write

    reader = Reader(reading, inspecting=True)
    found = (seen for _, seen in inspections(reader, sources_of(inputs), solving.congestion))
    if format == "table":
        for each in found:
            display(line(each.name, "bold"), *map(line, _sentences(each, solving.skip_captive)), line())
    else:
        write(encode(found, format, ()))
    for note in reader.notes():
        say(note.worded(as_flag))


def _sentences(seen: "Inspection", skipping: bool) -> Iterator[str]:
    from maxtoll.text import printable
    from maxtoll.wording import counted, figure

    def trips(part: "Trips") -> str:
        return (
            f"{counted(part.pairs, 'pair')} with {figure(part.travellers)} travellers"
            if part.pairs
            else "none"
        )

    def rule(text: str) -> str:
        return f", by {text}" if text else ""

    two_way = f"; {counted(seen.two_way_links, 'link')} became an arc each way" if seen.two_way_links else ""
    yield f"Format: {seen.format}."
    yield f"Network: {counted(seen.nodes, 'node')} and {counted(seen.arcs, 'arc')}{two_way}."
    yield from (
        f"Left out: {counted(count, 'link')}, as {reason}." for reason, count in seen.left_out.items()
    )
    yield f"Cost: {seen.cost}."
    yield f"Toll arcs: {seen.toll_arcs:,}{rule(seen.toll_rule)}."
    yield f"Zones, which no route passes through: {seen.zones:,}{rule(seen.zone_rule)}."
    yield f"Arcs with a capacity, for --congestion: {seen.capacities:,}{rule(seen.capacity_rule)}."
    if seen.limits:
        yield f"Toll arcs with a limit on their traffic: {seen.limits:,}."
    if not seen.trips.pairs:
        yield "Trips: none. Give --demand FILE, or --origin and --destination."
    else:
        yield f"Trips: {trips(seen.trips)}{seen.trip_source and ', '}{seen.trip_source}."
        yield f"Captive, with no toll-free route: {trips(seen.captive)}."
        yield f"Unreachable, with no route at all: {trips(seen.unreachable)}."
        if seen.captive.pairs + seen.unreachable.pairs and not skipping:
            yield "To price the others, give --skip-captive."
        yield f"The most that the others can pay (the LP bound): {figure(seen.lp_bound)}."
    if seen.columns:
        yield f"Columns: {printable(', '.join(seen.columns))}."
    if not seen.toll_arcs:
        few = {name: values for name, values in seen.columns.items() if len(values) > 1}
        yield from (f"  {printable(name)} is one of: {', '.join(values)}" for name, values in few.items())
    yield from (f"Warning: {text}" for text in seen.warnings)
