"""Removing jobs, batches, and the networks and trips that nothing uses any more."""

from functools import partial

from sqlalchemy import ColumnElement, Connection, delete, exists, select, update

from maxtoll_db.database import Database
from maxtoll_db.schema.tables import batches, jobs, networks, trip_sets

CHUNK_JOBS = 2000


def hide(connection: Connection, *conditions: ColumnElement[bool]) -> list[int]:
    """Take batches out of sight for good. If their purge is cut short, any sweep finishes it."""
    gone = {"ready": False, "touched_at": 0, "queued_at": 0, "idempotency_key": None, "finished_at": None}
    return list(connection.scalars(update(batches).where(*conditions).values(gone).returning(batches.c.id)))


def purge(database: Database, batch: int, *, chunks: int | None = None) -> int:
    """Remove a batch that is not ready, or so many chunks of it, and count the jobs removed."""
    if not database.write(lambda connection: hide(connection, batches.c.id == batch, ~batches.c.ready)):
        return 0
    removed = 0
    while chunks != 0 and (count := database.write(partial(_remove_chunk, batch))):
        removed, chunks = removed + count, chunks and chunks - 1
    return removed


def _remove_chunk(batch: int, connection: Connection) -> int:
    chunk = select(jobs.c.id).where(jobs.c.batch_id == batch).limit(CHUNK_JOBS)
    count = remove_jobs(connection, jobs.c.id.in_(list(connection.scalars(chunk))))
    if not count:
        connection.execute(delete(batches).where(batches.c.id == batch))
    return count


def remove_jobs(connection: Connection, which: ColumnElement[bool]) -> int:
    removed = connection.execute(delete(jobs).where(which).returning(jobs.c.network, jobs.c.trips)).all()
    for at, (table, column) in enumerate(((networks, jobs.c.network), (trip_sets, jobs.c.trips))):
        if digests := {row[at] for row in removed} - {None}:
            connection.execute(
                delete(table).where(table.c.digest.in_(digests), ~exists().where(column == table.c.digest))
            )
    return len(removed)
