"""Setting up and upgrading a database, and refusing one that this program cannot use."""

from pathlib import Path

from sqlalchemy import Connection, exc, inspect, select, text

from maxtoll.errors import RefusalError
from maxtoll.text import printable, shown
from maxtoll.wording import counted, some_of
from maxtoll_db.database import Database, Now
from maxtoll_db.schema.tables import metadata, workers

# The newest migration. Stating it here spares every command the import of Alembic.
HEAD = "0003"
# An upgrade that waits for a table holds up everyone else who wants it, so it gives up after this long.
WAIT_SECONDS = 5
_ADVISORY_LOCK = 0x6D6178746F6C6C  # "maxtoll"
_LOCK_HOLDERS = text("""
    SELECT DISTINCT 'process ' || pid || ' of the role ' || coalesce(CAST(usename AS text), 'unknown')
    FROM pg_locks JOIN pg_stat_activity USING (pid) JOIN pg_class ON pg_class.oid = relation
    WHERE granted AND pid <> pg_backend_pid() AND datname = current_database() AND relname = ANY(:tables)""")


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
    if version is None or (database.is_sqlite and not database.read(_live_workers)):
        upgrade(database)
    elif database.read(version_of) != HEAD:
        raise RefusalError(
            f"the database {database.label} has schema {version}, and this maxtoll needs {HEAD}; "
            "stop its workers and run `maxtoll db upgrade`"
        )


def _live_workers(connection: Connection) -> list[str]:
    return sorted(connection.scalars(select(workers.c.name).where(workers.c.expires_at > Now())))


def upgrade(database: Database, *, force: bool = False) -> str | None:
    """Apply the missing migrations in one transaction, and return the version that was there.

    Live workers are a reason to refuse, unless `force` says to shut them out.
    """
    from alembic import command
    from alembic.config import Config

    def migrate(connection: Connection) -> str | None:
        if not database.is_sqlite:  # SQLite's write lock already keeps out a second upgrade.
            connection.execute(text(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})"))
            connection.execute(text(f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'"))
        version = version_of(connection)
        if version is not None:
            _refuse_unknown(database, version)
        elif taken := set(metadata.tables) & set(inspect(connection).get_table_names()):
            raise _foreign(database, f"table '{min(taken)}'")
        if version not in (None, HEAD) and not force and (alive := _live_workers(connection)):
            raise RefusalError(
                f"the database {database.label} is in use by {counted(len(alive), 'worker')}: "
                f"{printable(some_of(alive, 20))}; stop them first, or shut them out with --force. "
                f"Nothing was changed"
            )
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
        try:
            command.upgrade(config, "head")
        except exc.DBAPIError as error:
            if getattr(error.orig, "sqlstate", None) == "55P03":
                raise _in_the_way(database) from None
            raise
        return version

    return database.write(migrate)


def _in_the_way(database: Database) -> RefusalError:
    holders = database.read(lambda c: c.scalars(_LOCK_HOLDERS, {"tables": list(metadata.tables)}).all())
    return RefusalError(
        f"the database {database.label} cannot be upgraded while an open transaction locks its tables "
        f"({printable(some_of(holders)) or 'it has just ended'}); end that, and try again. Nothing "
        f"was changed"
    )


def _foreign(database: Database, what: str) -> RefusalError:
    return RefusalError(
        f"the database {database.label} has another program's {what}; give maxtoll an empty database"
    )


def _refuse_unknown(database: Database, version: str) -> None:
    is_ours = version.isdigit() and len(version) == len(HEAD)
    if not is_ours or (version != HEAD and not database.read(lambda c: inspect(c).has_table("trace_nodes"))):
        raise _foreign(database, f"schema, {shown(version)}")
    if version > HEAD:
        raise RefusalError(
            f"the database {database.label} has schema {shown(version)}, which is newer than this "
            f"maxtoll's ({HEAD}); upgrade maxtoll. Nothing was changed"
        )
