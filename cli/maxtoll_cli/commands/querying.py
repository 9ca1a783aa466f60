"""status, results, show, trace and verify."""

import sys
import time
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from maxtoll.errors import InputError, ServiceError
from maxtoll_cli.backends import open_backend
from maxtoll_cli.parameters import Batch, Format, FormatName, JobId, Output

if TYPE_CHECKING:
    from maxtoll.jobs.backend import Backend
    from maxtoll.jobs.records import Selection, Status

OnlyJob = Annotated[int | None, typer.Option("--job", help="Only this job.")]
Owner = Annotated[str | None, typer.Option(metavar="NAME", help="Only this user's batches.")]
Commodity = Annotated[
    int | None, typer.Option(min=0, max=2**31 - 1, help="Only this commodity, counted from 0.")
]


def status(
    batch: Batch = None,
    owner: Owner = None,
    watch: Annotated[bool, typer.Option("--watch", help="Keep it up to date, until interrupted.")] = False,
    format: Format = "table",
) -> None:
    """Show batches, queues, workers, throughput and time left."""
    backend = open_backend()
    if watch:
        _watch(backend, batch, owner, format)
        return
    current = backend.status(batch, owner)
    _print_status(current, format)
    if current.health.problems:
        raise ServiceError("; ".join(current.health.problems))


def _print_status(current: "Status", format: FormatName) -> None:
    from maxtoll_cli import views
    from maxtoll_cli.terminal import display, write_one

    if format == "table":
        display(*views.status_view(current))
    else:
        write_one(current, format, [views.batch_row(batch) for batch in current.batches], views.BATCH_COLUMNS)


def _watch(backend: "Backend", batch: int | None, owner: str | None, format: FormatName) -> None:
    from contextlib import nullcontext, suppress

    from rich.console import Group
    from rich.live import Live

    from maxtoll_cli import views
    from maxtoll_cli.terminal import console, line, say

    live = Live(console=console(), auto_refresh=False) if format == "table" and sys.stdout.isatty() else None
    with suppress(KeyboardInterrupt), live or nullcontext():
        while True:
            try:
                current = backend.status(batch, owner)
                problems = current.health.problems
            except ServiceError as error:
                current, problems = None, [str(error)]
            if live:
                view = views.status_view(current) if current else ()
                live.update(Group(*view, *(line(problem, "bold red") for problem in problems)), refresh=True)
            else:
                if current:
                    _print_status(current, format)
                for problem in problems:
                    say(problem)
            time.sleep(1)


def results(
    batch: Batch = None,
    job: OnlyJob = None,
    state: Annotated[
        Literal["queued", "running", "done", "failed", "cancelled"] | None,
        typer.Option(help="Only this state."),
    ] = None,
    outcome: Annotated[
        Literal["optimal", "feasible", "unbounded", "unreachable", "infeasible", "unsolved"] | None,
        typer.Option(help="Only this outcome."),
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="A part of the name, or a pattern with `*` and `?`.")
    ] = None,
    tag: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Only jobs with this tag. May be repeated.")
    ] = None,
    owner: Owner = None,
    missed: Annotated[
        bool, typer.Option("--missed", help="Only where the approximation missed the optimum.")
    ] = False,
    sort: Annotated[
        str,
        typer.Option(
            help="job, name, state, outcome, revenue, lp_bound, ratio, gap, seconds or toll_arcs. "
            "A leading - reverses."
        ),
    ] = "job",
    limit: Annotated[
        int | None, typer.Option(min=1, max=2**62, help="At most so many rows.", show_default="50 in a table")
    ] = None,
    group_by: Annotated[
        list[str] | None,
        typer.Option(metavar="TAG", help="One row for each value of this tag. May be repeated."),
    ] = None,
    part: Annotated[
        Literal["results", "tolls", "prices", "routes", "traffic", "trace"],
        typer.Option(help="A row for each job, toll in use, toll arc, route, arc or call."),
    ] = "results",
    format: Format = "table",
    output: Output = None,
) -> None:
    """Filter, sort and export jobs, in any state."""
    from maxtoll.jobs import exports
    from maxtoll.jobs.records import Selection
    from maxtoll_cli import views
    from maxtoll_cli.terminal import display, write

    if format == "table" and output:
        raise InputError("give --format csv, json or jsonl with --output")
    backend = open_backend()
    selection = Selection(
        batch=batch,
        job=job,
        state=state,
        outcome=outcome,
        name=name,
        missed=missed,
        sort=sort,
        tag=tuple(tag) if tag else None,
        owner=owner,
        brief=not exports.needs_routes(part, format),
    )
    if group_by:
        tags = [tag.strip() for text in group_by for tag in text.split(",")]
        groups = backend.groups(selection, tags)[:limit]
        if format == "table":
            display(views.groups_table(groups, tags))
        else:
            write(exports.export_groups(groups, tags, format), output)
    elif format == "table" and part == "results":
        _results_table(backend, selection, limit or views.PAGE)
    else:
        items = (
            backend.trace(selection)
            if part == "trace"
            else views.noting_rowless(backend.jobs(selection), part)
        )
        if format == "table":
            rows = islice(exports.flat_rows(items, part, backend.instance), limit or views.PAGE)
            display(views.plain_table(exports.COLUMNS[part], rows))
        else:
            write(exports.export(items, part, format, limit, backend.instance), output)


