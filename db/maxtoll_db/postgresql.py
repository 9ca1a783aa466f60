"""What is particular to PostgreSQL: deadlines, the encoding, and what its errors mean."""

import re
import time
from collections.abc import Callable, Generator
from typing import Any

import psycopg
from sqlalchemy import URL, Engine, create_engine, event

from maxtoll.errors import RefusalError

# A frozen server still acknowledges packets, so no TCP setting notices it. After a call has waited this
# long, and as often again, a new connection is tried. If that gets no answer either, the call is given up.
PROBE_AFTER_SECONDS, PROBE_SECONDS = 2, 3
# No call may take longer, even on a server that answers others. Cancelling a million jobs takes a minute.
LONGEST_CALL_SECONDS = 600
_SETTINGS = {"connect_timeout": "4", "keepalives_idle": "20", "tcp_user_timeout": "30000"}
# The codes of a lost connection, a shutdown, a lost race, a lock, a timeout, and too many clients.
_PASSING = ("08", "57", "40", "55P03", "25P03", "53300", "53200")
# An error in connecting has no code, and so must be known by its words.
_TURNED_AWAY = re.compile(r"authentication failed|no password|does not exist|permission denied|pg_hba\.conf")


class _Connection(psycopg.Connection[Any]):
    """psycopg resumes a waiting call every tenth of a second, which is when its deadline is looked at."""

    server_answers: Callable[[], bool] = staticmethod(lambda: True)

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._with_deadline(gen), *arguments, **options)

    def _with_deadline(self, call: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        started = heard = time.monotonic()
        try:
            wanted = next(call)
            while True:
                if ready := (yield wanted):
                    heard = time.monotonic()
                elif (now := time.monotonic()) > heard + PROBE_AFTER_SECONDS:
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

    @event.listens_for(engine, "do_connect")
    def connect(dialect: Any, record: Any, arguments: Any, parameters: dict[str, Any]) -> _Connection:
        # A prepared plan would be kept from when the tables were empty.
        connection = _Connection.connect(*arguments, **parameters, prepare_threshold=None)
        connection.server_answers = lambda: _answers(arguments, parameters)
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            connection.close()
            raise RefusalError(
                f"the database {label} has the encoding {encoding}, which cannot hold every name; "
                "make one in UTF-8 with `createdb --encoding=UTF8 --template=template0 NAME`, "
                "and move any data with pg_dump"
            )
        return connection

    return engine


def _answers(arguments: Any, parameters: dict[str, Any]) -> bool:
    try:
        psycopg.connect(*arguments, **{**parameters, "connect_timeout": PROBE_SECONDS}).close()
    except psycopg.OperationalError as error:  # To be turned away is to be answered.
        return not isinstance(error, psycopg.errors.ConnectionTimeout)
    return True


def will_pass(error: BaseException) -> bool:
    code = getattr(error, "sqlstate", None)
    if code:
        return str(code).startswith(_PASSING)
    return isinstance(error, psycopg.OperationalError | psycopg.InterfaceError) and not _TURNED_AWAY.search(
        str(error)
    )
