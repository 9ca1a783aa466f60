"""Whether work can be done: the database and the broker both take a write, and not every worker is refused.

A worker may be refused where others are not, as for a stale password, and then cannot say so in the database.
So it posts the cause on the broker or, if that is embedded, in the home folder.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from maxtoll.errors import RefusalError, ServiceError
from maxtoll.jobs.records import QUEUES, Health
from maxtoll.text import printable
from maxtoll_db.database import Database
from maxtoll_db.queries.batches import unfinished_batches
from maxtoll_db.queries.monitoring import live_workers
from maxtoll_db.queries.waiting import has_waiting_jobs
from maxtoll_db.schema.versioning import require_current
from maxtoll_db.transitions.probing import require_writable
from maxtoll_worker.settings import REFUSAL_FILE, Settings

if TYPE_CHECKING:
    from maxtoll_worker.broker import Broker

# A refused worker posts again at each try, which is more often than this.
POSTED_SECONDS = 12


class Refusals:
    """The latest refusal that each worker has met."""

    def __init__(self, home: Path, broker: "Broker | None") -> None:
        self._file, self._broker = home / REFUSAL_FILE, broker

    def post(self, worker: str, error: RefusalError) -> None:
        with suppress(OSError, ServiceError):
            if self._broker:
                self._broker.post_refusal(worker, str(error), POSTED_SECONDS)
            else:
                self._file.write_text(f"{worker}\n{error}", "utf-8")

    def withdraw(self) -> None:
        with suppress(OSError):
            self._file.unlink(missing_ok=True)

    def latest(self) -> dict[str, str]:
        found = {}
        with suppress(OSError, UnicodeError):
            worker, _, cause = self._file.read_text("utf-8").rpartition("\n")
            found[worker] = cause
        with suppress(ServiceError):
            found |= self._broker.refusals() if self._broker else {}
        return {printable(worker): printable(cause) for worker, cause in found.items() if cause}


def health_of(
    settings: Settings, database: Database, broker: "Broker | None", *, writing: bool = True
) -> tuple[Health, dict[str, str]]:
    """With the refusals of single workers. Unless `writing`, the database is not asked to take a write."""
    broker_problem = _problem(broker.require_usable) if broker else None
    refusals = Refusals(settings.home, None if broker_problem else broker).latest()

    def try_the_database() -> None:
        if writing:
            require_current(database)
            require_writable(database)
        if refusals and _is_held_up(database, refusals):
            worker, cause = min(refusals.items())
            raise RefusalError(f"{f'the worker {worker}' if worker else 'a worker'} found that {cause}")

    problem = _problem(try_the_database)
    health = Health(
        str(problem or "ok"),
        str(broker_problem or ("ok" if broker else "embedded")),
        any(isinstance(each, RefusalError) for each in (problem, broker_problem)),
    )
    return health, refusals


def _is_held_up(database: Database, refused: Collection[str]) -> bool:
    """Whether there is work that no other worker would do."""
    served = {
        queue for each in database.read(live_workers) if each.name not in refused for queue in each.queues
    }
    if not served:
        return bool(database.read(unfinished_batches))
    return any(
        database.read(partial(has_waiting_jobs, queue=queue)) for queue in QUEUES if queue not in served
    )


def _problem(attempt: Callable[[], None]) -> ServiceError | None:
    try:
        attempt()
    except ServiceError as error:
        return error
    return None
