"""Setting up and upgrading a database, and refusing one that this program cannot use."""

from pathlib import Path

from sqlalchemy import Connection, inspect, select, text

from maxtoll.errors import RefusalError
from maxtoll.text import shown
from maxtoll_db.database import Database, Now
from maxtoll_db.schema.tables import workers

# The newest migration. Stating it here spares every command the import of Alembic.
HEAD = "0003"
_ADVISORY_LOCK = 0x6D6178746F6C6C  # "maxtoll"


def version_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(text("SELECT version_num FROM alembic_version"))  # type: ignore[no-any-return]


def require_current(database: Database) -> None:
    """Set up an empty database, and upgrade an SQLite file that no worker is using.

    A server may have users on the older release, so it is upgraded only when one of them says so.
    """
    version = database.read(version_of)
    if version == HEAD:
        return
    if version is not None:
        _refuse_unknown(database, version)
    if version is None or (database.is_sqlite and not database.read(_has_workers)):
        upgrade(database)
    elif database.read(version_of) != HEAD:
        raise RefusalError(
            f"the database {database.label} has schema {version}, and this maxtoll needs {HEAD}; "
            "stop its workers and run `maxtoll db upgrade`"
        )


def _has_workers(connection: Connection) -> bool:
    return connection.scalar(select(workers.c.name).where(workers.c.expires_at > Now()).limit(1)) is not None


def upgrade(database: Database) -> str | None:
    """Apply the missing migrations in one transaction, and return the version that was there."""
    from alembic import command
    from alembic.config import Config

    def migrate(connection: Connection) -> str | None:
        if not database.is_sqlite:  # SQLite's write lock already keeps out a second upgrade.
            connection.execute(text(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})"))
        version = version_of(connection)
        if version is not None:
            _refuse_unknown(database, version)
        elif taken := {"batches", "jobs", "results"} & set(inspect(connection).get_table_names()):
            raise RefusalError(
                f"the database {database.label} has another program's table '{min(taken)}'; "
                "give maxtoll an empty database"
            )
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
        command.upgrade(config, "head")
        return version

    return database.write(migrate)


def _refuse_unknown(database: Database, version: str) -> None:
    if not (version.isdigit() and len(version) == len(HEAD) and version <= HEAD):
        raise RefusalError(
            f"the database {database.label} has schema {shown(version)}, which is newer than this "
            f"maxtoll's ({HEAD}); upgrade maxtoll. Nothing was changed"
        )
