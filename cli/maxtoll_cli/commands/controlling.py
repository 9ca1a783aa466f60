"""cancel, retry, delete and prune."""

from typing import TYPE_CHECKING, Annotated

import typer

from maxtoll.errors import InputError
from maxtoll_cli.backends import open_backend
from maxtoll_cli.parameters import Format, FormatName

if TYPE_CHECKING:
    from maxtoll.jobs.records import Changed

WholeBatch = Annotated[int | None, typer.Argument(help="A batch's id.", show_default=False)]
OneJob = Annotated[int | None, typer.Option("--job", help="One job, instead of a batch.")]


def _require_one(batch: int | None, job: int | None) -> None:
    if (batch is None) == (job is None):
        raise InputError("give either a batch's id, or --job and a job's id")


def _report(changed: "Changed", verb: str, format: FormatName) -> None:
    from maxtoll.wording import counted
    from maxtoll_cli.terminal import write_one

    if format == "table":
        print(f"{verb} {counted(changed.jobs, 'job')}.")
    else:
        write_one(changed, format, [{"jobs": changed.jobs}])


def cancel(batch: WholeBatch = None, job: OneJob = None, format: Format = "table") -> None:
    """Stop queued and running jobs. Each keeps the answer that it has so far."""
    from maxtoll_cli.terminal import say

    _require_one(batch, job)
    changed = open_backend().cancel(batch, job)
    _report(changed, "Cancelled", format)
    if not changed.jobs:
        say("Nothing was queued or running.")


def retry(
    batch: WholeBatch = None,
    job: OneJob = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="A new limit. With it, unproved jobs are retried too."),
    ] = None,
    format: Format = "table",
) -> None:
    """Queue failed and cancelled jobs again. Each goes on from its best answer."""
    from maxtoll_cli.terminal import say

    _require_one(batch, job)
    backend = open_backend()
    changed = backend.retry(batch, job, time_limit)
    _report(changed, "Queued", format)
    if not changed.jobs:
        say("Failed and cancelled jobs can be retried and, with --time-limit, unproved searches.")
    elif not (status := backend.status()).workers:
        say(status.how_to_start)


def delete(
    batch: WholeBatch = None,
    job: OneJob = None,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Do not ask first. Only a terminal is ever asked.")
    ] = False,
    format: Format = "table",
) -> None:
    """Remove jobs with their results and traces, for good."""
    import sys

    _require_one(batch, job)
    if not yes and sys.stdin.isatty():
        typer.confirm(
            f"Delete {f'batch {batch}' if job is None else f'job {job}'} for good?", abort=True, err=True
        )
    _report(open_backend().delete(batch, job), "Deleted", format)


def prune(
    older_than: Annotated[
        float,
        typer.Option(
            metavar="DAYS",
            min=0,
            max=10**6,
            help="Only batches that ended this long ago.",
            show_default=False,
        ),
    ],
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    format: Format = "table",
) -> None:
    """Delete finished batches for good, and give their space back."""
    from msgspec.structs import asdict

    from maxtoll.wording import counted
    from maxtoll_cli.terminal import say, write_one

    backend = open_backend()
    if not yes and (found := backend.prune(older_than, dry_run=True)).batches:
        question = (
            f"Delete {counted(len(found.batches), 'batch', 'batches')} with {counted(found.jobs, 'job')} "
            "for good?"
        )
        typer.confirm(question, abort=True, err=True)
    found = backend.prune(older_than)
    if format == "table":
        sizes = f"{found.bytes_before / 2**20:,.1f} MB to {found.bytes_after / 2**20:,.1f} MB"
        print(
            f"Deleted {counted(len(found.batches), 'batch', 'batches')} with {counted(found.jobs, 'job')}. "
            f"The database went from {sizes}."
        )
    else:
        write_one(found, format, [asdict(found)])
    if found.note:
        say(found.note)
