"""Finding out whether the database would take a worker's writes, with no lasting change."""

from sqlalchemy import Connection, delete, insert, text

from maxtoll.errors import RefusalError
from maxtoll_db.database import Database
from maxtoll_db.schema.tables import activity, metadata

# On SQLite, a lock that is held for this long with no commit counts as a frozen process.
WAIT_SECONDS = 3
_MISSING_RIGHTS = text("""
    SELECT privilege || ' on ' || name FROM unnest(CAST(:tables AS text[])) AS name,
        unnest(ARRAY['SELECT', 'INSERT']) AS privilege
    WHERE NOT has_table_privilege(name, privilege)""")


def require_writable(database: Database) -> None:
    def write(connection: Connection) -> None:
        if not database.is_sqlite and (
            missing := connection.scalars(_MISSING_RIGHTS, {"tables": list(metadata.tables)}).all()
        ):
            raise RefusalError(
                f"the database {database.label} refuses work: permission denied for {', '.join(missing)}"
            )
        row = insert(activity).values(batch_id=0, started_at=0, ended_at=0, jobs=0).returning(activity.c.id)
        connection.execute(delete(activity).where(activity.c.id == connection.scalar(row)))

    database.write(write, WAIT_SECONDS)


def is_a_reader(connection: Connection) -> bool:
    """Whether this role may add rows to no table at all, and so was never meant to do work."""
    query = text(
        "SELECT bool_or(has_table_privilege(name, 'INSERT')) FROM unnest(CAST(:tables AS text[])) AS name"
    )
    return connection.dialect.name != "sqlite" and not connection.scalar(
        query, {"tables": list(metadata.tables)}
    )
