"""What is particular to SQLite: its settings, its one write lock, and what its errors mean."""

import sqlite3
import time
from collections.abc import Callable

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc

from maxtoll.errors import RefusalError

# RETURNING came with this version.
OLDEST = (3, 35)
# SQLite waits for a lock inside C, so it is asked to wait this long at a time, and asked again.
WAIT_SECONDS = 1
_PRAGMAS = (
    "foreign_keys=ON",
    "synchronous=FULL",
    "cache_size=-32000",
    "wal_autocheckpoint=8000",
    "threads=2",
)
_PASSING = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL, sqlite3.SQLITE_INTERRUPT)


def engine_for(url: URL) -> Engine:
    if sqlite3.sqlite_version_info < OLDEST:
        raise RefusalError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and maxtoll needs {OLDEST[0]}.{OLDEST[1]} or "
            "later; use a newer Python, or PostgreSQL"
        )
    arguments = {"timeout": WAIT_SECONDS, "isolation_level": None, "check_same_thread": False}
    engine = create_engine(url, connect_args=arguments, max_overflow=-1)
    event.listen(engine, "connect", _prepare)
    return engine


def _prepare(connection: sqlite3.Connection, _: object) -> None:
    deadline = time.monotonic() + 30
    while True:
        try:  # Two processes that both switch a new file to WAL do not wait for each other.
            connection.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:
            if not will_pass(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")


def lock(connection: Connection, seconds: Callable[[], float]) -> None:
    """Take the write lock. The wait ends after so many seconds in which nobody else commits.

    It is taken first because SQLite fails at once a read that turns into a write.
    """
    version, since = None, time.monotonic()
    while True:
        try:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            return
        except exc.OperationalError as error:
            if not (error.orig and will_pass(error.orig)):
                raise
            latest = connection.exec_driver_sql("PRAGMA data_version").scalar()
            if version not in (None, latest):
                since = time.monotonic()
            elif time.monotonic() > since + seconds():
                raise
            version = latest


def will_pass(error: BaseException) -> bool:
    return getattr(error, "sqlite_errorcode", 0) % 256 in _PASSING
