"""run, solve, submit and evaluate."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from msgspec.structs import replace

from maxtoll.errors import InputError, RefusalError, ServiceError
from maxtoll.messages import as_flag
from maxtoll.options import BatchOptions, Options, ReadOptions
from maxtoll.runtime import COMPILING
from maxtoll_cli.backends import open_backend, server_url
from maxtoll_cli.parameters import (
    Concurrency,
    Format,
    FormatName,
    FromBatch,
    Inputs,
    OptionalInputs,
    sources_of,
)

if TYPE_CHECKING:
    from maxtoll.jobs.backend import Backend
    from maxtoll.jobs.records import Batch, Job, Receipt
    from maxtoll.model.instance import Instance
    from maxtoll_worker.embedded import Stack

# How long a batch may stand still before the user is told why, and how often a log hears of progress.
PATIENCE_SECONDS = 3
REPORT_SECONDS = 15
SMALL_BYTES = 20_000
# Notes that change what a revenue means are also said aloud when the output is for a program.
WARNINGS, MOST_WARNINGS = (
    ("captive_skipped", "earns_otherwise", "gap_not_reached", "high_loads", "skipped_on_limited_arcs"),
    10,
)


def run(
    reading: ReadOptions,
    solving: Options,
    batching: BatchOptions,
    inputs: OptionalInputs = None,
    from_batch: FromBatch = None,
    concurrency: Concurrency = None,
    format: Format = "table",
) -> None:
    """Submit instances, wait for them, and print a summary.

    With no broker set, this starts and stops its own broker and workers. With no input, it finishes
    what is unfinished.
    """
    from maxtoll.runtime.threads import cores
    from maxtoll_worker.embedded import embedded_stack
    from maxtoll_worker.settings import Settings

    with ExitStack() as stack:
        new = bool(inputs) or from_batch is not None
        ids = [] if new else [batch.id for batch in open_backend().unfinished()]
        own = None
        # The workers start first, so that they load while this process does, and reads the input.
        if (new or ids) and not server_url() and not (settings := Settings.from_environment()).broker_url:
            is_small = from_batch is None and not batching.vary and _are_small(inputs or [])
            own = stack.enter_context(embedded_stack(settings, concurrency or cores(), preload=not is_small))
        from maxtoll_cli.terminal import say

        for warning in () if server_url() else Settings.from_environment().warnings():
            say(warning)
        backend = open_backend()
        if new:
            ids = [_submit(backend, inputs or [], from_batch, reading, solving, batching).id]
        elif not ids:
            say("Nothing is unfinished. To start a batch: maxtoll run FILE")
            _summarise(backend, [], format, as_list=True)
            return
        if own:
            own.wake()
        try:
            batches = _wait(backend, ids, own)
        except (KeyboardInterrupt, SystemExit):
            say(
                "Stopping. Nothing is lost: `maxtoll run` goes on from here."
                if own
                else "No longer waiting. The workers go on."
            )
            raise
    _summarise(backend, batches, format, as_list=not new)
    if any(batch.counts.failed for batch in batches):
        raise typer.Exit(1)


def _are_small(inputs: list[str]) -> bool:
    """Whether these are a few small files, whose jobs may well end before any kernel is loaded."""
    try:
        paths = [
            each for path in map(Path, inputs) for each in (path.rglob("*.*") if path.is_dir() else [path])
        ]
        return (
            bool(paths)
            and all(map(Path.is_file, paths))
            and sum(each.stat().st_size for each in paths) < SMALL_BYTES
        )
    except OSError:
        return False


def _submit(
    backend: "Backend",
    inputs: list[str],
    from_batch: int | None,
    reading: ReadOptions,
    solving: Options,
    batching: BatchOptions,
) -> "Receipt":
    from maxtoll.wording import counted
    from maxtoll_cli.terminal import progress, say

    batching = replace(_announced(batching), from_batch=from_batch)
    with progress() as on_progress:
        receipt = backend.submit(sources_of(inputs), reading, solving, batching, on_progress)
    _report(receipt)
    say(f"Batch {receipt.id}: {counted(receipt.total, 'job')} submitted.")
    return receipt


def _announced(batching: BatchOptions) -> BatchOptions:
    """Say how large a sweep is, and open the files that it names."""
    from maxtoll.jobs.sweeps import Sweep, with_files_opened
    from maxtoll_cli.terminal import say

    if batching.vary:
        say(Sweep(batching))
    return with_files_opened(batching)


def _report(receipt: "Receipt") -> None:
    from maxtoll_cli.terminal import say

    for note in receipt.remarks:
        say(note.worded(as_flag))


def _wait(backend: "Backend", ids: list[int], own: "Stack | None") -> "list[Batch]":
    from maxtoll.jobs.backend import follow
    from maxtoll_cli.terminal import errors, progress, say

    reported = moved = time.monotonic()
    so_far, say_once = 0, cache(say)
    with progress() as on_progress:
        for batches in follow(backend, ids, say_once):
            total, now = sum(batch.total for batch in batches), time.monotonic()
            ended = total - sum(batch.unfinished for batch in batches)
            if counts := own and own.compiling():
                say_once(COMPILING)
            on_progress(*(("Compiling", *counts) if counts else ("Solving", ended, total)))
            if not errors.is_terminal and now > reported + REPORT_SECONDS:
                say(f"Jobs that have ended: {ended:,} of {total:,}.")
                reported = now
            if ended > so_far:
                so_far, moved = ended, now
            elif now > moved + PATIENCE_SECONDS:
                for cause in _why_nothing_moves(backend, own_workers=bool(own)):
                    say_once(f"Waiting: {cause}.")
                moved = time.monotonic()
            if own:
                own.require_running()
    return batches


def _why_nothing_moves(backend: "Backend", *, own_workers: bool) -> list[str]:
    """Raises a refusal, which no waiting would mend."""
    try:
        status = backend.status()
    except ServiceError as error:
        return [str(error)]
    if status.health.refused:
        raise RefusalError(
            "; ".join(status.health.problems) + ". Once that is mended, `maxtoll run` goes on from here"
        )
    unserved = [queue.name for queue in status.queues if queue.queued and not queue.slots and not own_workers]
    refused = [f"the worker {name} found that {cause}" for name, cause in status.refusals.items()]
    return status.health.problems or [*refused, *(f"no worker serves the queue {name}" for name in unserved)]


def _summarise(backend: "Backend", batches: "list[Batch]", format: FormatName, *, as_list: bool) -> None:
    from maxtoll.jobs import exports
    from maxtoll.jobs.describing import summary_of
    from maxtoll.jobs.records import Selection
    from maxtoll_cli import views
    from maxtoll_cli.terminal import display, line, say, write, write_one

    if format != "table" and not as_list:
        write_one(batches[0], format, [views.batch_row(batches[0])])
    elif format != "table":
        rows = [views.batch_row(batch) for batch in batches]
        write(exports.encode(rows if format == "csv" else batches, format, views.BATCH_COLUMNS))
    for batch in batches:
        if format == "table":
            jobs = (
                backend.page(Selection(batch=batch.id, brief=True), 12).results if batch.total <= 12 else []
            )
            if jobs:
                display(views.jobs_table(jobs), line())
            if len(jobs) == 1:
                display(*map(line, summary_of(jobs[0], as_flag)), line())
            display(*views.batch_summary(batch))
            say(
                f"Next: maxtoll show {jobs[0].job}" if len(jobs) == 1 else f"Next: maxtoll results {batch.id}"
            )
        if batch.counts.failed:
            for job in backend.page(Selection(batch=batch.id, state="failed", brief=True), 10).results:
                say(f"Job {job.job} ({job.name}) failed: {job.error}")


def submit(
    reading: ReadOptions,
    solving: Options,
    batching: BatchOptions,
    inputs: OptionalInputs = None,
    from_batch: FromBatch = None,
    format: Format = "table",
) -> None:
    """Store and queue a batch, print its id, and return."""
    from maxtoll_cli.terminal import say, write_one

    if not inputs and from_batch is None:
        raise InputError("give an INPUT, or --from BATCH")
    backend = open_backend()
    receipt = _submit(backend, inputs or [], from_batch, reading, solving, batching)
    if format == "table":
        print(receipt.id)
    else:
        write_one(receipt, format, [{"id": receipt.id, "total": receipt.total}])
    if not (status := backend.status(receipt.id)).workers:
        say(status.how_to_start)


def solve(
    inputs: Inputs,
    reading: ReadOptions,
    solving: Options,
    batching: Annotated[BatchOptions, ("per_commodity", "skip_invalid", "vary", "tag", "start", "unlisted")],
    part: Annotated[
        Literal["results", "tolls", "prices", "routes", "traffic"],
        typer.Option(help="A row for each job, toll in use, toll arc, route or arc."),
    ] = "results",
    format: Format = "table",
) -> None:
    """Solve in this process, with no queue and no database."""
    from maxtoll.jobs.exports import COLUMNS, export, flat_rows
    from maxtoll.jobs.intake import Intake
    from maxtoll_cli import views
    from maxtoll_cli.in_process import solve_all
    from maxtoll_cli.terminal import display, say, solving_progress, write

    options, failed, warnings = solving, list[str](), list[str]()

    def noting_failures(jobs: "Iterator[Job]") -> "Iterator[Job]":
        for job in jobs:
            if format != "table" and len(warnings) < MOST_WARNINGS:  # A table has them among its own lines.
                warnings.extend(
                    f"{job.name}: {note.worded(as_flag)}"
                    for note in job.note_details
                    if note.kind in WARNINGS
                )
            if job.error:
                failed.append(f"Job {job.job} ({job.name}) failed: {job.error}")
            yield job

    # A bar would tear data that is streaming to the same screen.
    with solving_progress(hidden=format != "table" and sys.stdout.isatty()) as on_progress:
        intake = Intake(
            sources_of(inputs),
            reading,
            options,
            _announced(batching),
            lambda n: on_progress("Reading", n, None),
        )
        latest: dict[int, Instance] = {}
        jobs = views.noting_rowless(noting_failures(solve_all(intake, on_progress, latest)), part)
        if format != "table":
            write(export(jobs, part, format, None, latest.__getitem__))
        elif part in ("prices", "traffic"):
            view = [views.plain_table(COLUMNS[part], flat_rows(jobs, part, latest.__getitem__))]
        else:
            view = list(views.solved_view(jobs))
    if format == "table":
        display(*view)
    _report(intake.receipt(0, 0))
    for message in (*warnings, *failed):
        say(message)
    if failed:
        raise typer.Exit(1)


def evaluate(
    input: Annotated[str, typer.Argument(metavar="INPUT", help="One instance.", show_default=False)],
    reading: ReadOptions,
    solving: Annotated[Options, ("skip_captive", "ties", "toll_step", "congestion", "equilibrium_gap")],
    tolls: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A table of arc (or from and to) and toll, or a result as JSON.",
            show_default="every toll is 0",
        ),
    ] = None,
    unlisted: Annotated[
        Literal["closed", "free"],
        typer.Option(help="What becomes of the toll arcs that the file leaves out."),
    ] = "closed",
    part: Annotated[
        Literal["results", "traffic"], typer.Option(help="What the tolls earn, or a row for each arc.")
    ] = "results",
    scale: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="A row for each of these multiples of the tolls.")
    ] = None,
    format: Format = "table",
) -> None:
    """Route the travellers under your own tolls, and print what they earn.

    A toll arc that the file leaves out follows its group. Otherwise it is closed or at its cap, unless
    --unlisted says that it is free.
    """
    from maxtoll.formats.files.sources import source_at
    from maxtoll.formats.reading import Reader
    from maxtoll.formats.toll_files import TollFile
    from maxtoll.jobs.exports import COLUMNS, encode, route_row
    from maxtoll.pricing.evaluation import evaluations
    from maxtoll.pricing.traffic import traffic
    from maxtoll_cli import views
    from maxtoll_cli.terminal import display, say, solving_progress, write, write_one

    if scale is not None and part == "traffic":
        raise InputError("--scale gives a row for each multiple, so it does not go with --part traffic")
    reader = Reader(reading, untolled=tolls is None)
    instance = reader.read_one(input)
    for note in reader.notes():
        say(note.worded(as_flag))
    prices = (
        None
        if tolls is None
        else TollFile(source_at(tolls), reading).required_for(instance, within_caps=True)
    )
    factors = ["1"] if scale is None else scale.split(",")
    with solving_progress():
        found = evaluations(instance, prices, solving, factors, unlisted)
        evaluation = next(found)
        if scale is not None:
            rows = list(map(views.scaled_row, chain([evaluation], found), factors))
        else:
            rows = traffic(instance, evaluation) if part == "traffic" else []
    if format == "table":
        display(
            *(
                [views.plain_table(list(rows[0]), rows)]
                if rows
                else views.evaluation_view(evaluation, prices is None or unlisted == "free")
            )
        )
    elif rows:
        write(encode(rows, format, list(rows[0])))
    else:
        write_one(evaluation, format, map(route_row, evaluation.routes), COLUMNS["routes"][2:])
    for note in evaluation.note_details if rows or format != "table" else ():
        if note.kind in WARNINGS:
            say(note.worded(as_flag))
