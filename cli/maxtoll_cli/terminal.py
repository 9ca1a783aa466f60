"""Data to standard output, and progress and messages to standard error.

Users' text goes out as plain text with its control characters escaped, never as Rich markup.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from maxtoll.formats.files.saving import save
from maxtoll.jobs import exports
from maxtoll.jobs.backend import OnProgress
from maxtoll.runtime import COMPILING
from maxtoll.text import printable

_QUIET: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False}
errors = Console(stderr=True, **_QUIET)


def console() -> Console:
    """Where there is no screen to fit, nothing is cut or wrapped."""
    return Console(width=None if sys.stdout.isatty() else 10_000, **_QUIET)


def say(message: object) -> None:
    errors.print(printable(str(message)), soft_wrap=True)


def line(text: str = "", style: str = "") -> Text:
    return Text(printable(text), style)


def table(headings: str, rows: Iterable[Sequence[object]]) -> Table:
    """`headings` are separated by commas, and those of columns of numbers start with >."""
    grid = Table(box=None, pad_edge=False, header_style="bold")
    for heading in headings.split(","):
        numeric = heading.startswith(">")
        grid.add_column(
            line(heading.lstrip(">")),
            justify="right" if numeric else "left",
            no_wrap=numeric,
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*(line("" if cell is None else str(cell)) for cell in row))
    return grid


def display(*parts: RenderableType) -> None:
    screen = console()
    with screen.capture() as captured:
        for part in parts:
            screen.print(part, soft_wrap=isinstance(part, Text) and not screen.is_terminal)
    sys.stdout.writelines(f"{each.rstrip(' ')}\n" for each in captured.get().splitlines())
    sys.stdout.flush()


def write(pieces: Iterable[bytes], output: str | None = None) -> None:
    if output in (None, "-"):
        for piece in pieces:
            sys.stdout.buffer.write(piece)
            sys.stdout.buffer.flush()
    else:
        save(pieces, str(output))


def write_one(
    record: Any, format: exports.Format, rows: Iterable[dict[str, Any]], columns: Sequence[str] = ()
) -> None:
    """One object as JSON or, as CSV, the `rows` that stand for it."""
    if format == "csv":
        if not columns:
            rows = list(rows)
            columns = list(rows[0])
        write(exports.encode(rows, format, columns))
    else:
        write(exports.encode([record], "jsonl", ()))


@contextmanager
def progress(*, hidden: bool = False) -> Iterator[OnProgress]:
    """A bar for the present step, on a terminal only. What follows a colon in its name is news of it."""
    columns = (
        TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[count]}"),
        TimeElapsedColumn(), TimeRemainingColumn(),
    )  # fmt: skip
    if hidden or not errors.is_terminal:
        yield lambda *_: None
        return
    with Progress(
        *columns, console=errors, transient=True, redirect_stdout=False, refresh_per_second=5
    ) as bar:
        current: dict[str, TaskID] = {}

        def update(description: str, done: int, total: int | None) -> None:
            step = description.partition(":")[0]
            count = f"{done:,}" if total is None else f"{done:,} of {total:,}"
            if step not in current:
                for task in current.values():
                    bar.remove_task(task)
                current.clear()
                current[step] = bar.add_task(step, total=total, count=count)
            bar.update(current[step], description=description, completed=done, total=total, count=count)

        yield update


@contextmanager
def solving_progress(*, hidden: bool = False) -> Iterator[OnProgress]:
    """The same for work that runs kernels in this process. The bar also follows their compilation."""
    from maxtoll.runtime.kernels.filling import Counts, filling_behind

    latest: tuple[str, int, int | None] = "Solving", 0, None
    say_once = cache(say)

    def update(description: str, done: int, total: int | None) -> None:
        nonlocal latest
        on_progress(*(latest := (description, done, total)))

    def on_compiling(counts: Counts | None) -> None:
        say_once(COMPILING)
        on_progress(*(("Compiling", *counts) if counts else latest))

    with progress(hidden=hidden) as on_progress, filling_behind(on_compiling):
        yield update
