"""Reporting on held jobs. Result, trace and state commit together, and only under the job's own token."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from sqlalchemy import Connection, delete, insert, literal

from maxtoll.model.answer import Progress
from maxtoll.results import Result
from maxtoll_db.bulk import insert_rows, update_rows
from maxtoll_db.database import Now
from maxtoll_db.schema import rows
from maxtoll_db.schema.documents import documents_of
from maxtoll_db.schema.tables import activity, jobs, leases, progress, results, summaries, trace_nodes
from maxtoll_db.transitions.leasing import Lease, held, record_attempts
from maxtoll_db.transitions.tallies import Tally
from maxtoll_db.transitions.usage import add_usage

# `promoted` sends a job on to the exact queue, `declined` leaves it a while for another worker, and
# `progress` keeps it held.
Verdict = Literal["done", "failed", "promoted", "handed back", "unstarted", "declined", "progress"]


class Report:
    """What became of a job. Its rows are made here, so that no lock is held meanwhile."""

    def __init__(
        self, job: int, verdict: Verdict, result: Result | None = None, cause: str | None = None
    ) -> None:
        self.job, self.verdict, self.cause = job, verdict, cause
        self.documents = documents_of(result) if result else None
        self.figures = rows.figures_of(result) if result else None
        self.trace = list(map(rows.trace_row, result.trace)) if result else []
        self.history: Sequence[Progress] = result.history if result else ()

    @property
    def size(self) -> int:
        """Roughly, in bytes."""
        whole, summary = self.documents or ("", None)
        return len(whole) + sum(len(each or "") for each in summary or ()) + 500 * len(self.trace)


def report(connection: Connection, lease: Lease, reports: Sequence[Report]) -> list[Report]:
    """Apply the reports on the jobs that are still held, and return those."""
    holding = held(connection, lease, lock=True)
    accepted = [each for each in reports if each.job in holding]
    write_results(connection, accepted)

    tally, groups = Tally(), defaultdict(list)
    for each in accepted:
        groups[each.verdict].append(each)
    for verdict, group in groups.items():
        _move(connection, lease, verdict, group, tally)
    if is_over := len(holding) == len(accepted) - len(groups["progress"]):
        connection.execute(delete(leases).where(leases.c.token == lease.token))
        tally.held_since = lease.started_at if lease.queue == "exact" else None
    if ended := len(groups["done"]) + len(groups["failed"]):
        pulse = insert(activity).values(
            batch_id=lease.batch, started_at=lease.started_at, ended_at=Now(), jobs=ended
        )
        connection.execute(pulse)
    tally.apply(connection, lease.batch)
    if is_over or ended:
        add_usage(
            connection,
            lease.batch,
            lease.queue,
            held_since=lease.started_at if is_over else None,
            ended=ended,
        )
    return accepted


def write_results(connection: Connection, reports: Sequence[Report]) -> None:
    written = [(each.job, each.documents) for each in reports if each.documents]
    replacing = "(job_id) DO UPDATE SET document = excluded.document"
    insert_rows(
        connection, results, ("job_id", "document"), [(job, each.whole) for job, each in written], replacing
    )
    brief = [(job, *each.summary) for job, each in written if each.summary]
    insert_rows(
        connection,
        summaries,
        summaries.c.keys(),
        brief,
        f"{replacing}, traffic = excluded.traffic, routes = excluded.routes",
    )
    insert_rows(
        connection,
        trace_nodes,
        rows.TRACE_COLUMNS,
        [(each.job, *node) for each in reports for node in each.trace],
    )
    steps = [rows.progress_row(each.job, step) for each in reports for step in each.history]
    insert_rows(connection, progress, rows.PROGRESS_COLUMNS, steps)


def _move(connection: Connection, lease: Lease, verdict: Verdict, group: list[Report], tally: Tally) -> None:
    changes = ""
    if verdict in ("done", "failed"):
        changes = f"lease = NULL, state = '{verdict}', finished_at = {Now().compile(connection)}"
        tally.move(len(group), "running", verdict)
    elif verdict != "progress":
        queue = "exact" if verdict == "promoted" or lease.queue == "exact" else "approx"
        changes = f"lease = NULL, state = 'queued', queue = '{queue}'"
        tally.move(len(group), "running", f"queued_{queue}")
    if verdict == "declined":
        changes += f", offered_at = {Now().compile(connection)}"
    if verdict in ("done", "failed", "handed back"):
        changes += ", attempts = attempts + 1"
    if verdict == "handed back":
        record_attempts(
            connection, jobs.c.id.in_([each.job for each in group]), verdict, literal(group[0].cause)
        )
    solved = [(*each.figures, each.job) for each in group if each.figures]
    update_rows(
        connection, jobs, rows.Figures._fields, solved, ", ".join(filter(None, [changes, "imported = NULL"]))
    )
    update_rows(
        connection, jobs, ["error"], [(None, each.job) for each in group if not each.figures], changes
    )
    update_rows(
        connection, jobs, ["error"], [(each.cause, each.job) for each in group if verdict == "failed"]
    )
    for each in group:
        if verdict == "done" and each.figures:
            tally.count_done(each.figures)
