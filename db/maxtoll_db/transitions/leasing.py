"""A worker's hold on jobs: claiming them, and renewing the lease."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, insert, literal, select, update

from maxtoll.jobs.records import Queue
from maxtoll_db.bulk import among
from maxtoll_db.database import AnyRow, Now
from maxtoll_db.queries.instances import INSTANCE_COLUMNS
from maxtoll_db.queries.waiting import may_run
from maxtoll_db.schema.tables import attempts, batches, jobs, leases
from maxtoll_db.schema.versioning import HEAD
from maxtoll_db.transitions.tallies import Tally


@dataclass(frozen=True)
class Lease:
    token: str
    worker: str
    queue: Queue
    batch: int
    started_at: float


class Claim(NamedTuple):
    """Each job has the columns that its instance and its options are made from."""

    lease: Lease
    jobs: Sequence[AnyRow]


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
    options = connection.scalar(select(batches.c.options).where(batches.c.id == batch, may_run(queue)))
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
            *INSTANCE_COLUMNS,
            *jobs.c["time_limit", "options", "imported"],
            literal(options).label("batch_options"),
            jobs.c.uncounted_seconds.label("uncounted_seconds"),
        )
    ).all()
    if not taken:
        return None
    started_at = connection.execute(
        insert(leases)
        .values(
            token=token, message=message, worker=worker, queue=queue, batch_id=batch,
            started_at=Now(), expires_at=Now() + seconds, schema_version=HEAD,
        )
        .returning(leases.c.started_at)
    ).scalar_one()  # fmt: skip
    tally = Tally()
    tally.move(len(taken), f"queued_{queue}", "running")
    tally.apply(connection, batch)
    lease = Lease(token, worker, queue, batch, started_at)
    return Claim(lease, sorted(taken, key=lambda job: job.id))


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
