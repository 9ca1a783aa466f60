"""What users do to a batch or a job: cancel, retry and delete."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Text, and_, case, cast, func, null, or_, update

from maxtoll.errors import ForbiddenError
from maxtoll.jobs.people import Person
from maxtoll.jobs.records import Batch
from maxtoll.model.answer import OPEN_OUTCOMES
from maxtoll.options import Options, options_of
from maxtoll.wording import counted
from maxtoll_db.database import Database, Now
from maxtoll_db.people import record_action
from maxtoll_db.queries.batches import find_batch
from maxtoll_db.queries.jobs import batch_of
from maxtoll_db.schema.tables import batches, jobs
from maxtoll_db.transitions.deleting import hide, purge, remove_jobs
from maxtoll_db.transitions.leasing import record_attempts
from maxtoll_db.transitions.recovering import MOST_LOSSES
from maxtoll_db.transitions.tallies import recount


def _scope(
    connection: Connection, batch: int | None, job: int | None, by: Person
) -> tuple[Batch, ColumnElement[bool]]:
    """The batch that is to be changed, and which of its jobs."""
    found = find_batch(connection, (batch or 0) if job is None else batch_of(connection, job))
    if not by.may_change(found.owner):
        whose = f"belongs to {found.owner}, so only they or" if found.owner else "has no owner, so only"
        raise ForbiddenError(f"batch {found.id} {whose} an admin may change it")
    return found, jobs.c.batch_id == batch if job is None else jobs.c.id == job


def _record(connection: Connection, by: Person, verb: str, count: int, batch: Batch, job: int | None) -> None:
    what = counted(count, "job") if job is None else f"job {job}"
    if count:
        record_action(connection, by, f"{verb} {what} of batch {batch.id} ({batch.name})")


def cancel(database: Database, batch: int | None, job: int | None, by: Person) -> int:
    """Stop what is queued or running. A job keeps the answer that it has so far."""

    def change(connection: Connection) -> int:
        found, which = _scope(connection, batch, job, by)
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
        _record(connection, by, "cancelled", count, found, job)
        recount(connection, found.id)
        return count

    return database.write(change)


def retry(
    database: Database, batch: int | None, job: int | None, time_limit: float | None, by: Person
) -> int:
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
        found, which = _scope(connection, batch, job, by)
        again = jobs.c.state.in_(["failed", "cancelled"])
        if time_limit is not None:
            usual = f'"method":"{found.options.method}"'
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
            _record(connection, by, "retried", count, found, job)
            connection.execute(update(batches).where(batches.c.id == found.id).values(queued_at=Now()))
            recount(connection, found.id)
        return count

    return database.write(change)


def delete(database: Database, batch: int | None, job: int | None, by: Person) -> int:
    def change(connection: Connection) -> int:
        found, which = _scope(connection, batch, job, by)
        if job is None:
            # Taking the leases away stops the workers now, not when the purge gets to their jobs.
            connection.execute(update(jobs).where(which, jobs.c.lease.is_not(None)).values(lease=None))
            hide(connection, batches.c.id == found.id)
            count = found.total
        else:
            count = remove_jobs(connection, which)
            recount(connection, found.id)
        _record(connection, by, "deleted", count, found, job)
        return count

    count = database.write(change)
    if batch and job is None:
        purge(database, batch)
    return count
