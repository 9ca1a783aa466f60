"""A worker's hold on jobs: claiming them, and renewing the lease."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, insert, literal, select, update

from maxtoll.jobs.records import Queue
from maxtoll.options import Options
from maxtoll_db.bulk import among
from maxtoll_db.database import AnyRow, Now
from maxtoll_db.schema import rows
from maxtoll_db.schema.tables import attempts, batches, jobs, leases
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

    def options_of(self, job: AnyRow) -> Options:
        """The batch's, unless a sweep or a retry gave the job its own."""
        options = rows.read_options(job.options) if job.options else self.options
        return replace(options, time_limit=job.time_limit) if job.time_limit else options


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
        .where(among(jobs.c.id, sorted(set(offered))), *waiting)
        .values(state="running", lease=token, worker=worker, offered_at=None, started_at=Now())
        .returning(
            *jobs.c["id", "name", "network", "commodities", "tags", "time_limit", "options"],
            jobs.c.uncounted_seconds.label("uncounted_seconds"),
        )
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
