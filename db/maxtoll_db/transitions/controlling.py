"""What users do to a batch or a job: cancel, retry and delete."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Text, and_, case, cast, func, null, or_, update

from maxtoll.model.answer import OPEN_OUTCOMES
from maxtoll.options import Options, options_of
from maxtoll_db.database import Database, Now
from maxtoll_db.queries.batches import find_batch
from maxtoll_db.queries.jobs import batch_of
from maxtoll_db.schema.tables import batches, jobs
from maxtoll_db.transitions.deleting import hide, purge, remove_jobs
from maxtoll_db.transitions.leasing import record_attempts
from maxtoll_db.transitions.recovering import MOST_LOSSES
from maxtoll_db.transitions.tallies import recount


def _scope(connection: Connection, batch: int | None, job: int | None) -> tuple[int, ColumnElement[bool]]:
    if job is not None:
        return batch_of(connection, job), jobs.c.id == job
    assert batch is not None
    return find_batch(connection, batch).id, jobs.c.batch_id == batch


def cancel(database: Database, batch: int | None, job: int | None) -> int:
    """Stop what is queued or running. A job keeps the answer that it has so far."""

    def change(connection: Connection) -> int:
        owner, which = _scope(connection, batch, job)
        running = jobs.c.state == "running"
        record_attempts(connection, which & running, "cancelled", cast(null(), Text))
        count = connection.execute(
            update(jobs)
            .where(which, jobs.c.state.in_(["queued", "running"]))
            .values(
                state="cancelled",
                lease=None,
                finished_at=Now(),
                attempts=jobs.c.attempts + case((running, 1), else_=0),
            )
        ).rowcount
        recount(connection, owner)
        return count

    return database.write(change)


def retry(database: Database, batch: int | None, job: int | None, time_limit: float | None) -> int:
    """Queue failed and cancelled jobs again and, given a `time_limit`, unproved ones too.

    Each goes on from its stored answer, with the whole of its time limit before it.
    """
    values: dict[str, Any] = {
        "state": "queued", "error": None, "finished_at": None, "offered_at": None, "losses": 0,
        "uncounted_seconds": func.coalesce(jobs.c.seconds, 0.0),
        "queue": case((jobs.c.outcome.is_(None), "approx"), else_="exact"),
    }  # fmt: skip
    if time_limit is not None:
        options_of(Options)["time_limit"].require_valid(time_limit)
        values["time_limit"] = time_limit

    def change(connection: Connection) -> int:
        owner, which = _scope(connection, batch, job)
        again = jobs.c.state.in_(["failed", "cancelled"])
        if time_limit is not None:
            usual = f'"method":"{find_batch(connection, owner).options.method}"'
            searches = and_(
                *(
                    ~func.coalesce(jobs.c.options, usual).contains(f'"method":"{each}"')
                    for each in ("approx", "given")
                )
            )
            again = or_(again, (jobs.c.state == "done") & jobs.c.outcome.in_(OPEN_OUTCOMES) & searches)  # type: ignore[assignment]
        # Cancelled and lost attempts are in the history already.
        unrecorded = (jobs.c.state != "cancelled") & (jobs.c.losses < MOST_LOSSES)
        record_attempts(connection, which & again & unrecorded, None, jobs.c.error)
        count = connection.execute(update(jobs).where(which, again).values(values)).rowcount
        if count:
            connection.execute(update(batches).where(batches.c.id == owner).values(queued_at=Now()))
            recount(connection, owner)
        return count

    return database.write(change)


def delete(database: Database, batch: int | None, job: int | None) -> int:
    def change(connection: Connection) -> tuple[int, int]:
        owner, which = _scope(connection, batch, job)
        if job is None:
            # Taking the leases away stops the workers now, not when the purge gets to their jobs.
            connection.execute(update(jobs).where(which, jobs.c.lease.is_not(None)).values(lease=None))
            total = find_batch(connection, owner).total
            hide(connection, batches.c.id == owner)
            return owner, total
        count = remove_jobs(connection, which)
        recount(connection, owner)
        return owner, count

    owner, count = database.write(change)
    if job is None:
        purge(database, owner)
    return count
