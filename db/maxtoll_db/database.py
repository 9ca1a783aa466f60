"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import random
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import Connection, Double, Row, Select, create_engine, event, exc, make_url
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from maxtoll.errors import InputError, ServiceError
from maxtoll.text import printable

T = TypeVar("T")
AnyRow = Row[*tuple[Any, ...]]
AnySelect = Select[*tuple[Any, ...]]
ENCODE_THE_PASSWORD = "in a URL's password, write @ as %40, / as %2F, ? as %3F and # as %23"
_CONFLICT_TRIES = 6
# PostgreSQL's codes for a deadlock, and for a row that a concurrent delete took away.
_CONFLICTS = ("40P01", "40001", "23503")


class Now(FunctionElement[float]):
    """The database's clock, in seconds since 1970. No worker's own clock is ever trusted."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now)
def _postgresql_now(*_: Any, **__: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


class Database:
    def __init__(self, url: str) -> None:
        try:
            parsed = make_url(url)
        except (exc.ArgumentError, ValueError):
            raise InputError("it is not a database URL", "MAXTOLL_DATABASE_URL") from None
        if parsed.host and "@" in f"{parsed.host}{parsed.database}":
            raise InputError(ENCODE_THE_PASSWORD, "MAXTOLL_DATABASE_URL")
        backend = parsed.get_backend_name()
        self.is_sqlite = backend == "sqlite"
        if self.is_sqlite and parsed.database not in (None, "", ":memory:") and not parsed.host:
            self.label = printable(str(parsed.database))
            self._folder: Path | None = Path(str(parsed.database)).parent
            self.engine = create_engine(
                parsed,
                connect_args={"timeout": 120, "isolation_level": None, "check_same_thread": False},
                max_overflow=-1,
            )
            event.listen(self.engine, "connect", _prepare_sqlite)
        elif backend in ("postgresql", "postgres"):
            self.label = parsed.set(query={}).render_as_string(hide_password=True)
            self._folder = None
            settings = {"connect_timeout": "5", "keepalives_idle": "20", "tcp_user_timeout": "30000"}
            self.engine = create_engine(
                parsed.set(drivername="postgresql+psycopg", query={**settings, **parsed.query}),
                # A prepared plan would be kept from when the tables were empty.
                connect_args={"prepare_threshold": None},
                pool_pre_ping=True,
                pool_size=2,
                max_overflow=40,
            )
        else:
            raise InputError(
                "it must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE",
                "MAXTOLL_DATABASE_URL",
            )

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._connected() as connection:
            yield connection

    def read(self, query: Callable[[Connection], T]) -> T:
        with self._connected() as connection:
            return query(connection)

    def write(self, change: Callable[[Connection], T]) -> T:
        """Run `change` in one transaction, and again if it loses a race with another."""
        with self._connected() as connection:
            for tries_left in reversed(range(_CONFLICT_TRIES)):
                try:
                    with connection.begin():
                        # SQLite fails at once a read that turns into a write, so lock first. On
                        # PostgreSQL, a frozen process must not keep its row locks for ever.
                        connection.exec_driver_sql(
                            "BEGIN IMMEDIATE"
                            if self.is_sqlite
                            else "SET LOCAL idle_in_transaction_session_timeout = '30s'"
                        )
                        return change(connection)
                except exc.DBAPIError as error:
                    if not tries_left or getattr(error.orig, "sqlstate", None) not in _CONFLICTS:
                        raise
                    time.sleep(random.uniform(0.01, 0.1))
        raise AssertionError("unreachable")

    @contextmanager
    def _connected(self) -> Iterator[Connection]:
        try:
            if self._folder:
                self._folder.mkdir(parents=True, exist_ok=True)
                self._folder = None
        except OSError as error:
            raise ServiceError(f"the database {self.label} cannot be made: {error.strerror}") from None
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.IntegrityError:
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            cause = printable(str(getattr(error, "orig", error)).strip().split("\n")[0])
            raise ServiceError(f"the database {self.label} cannot be used: {cause}") from error

    def close(self) -> None:
        """Drop every connection. Do so before a fork: neither driver's can be shared."""
        self.engine.dispose()


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    for tries_left in reversed(range(200)):
        try:  # Two processes that both switch a new file to WAL do not wait for each other.
            connection.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:
            if not tries_left or "locked" not in str(error):
                raise
            time.sleep(0.02)
    for pragma in ("foreign_keys=ON", "synchronous=FULL", "cache_size=-32000", "wal_autocheckpoint=8000"):
        connection.execute(f"PRAGMA {pragma}")
