"""What is particular to PostgreSQL: deadlines, the encoding, and what its errors mean."""

import math
import re
import time
from collections.abc import Callable, Generator
from typing import Any

import psycopg
from psycopg import pq
from psycopg.conninfo import make_conninfo
from sqlalchemy import URL, Engine, create_engine, event

from maxtoll.errors import RefusalError
from maxtoll.text import printable

# A frozen server still acknowledges packets, so no TCP setting notices it. After a call has waited this
# long, and as often again, a query is tried on a new connection. A login alone would show nothing, since
# PgBouncer answers that itself. If the query gets no answer either, the call is given up.
PROBE_AFTER_SECONDS, PROBE_SECONDS = 2, 3
# For this long afterwards, new connections fail at once, so that no caller waits for a second probe.
SILENT_SECONDS = 0.05
# No call may take longer, even on a server that answers others. Cancelling a million jobs takes a minute.
LONGEST_CALL_SECONDS = 600
_SETTINGS = {"connect_timeout": "4", "keepalives_idle": "20", "tcp_user_timeout": "30000"}
# The codes of a lost connection, a shutdown, a lost race, a lock, an idle transaction, and too many clients.
_PASSING = ("08", "57P", "40", "55P03", "25P03", "53300", "53200")
# An error in connecting has no code. These are the words of a server or a pooler that is only busy.
_BUSY = re.compile(r"too many|connection slots|no more connections|try again later|timeout|server down")


class _Connection(psycopg.Connection[Any]):
    """psycopg resumes a waiting call every tenth of a second, which is when its deadline is looked at."""

    server_answers: Callable[[], bool] = staticmethod(lambda: True)
    patience: float = PROBE_AFTER_SECONDS

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._with_deadline(gen), *arguments, **options)

    def _with_deadline(self, call: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        started = heard = time.monotonic()
        try:
            wanted = next(call)
            while True:
                if ready := (yield wanted):
                    heard = time.monotonic()
                elif (now := time.monotonic()) > heard + self.patience:
                    if now > started + LONGEST_CALL_SECONDS or not self.server_answers():
                        self.pgconn.finish()
                        raise psycopg.OperationalError(
                            f"it gave no answer in {time.monotonic() - started:.0f} seconds"
                        )
                    heard = time.monotonic()
                wanted = call.send(ready)
        except StopIteration as end:
            return end.value


def engine_for(url: URL, label: str) -> Engine:
    engine = create_engine(
        url.set(drivername="postgresql+psycopg", query={**_SETTINGS, **url.query, "client_encoding": "utf8"}),
        pool_pre_ping=True,
        pool_size=2,
        max_overflow=40,
    )

    silent_at = -math.inf

    def server_answers(parameters: dict[str, Any]) -> bool:
        nonlocal silent_at
        if not (answers := _answers(parameters)):
            silent_at = time.monotonic()
        return answers

    @event.listens_for(engine, "do_connect")
    def connect(dialect: Any, record: Any, arguments: Any, parameters: dict[str, Any]) -> _Connection:
        if time.monotonic() < silent_at + SILENT_SECONDS:
            raise psycopg.OperationalError("it gives no answer")
        connection = _logged_in(parameters, label)
        connection.server_answers = lambda: server_answers(parameters)
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            connection.close()
            raise RefusalError(
                f"the database {label} has the encoding {encoding}, which cannot hold every name; "
                "make one in UTF-8 with `createdb --encoding=UTF8 --template=template0 NAME`, "
                "and move any data with pg_dump"
            )
        return connection

    return engine


def _logged_in(parameters: dict[str, Any], label: str, *, is_up: bool = False) -> _Connection:
    """A server that is up, and turns the login away twice, refuses it. That holds in any language."""
    try:
        # A prepared plan would be kept from when the tables were empty.
        return _Connection.connect(**parameters, prepare_threshold=None)
    except psycopg.OperationalError as error:
        place: dict[str, Any] = {
            name: parameters.get(name) for name in ("host", "hostaddr", "port", "user", "dbname")
        }
        plain = make_conninfo(**place, sslmode="prefer", connect_timeout=PROBE_SECONDS)
        if _BUSY.search(str(error)) or pq.PGconn.ping(plain.encode()) != pq.Ping.OK:
            raise
        if is_up:
            cause = printable(str(error).strip().split("\n")[0])
            raise RefusalError(f"the database {label} refuses work: {cause}") from None
    return _logged_in(parameters, label, is_up=True)


def _answers(parameters: dict[str, Any]) -> bool:
    """To be turned away is to be answered."""
    try:
        probe = _Connection.connect(**{**parameters, "connect_timeout": PROBE_SECONDS}, autocommit=True)
    except psycopg.OperationalError as error:
        return not isinstance(error, psycopg.errors.ConnectionTimeout)
    probe.patience, probe.server_answers = PROBE_SECONDS, lambda: False
    try:
        probe.execute("SELECT 1")
    except psycopg.OperationalError:
        return False
    finally:
        probe.close()
    return True


def will_pass(error: BaseException) -> bool:
    code = getattr(error, "sqlstate", None)
    if code:
        return str(code).startswith(_PASSING)
    return isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
