"""Deleting old batches, and giving their room back to the file system."""

from sqlalchemy import Connection, exc, select

from maxtoll.jobs.people import Person
from maxtoll.jobs.records import Pruned
from maxtoll_db.database import Database, Now
from maxtoll_db.people import record_action
from maxtoll_db.schema.tables import batches, metadata
from maxtoll_db.transitions.deleting import hide, purge

# How long a rewrite waits for the others who are using the database.
WAIT_SECONDS = 5


def prune(database: Database, days: float, by: Person, *, dry_run: bool) -> Pruned:
    old = batches.c.ready, batches.c.finished_at < Now() - 86_400 * days
    before = database.read(_size)
    if dry_run:
        query = select(batches.c.id, batches.c.done + batches.c.failed + batches.c.cancelled).where(*old)
        found = dict(database.read(lambda connection: connection.execute(query).all()))
        return Pruned(sorted(found), sum(found.values()), before, before)

    def hide_the_old(connection: Connection) -> list[int]:
        ids = sorted(hide(connection, *old))
        if ids:
            record_action(connection, by, f"deleted, by pruning, the batches {', '.join(map(str, ids))}")
        return ids

    ids = database.write(hide_the_old)
    removed, note = sum(purge(database, batch) for batch in ids), database.read(_rewrite)
    return Pruned(ids, removed, before, database.read(_size), note)


def _size(connection: Connection) -> int:
    if connection.dialect.name == "sqlite":
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    else:
        query = "SELECT pg_database_size(current_database())"
    return int(connection.exec_driver_sql(query).scalar_one())


def _rewrite(connection: Connection) -> str | None:
    """Neither database shrinks until its tables are written anew, which no transaction may do."""
    if connection.dialect.name == "sqlite":
        steps = [f"PRAGMA busy_timeout = {1000 * WAIT_SECONDS}", "VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"]
    else:
        connection.execution_options(isolation_level="AUTOCOMMIT")
        steps = [
            f"SET lock_timeout = '{WAIT_SECONDS}s'",
            *(f"VACUUM FULL {name}" for name in metadata.tables),
            "RESET lock_timeout",
        ]
    try:
        for step in steps:
            connection.exec_driver_sql(step)
    except exc.DBAPIError as error:
        return f"The space will be used again, but could not be given back: {str(error.orig).splitlines()[0]}"
    finally:
        connection.invalidate()  # With its changed settings.
    return None
