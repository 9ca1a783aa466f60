"""inspect."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from maxtoll.messages import as_flag
from maxtoll.options import Options, ReadOptions
from maxtoll_cli.parameters import Inputs, sources_of

if TYPE_CHECKING:
    from maxtoll.formats.inspection import Inspection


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
    from maxtoll.formats.inspection import facts_of
    from maxtoll.text import printable

    yield from (f"{heading}: {text}." for heading, text in facts_of(seen, as_flag))
    if seen.captive.pairs + seen.unreachable.pairs and not skipping:
        yield "To price the others, give --skip-captive."
    if seen.columns:
        yield f"Columns: {printable(', '.join(seen.columns))}."
    if not seen.toll_arcs:
        few = {name: values for name, values in seen.columns.items() if len(values) > 1}
        yield from (f"  {printable(name)} is one of: {', '.join(values)}" for name, values in few.items())
    yield from (f"Warning: {text}" for text in seen.warnings)
