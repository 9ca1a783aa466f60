"""Whether work can be done: the database and the broker both take a write, and no worker is being refused.

A worker may be refused where others are not, as by a limit on its own files, and then cannot say so in the
database. So it posts the cause on the broker or, if that is embedded, in the home folder.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from maxtoll.errors import RefusalError, ServiceError
from maxtoll.jobs.records import Health
from maxtoll.text import printable
from maxtoll_db.database import Database
from maxtoll_db.queries.batches import unfinished_batches
from maxtoll_db.schema.versioning import require_current
from maxtoll_db.transitions.probing import require_writable
from maxtoll_worker.settings import REFUSAL_FILE, Settings

if TYPE_CHECKING:
    from maxtoll_worker.broker import Broker

# A refused worker posts again at each try, which is more often than this.
POSTED_SECONDS = 12


class Refusals:
    """The latest refusal that a worker has met."""

    def __init__(self, home: Path, broker: "Broker | None") -> None:
        self._file, self._broker = home / REFUSAL_FILE, broker

    def post(self, error: RefusalError) -> None:
        with suppress(OSError, ServiceError):
            if self._broker:
                self._broker.post("refusal", str(error), POSTED_SECONDS)
            else:
                self._file.write_text(str(error), "utf-8")

    def withdraw(self) -> None:
        with suppress(OSError):
            self._file.unlink(missing_ok=True)

    def latest(self) -> str:
        with suppress(OSError, UnicodeError):
            return printable(self._file.read_text("utf-8"))
        with suppress(ServiceError):
            return printable(self._broker.posted("refusal")) if self._broker else ""
        return ""


def health_of(
    settings: Settings, database: Database, broker: "Broker | None", *, writing: bool = True
) -> Health:
    """`writing` is false where the database took a write a moment ago, and need not be asked for another."""
    broker_problem = _problem(lambda: broker.post("health", "", 1)) if broker else None

    def try_the_database() -> None:
        if writing:
            require_current(database)
            require_writable(database)
        cause = Refusals(settings.home, None if broker_problem else broker).latest()
        if cause and database.read(unfinished_batches):
            raise RefusalError(f"a worker found that {cause}")

    problem = _problem(try_the_database)
    return Health(
        str(problem or "ok"),
        str(broker_problem or ("ok" if broker else "embedded")),
        any(isinstance(each, RefusalError) for each in (problem, broker_problem)),
    )


def _problem(attempt: Callable[[], None]) -> ServiceError | None:
    try:
        attempt()
    except ServiceError as error:
        return error
    return None
