"""Taking jobs back from workers that have died or stopped, and keeping the roll of those alive."""

import json
from collections.abc import Sequence

from sqlalchemy import ColumnElement, Connection, delete, insert, literal, select, update

from maxtoll.jobs.records import Queue
from maxtoll.methods.registered import registered
from maxtoll.runtime.threads import own_cores
from maxtoll.text import shown
from maxtoll.version import __version__
from maxtoll_db.database import Database, Now
from maxtoll_db.queries.jobs import OPTION_COLUMNS, options_in
from maxtoll_db.schema.tables import activity, batches, jobs, leases, workers
from maxtoll_db.schema.versioning import HEAD
from maxtoll_db.transitions.deleting import hide, purge
from maxtoll_db.transitions.leasing import record_attempts
from maxtoll_db.transitions.tallies import Tally
from maxtoll_db.transitions.usage import add_usage

MOST_LOSSES = 3
# After a loss, the jobs of a message are spread over this many, until the guilty one runs alone.
SPREAD = 10
ACTIVITY_SECONDS = 120
STALLED_SUBMISSION_SECONDS = 600


def reclaim(
    connection: Connection,
    which: ColumnElement[bool],
    cause: str,
    *,
    lost: bool = True,
    witness: str | None = None,
) -> list[int]:
    """End these leases and return their jobs, which were `lost` or else handed back.

    A loss counts against a job only if its own worker is the `witness`. When a whole worker is lost, as
    by preemption or a network partition, no job is to blame.
    """
    reclaimed = []
    for lease in connection.execute(select(leases).where(which)).all():
        its = jobs.c.lease == lease.token
        # Jobs before the lease, in the order in which a report locks them.
        taken = connection.execute(
            select(jobs.c.id, jobs.c.losses, *OPTION_COLUMNS)
            .where(its)
            .with_for_update(key_share=True, of=jobs)
        ).all()
        if not connection.execute(delete(leases).where(leases.c.token == lease.token, which)).rowcount:
            continue
        if not taken:
            continue
        record_attempts(connection, its, "lost" if lost else "handed back", literal(cause))
        values: dict[str, object] = {"state": "queued", "lease": None, "attempts": jobs.c.attempts + 1}
        target = f"queued_{lease.queue}"
        if lost:
            values["most_per_message"] = max(1, len(taken) // SPREAD)
        if lease.worker == witness and len(taken) == 1:
            values["losses"] = taken[0].losses + 1
            if taken[0].losses + 1 >= MOST_LOSSES:
                options = options_in(taken[0])
                subject = f"the method {shown(options.method)}" if options.has_own_method else "it"
                error = f"{subject} lost {MOST_LOSSES} workers while running alone; the last time, {cause}"
                values.update(state="failed", error=error, finished_at=Now())
                target = "failed"
        connection.execute(update(jobs).where(its).values(values))
        tally = Tally()
        tally.move(len(taken), "running", target)
        tally.apply(connection, lease.batch_id)
        add_usage(
            connection, lease.batch_id, lease.queue, ended=int(target == "failed"), lost=lost * len(taken)
        )
        reclaimed += [job.id for job in taken]
    return reclaimed


def reclaim_expired(database: Database, worker: str | None = None) -> list[int]:
    expired = leases.c.expires_at < Now()
    if database.read(lambda connection: connection.scalar(select(leases.c.token).where(expired).limit(1))):
        return database.write(
            lambda connection: reclaim(connection, expired, "its worker stopped answering", witness=worker)
        )
    return []


def reclaim_message(connection: Connection, worker: str, message: str, cause: str) -> list[int]:
    return reclaim(
        connection, (leases.c.worker == worker) & (leases.c.message == message), cause, witness=worker
    )


def reclaim_queue(connection: Connection, worker: str, queue: Queue) -> list[int]:
    return reclaim(
        connection,
        (leases.c.worker == worker) & (leases.c.queue == queue),
        "its Celery worker died",
        witness=worker,
    )


def check_in(
    connection: Connection, worker: str, queues: Sequence[Queue], concurrency: int, seconds: float
) -> None:
    known = update(workers).where(workers.c.name == worker).values(expires_at=Now() + seconds)
    if not connection.execute(known).rowcount:
        machine, cores = own_cores()
        row = insert(workers).values(
            name=worker, queues=",".join(queues), concurrency=concurrency, started_at=Now(),
            expires_at=Now() + seconds, methods=json.dumps(sorted(registered())), version=__version__,
            machine=machine, cores=json.dumps(sorted(cores)), schema_version=HEAD,
        )  # fmt: skip
        connection.execute(row)


def check_out(connection: Connection, worker: str) -> list[int]:
    connection.execute(delete(workers).where(workers.c.name == worker))
    return reclaim(connection, leases.c.worker == worker, "its worker was stopped", lost=False)


def tidy_up(database: Database) -> None:
    """Drop old activity and dead workers, and a little of any batch whose storing or deleting died."""

    def drop(connection: Connection) -> list[int]:
        connection.execute(delete(activity).where(activity.c.ended_at < Now() - ACTIVITY_SECONDS))
        connection.execute(delete(workers).where(workers.c.expires_at < Now() - ACTIVITY_SECONDS))
        stalled = batches.c.touched_at < Now() - STALLED_SUBMISSION_SECONDS
        return hide(connection, batches.c.finished_at.is_(None), ~batches.c.ready, stalled)

    for batch in database.write(drop)[:1]:
        purge(database, batch, chunks=3)
