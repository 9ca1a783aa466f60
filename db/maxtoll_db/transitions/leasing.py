"""A worker's hold on jobs: claiming them, renewing the lease, and reporting on them."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, delete, insert, literal, select, update

from maxtoll.options import Options
from maxtoll.results import Progress, Result
from maxtoll_db.database import AnyRow, Now, upsert
from maxtoll_db.records import Queue
from maxtoll_db.schema import rows
from maxtoll_db.schema.tables import activity, attempts, batches, jobs, leases, progress, results, trace_nodes
from maxtoll_db.transitions.tallies import Tally


@dataclass(frozen=True)
class Lease:
    token: str
    worker: str
    queue: Queue
    batch: int
    started_at: float


class Claim(NamedTuple):
    lease: Lease
    options: Options
    jobs: Sequence[AnyRow]


Verdict = Literal["done", "failed", "promoted", "handed back", "unstarted", "progress"]


class Report(NamedTuple):
    """What became of a job. `promoted` sends it on to the exact queue, and `progress` keeps it held."""

    job: int
    verdict: Verdict
    result: Result | None = None
    steps: Sequence[Progress] = ()
    cause: str | None = None


def claim(
    connection: Connection,
    worker: str,
    queue: Queue,
    batch: int,
    offered: Sequence[int],
    message: str,
    seconds: float,
) -> Claim | None:
    """Take those of the jobs that still wait on this queue. A repeated message finds none."""
    options = connection.scalar(select(batches.c.options).where(batches.c.id == batch, batches.c.ready))
    if options is None:
        return None
    token = uuid.uuid4().hex
    # Written so that no index but the primary key applies.
    waiting = jobs.c.state + jobs.c.queue == f"queued{queue}", jobs.c.batch_id + 0 == batch
    taken = connection.execute(
        update(jobs)
        .where(jobs.c.id.in_(offered), *waiting)
        .values(state="running", lease=token, worker=worker, offered_at=None, started_at=Now())
        .returning(*jobs.c["id", "name", "network", "commodities", "tags", "time_limit", "forgiven"])
    ).all()
    if not taken:
        return None
    started_at = connection.execute(
        insert(leases)
        .values(
            token=token, message=message, worker=worker, queue=queue, batch_id=batch,
            started_at=Now(), expires_at=Now() + seconds,
        )
        .returning(leases.c.started_at)
    ).scalar_one()  # fmt: skip
    tally = Tally()
    tally.move(len(taken), f"queued_{queue}", "running")
    tally.apply(connection, batch)
    lease = Lease(token, worker, queue, batch, started_at)
    return Claim(lease, rows.read_options(options), sorted(taken, key=lambda job: job.id))


def renew(connection: Connection, lease: Lease, seconds: float) -> None:
    mine = leases.c.token == lease.token
    connection.execute(update(leases).where(mine).values(expires_at=Now() + seconds))


def held(connection: Connection, lease: Lease, *, lock: bool = False) -> set[int]:
    """The jobs that have not been cancelled, deleted or given to another attempt since the claim."""
    query = select(jobs.c.id).where(jobs.c.lease == lease.token)
    return set(connection.scalars(query.with_for_update(key_share=True) if lock else query))


def report(connection: Connection, lease: Lease, reports: Sequence[Report]) -> list[Report]:
    """Commit results, traces and states together, for the jobs still held. Return those reports."""
    holding = held(connection, lease, lock=True)
    accepted = [each for each in reports if each.job in holding]
    figures = _store_results(connection, accepted)
    tally, by_verdict = Tally(), dict[Verdict, list[Report]]()
    for each in accepted:
        by_verdict.setdefault(each.verdict, []).append(each)
    for verdict, group in by_verdict.items():
        _move(connection, lease, verdict, group, figures, tally)
    if not holding - {each.job for each in accepted if each.verdict != "progress"}:
        connection.execute(delete(leases).where(leases.c.token == lease.token))
    if ended := tally.changes.get("done", 0) + tally.changes.get("failed", 0):
        pulse = {"batch_id": lease.batch, "started_at": lease.started_at, "ended_at": Now(), "jobs": ended}
        connection.execute(insert(activity).values(pulse))
    tally.apply(connection, lease.batch)
    return accepted


def _store_results(connection: Connection, reports: list[Report]) -> dict[int, dict[str, Any]]:
    solved = [(each.job, each.result) for each in reports if each.result]
    documents = [{"job_id": job, "document": result.to_json()} for job, result in solved]
    nodes = [rows.trace_row(job, node) for job, result in solved for node in result.trace]
    steps = [rows.progress_row(each.job, step) for each in reports for step in each.steps]
    for statement, values in (
        (upsert(connection, results, "document"), documents),
        (insert(trace_nodes), nodes),
        (insert(progress), steps),
    ):
        if values:
            connection.execute(statement, values)
    return {job: rows.figures_of(result) for job, result in solved}


def _move(
    connection: Connection,
    lease: Lease,
    verdict: Verdict,
    group: list[Report],
    figures: dict[int, dict[str, Any]],
    tally: Tally,
) -> None:
    values: dict[str, Any] = {}
    if verdict in ("done", "failed"):
        values = {"state": verdict, "finished_at": Now()}
        tally.move(len(group), "running", verdict)
    elif verdict != "progress":
        # Once the approximation is stored, the job never needs that queue again.
        queue = "exact" if verdict == "promoted" else lease.queue
        values = {"state": "queued", "queue": queue}
        tally.move(len(group), "running", f"queued_{queue}")
    if verdict in ("done", "failed", "handed back"):
        values["attempts"] = jobs.c.attempts + 1
    if verdict == "handed back":
        record_attempts(
            connection, jobs.c.id.in_([each.job for each in group]), verdict, literal(group[0].cause)
        )
    if verdict != "progress":
        values["lease"] = None
    statement = update(jobs).where(jobs.c.id == bindparam("job")).values(values)
    with_figures = [{"job": each.job, **figures[each.job]} for each in group if each.result]
    without = [
        {"job": each.job, "error": each.cause if verdict == "failed" else None}
        for each in group
        if not each.result
    ]
    for parameters in filter(None, (with_figures, without)):
        connection.execute(statement, parameters)
    if verdict == "done":
        for each in group:
            tally.count_done(figures[each.job])


def record_attempts(
    connection: Connection, which: ColumnElement[bool], outcome: str | None, cause: ColumnElement[Any]
) -> None:
    """Add the latest attempts of these jobs to their history. No `outcome` means the job's state."""
    ended = select(
        jobs.c.id, jobs.c.queue, jobs.c.worker, jobs.c.started_at,
        Now() if outcome else jobs.c.finished_at, literal(outcome) if outcome else jobs.c.state, cause,
    ).where(which, jobs.c.worker.is_not(None))  # fmt: skip
    names = ["job_id", "queue", "worker", "started_at", "ended_at", "outcome", "cause"]
    connection.execute(insert(attempts).from_select(names, ended))
