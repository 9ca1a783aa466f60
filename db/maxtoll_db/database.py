"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import random
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import URL, Connection, Double, Row, Select, exc, make_url
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from maxtoll.errors import InputError, RefusalError, ServiceError
from maxtoll.text import printable
from maxtoll_db import sqlite

T = TypeVar("T")
AnyRow = Row[*tuple[Any, ...]]
AnySelect = Select[*tuple[Any, ...]]
ENCODE_THE_PASSWORD = "in a URL's password, write @ as %40, / as %2F, ? as %3F and # as %23"
# How long another process may hold SQLite's write lock. Cancelling a million jobs holds it for half a minute.
LOCK_SECONDS = 120
_CONFLICT_TRIES = 6
# PostgreSQL's codes for a deadlock, and for a row that a concurrent delete took away.
_CONFLICTS = ("40P01", "40001", "23503")


class SchemaChangedError(RefusalError):
    """The database was upgraded while this worker ran. Only a newer worker can go on."""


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
    """`label` is its address for messages, and `url` for other programs. Neither holds a password."""

    def __init__(self, url: str) -> None:
        try:
            parsed = make_url(_with_hosts_in_the_query(url))
        except (exc.ArgumentError, ValueError):
            raise InputError("it is not a database URL", "MAXTOLL_DATABASE_URL") from None
        if parsed.host and "@" in f"{parsed.host}{parsed.database}":
            raise InputError(ENCODE_THE_PASSWORD, "MAXTOLL_DATABASE_URL")
        backend = parsed.get_backend_name()
        self.is_sqlite = backend == "sqlite"
        # Set by a worker, which must not wait long for a lock once it has been told to stop.
        self.in_a_hurry: Callable[[], bool] = lambda: False
        if self.is_sqlite and parsed.database not in (None, "", ":memory:") and not parsed.host:
            self.label, self.url = printable(str(parsed.database)), str(parsed)
            self._folder: Path | None = Path(str(parsed.database)).parent
            self.engine, self._will_pass = sqlite.engine_for(parsed), sqlite.will_pass
        elif backend in ("postgresql", "postgres"):
            from maxtoll_db import postgresql  # Its driver is slow to import.

            self.label, self._folder = parsed.set(query={}).render_as_string(hide_password=True), None
            query = {name: value for name, value in parsed.query.items() if "password" not in name}
            self.url = str(
                URL.create(
                    "postgresql", parsed.username, None, parsed.host, parsed.port, parsed.database, query
                )
            )
            self.engine, self._will_pass = postgresql.engine_for(parsed, self.label), postgresql.will_pass
        else:
            raise InputError(
                "it must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE",
                "MAXTOLL_DATABASE_URL",
            )

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection. An outage becomes a ServiceError, and anything that will not pass a RefusalError."""
        try:
            if self._folder:
                self._folder.mkdir(parents=True, exist_ok=True)
                self._folder = None
        except OSError as error:
            raise RefusalError(f"the database {self.label} cannot be made: {error.strerror}") from None
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.IntegrityError as error:
            if "has been upgraded since" in (cause := str(error.orig).split("\n")[0]):
                raise SchemaChangedError(cause) from None
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            original = getattr(error, "orig", error)
            cause = printable(str(original).strip().split("\n")[0])
            if isinstance(error, exc.TimeoutError) or self._will_pass(original):
                raise ServiceError(f"the database {self.label} cannot be used: {cause}") from error
            hint = "; the disk may be full, or the file at its size limit" * ("disk I/O" in cause)
            raise RefusalError(f"the database {self.label} refuses work: {cause}{hint}") from error

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """A connection whose queries all see the database as it was at the first."""
        with self.reading() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection

    def read(self, query: Callable[[Connection], T]) -> T:
        with self.reading() as connection:
            return query(connection)

    def write(self, change: Callable[[Connection], T], lock_seconds: float = LOCK_SECONDS) -> T:
        """Run `change` in one transaction, and again if it loses a race with another."""
        with self.reading() as connection:
            for tries_left in reversed(range(_CONFLICT_TRIES)):
                try:
                    with connection.begin():
                        if self.is_sqlite:
                            sqlite.lock(connection, lambda: 1 if self.in_a_hurry() else lock_seconds)
                        else:  # A frozen process must not keep its row locks for ever.
                            connection.exec_driver_sql(
                                "SET LOCAL idle_in_transaction_session_timeout = '30s'"
                            )
                        return change(connection)
                except exc.DBAPIError as error:
                    if not tries_left or getattr(error.orig, "sqlstate", None) not in _CONFLICTS:
                        raise
                    time.sleep(random.uniform(0.01, 0.1))
        raise AssertionError("unreachable")

    def close(self) -> None:
        """Drop every connection. Do so before a fork: neither driver's can be shared."""
        self.engine.dispose()


def _with_hosts_in_the_query(url: str) -> str:
    """libpq lists several servers as H1:P,H2:P, and SQLAlchemy as ?host=H1:P&host=H2:P."""
    found = re.fullmatch(r"(postgres[\w+]*://(?:[^@/]*@)?)([^@/?]*,[^@/?]*)(/[^?@]*)(?:\?(.*))?", url)
    if not found:
        return url
    login, hosts, name, query = found.groups()
    return f"{login}{name}?" + "&".join(
        [*(f"host={each}" for each in hosts.split(",")), *filter(None, [query])]
    )