def _results_table(backend: "Backend", selection: "Selection", limit: int) -> None:
    from maxtoll_cli import views
    from maxtoll_cli.terminal import display, line, say

    page = backend.page(selection, min(limit, 1000))
    jobs = page.results
    while page.next and len(jobs) < limit:
        page = backend.page(selection, min(limit - len(jobs), 1000), page.next)
        jobs += page.results
    display(views.jobs_table(jobs) if jobs else line("No job matches."))
    for job in jobs:
        if job.error:
            display(line(f"Job {job.job} failed: {job.error}"))
    batches = {job.batch for job in jobs} if selection.batch is None else {selection.batch}
    if len(batches) == 1 and (only := batches.pop()):
        display(line(), *views.batch_summary(backend.batch(only)))
    if page.next:
        say(f"These are the first {len(jobs):,} jobs. For more, use --limit, or --format csv for all.")


def show(job: JobId, format: Format = "table") -> None:
    """Show one job's result, or its best answer so far."""
    from maxtoll.jobs.exports import result_row
    from maxtoll_cli import views
    from maxtoll_cli.terminal import display, write_one

    backend = open_backend()
    found = backend.job(job, brief=format in ("table", "csv"))
    if format == "table":
        display(*views.job_view(found, backend.history(job)))
    else:
        write_one(found, format, [result_row(found)])


def trace(
    job: JobId,
    commodity: Commodity = None,
    format: Annotated[
        Literal["table", "json", "jsonl", "csv", "dot"], typer.Option(help="How to print.")
    ] = "table",
) -> None:
    """Print a job's recursion tree, in the paper's notation."""
    from maxtoll.jobs.exports import export
    from maxtoll.jobs.records import Selection
    from maxtoll.text import printable
    from maxtoll_cli.terminal import say, write
    from maxtoll_cli.trace_view import KEY, trace_lines

    backend = open_backend()
    found = backend.job(job, brief=True)
    nodes = backend.trace(Selection(job=job), commodity)
    if format == "dot":
        from maxtoll.pictures.tree import tree_dot

        write(text.encode() for text in tree_dot(nodes))
    elif format != "table":
        write(export(nodes, "trace", format))
    elif found.approximation is None:
        say(f"Job {job} has no trace: it is {found.outcome or found.state}.")
    else:
        print(KEY)
        for text in trace_lines(backend.instance(job), nodes):
            print(printable(text))


def verify(batch: Batch = None, job: OnlyJob = None, format: Format = "table") -> None:
    """Check the routes and revenues of stored results again, with NetworkX and unbounded integers."""
    from msgspec.structs import asdict

    from maxtoll.jobs.records import Selection
    from maxtoll.wording import counted
    from maxtoll_cli.terminal import display, line, progress, write_one

    with progress() as on_progress:
        outcome = open_backend().verify(Selection(batch=batch, job=job), on_progress)
    if format == "table":
        display(
            *(line(f"Job {each.job} ({each.name}) is wrong: {each.error}") for each in outcome.failures),
            line(f"Checked {counted(outcome.checked, 'result')}: {len(outcome.failures) or 'none'} wrong."),
            line("That covers their options, rules, routes, revenues and LP bounds."),
            line(
                "It does not repeat proofs that nothing earns more, of which there are "
                f"{outcome.unchecked_proofs:,}."
            ),
        )
    else:
        write_one(outcome, format, [asdict(each) for each in outcome.failures], ("job", "name", "error"))
    if outcome.failures:
        raise typer.Exit(1)
