"""What each process of one worker knows about that worker."""

import os
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

import msgspec

from maxtoll.errors import RefusalError, ServiceError
from maxtoll.jobs.records import Queue
from maxtoll.runtime.kernels.filling import Counts
from maxtoll_db.database import Database, SchemaChangedError
from maxtoll_db.queries.instances import InstanceCache
from maxtoll_db.queries.waiting import busy_slots
from maxtoll_worker.broker import Broker
from maxtoll_worker.dispatch import dispatch
from maxtoll_worker.embedded import socket_url
from maxtoll_worker.health import Refusals
from maxtoll_worker.running.logs import log
from maxtoll_worker.settings import Settings

T = TypeVar("T")
LONGEST_PAUSE = 5.0
# A process that is spawned, and not forked, learns which worker it belongs to from this variable.
_VARIABLE = "_MAXTOLL_WORKER"


class Identity(msgspec.Struct):
    """`folder` is the worker's own. It holds the signs that its processes leave for each other, and an
    `embedded` broker's socket."""

    queues: list[Queue]
    concurrency: int
    folder: str | None = None
    embedded: bool = False
    log_file: str | None = None
    name: str = msgspec.field(
        default_factory=lambda: f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
    )

    def pass_on(self) -> None:
        """Make this the identity of this process and of all that it starts."""
        os.environ[_VARIABLE] = msgspec.json.encode(self).decode()
        if self.embedded and self.folder:
            os.environ["MAXTOLL_BROKER_URL"] = socket_url(Path(self.folder))


@cache
def this_worker() -> "WorkerContext":
    """Under a plain `celery worker`, each process counts as a worker that takes what others offer."""
    text = os.environ.get(_VARIABLE)
    return WorkerContext(msgspec.json.decode(text, type=Identity) if text else Identity([], 1))


class WorkerContext:
    def __init__(self, identity: Identity) -> None:
        self.identity, self.settings = identity, Settings.from_environment()
        self.name, self.queues, self.concurrency = identity.name, identity.queues, identity.concurrency
        self.database, self.broker = (
            Database(self.settings.database_url),
            Broker(str(self.settings.broker_url)),
        )
        self.database.in_a_hurry = lambda: self.stopping
        self.refusals = Refusals(self.settings.home, None if identity.embedded else self.broker)
        # These are each process's own. It is `fresh` until it has started a job.
        self.instances, self.fresh, self._stopped = InstanceCache(), True, False

    @property
    def stopping(self) -> bool:
        """The sign is a file that appears, so a cleaner of the temporary folder cannot give it."""
        return self._stopped or bool(
            self.identity.folder and os.path.exists(f"{self.identity.folder}/stopping")
        )

    def stop(self) -> None:
        self._stopped = True
        with suppress(OSError):  # Renaming takes no lock, and no room on a disk.
            os.rename(f"{self.identity.folder}/running", f"{self.identity.folder}/stopping")

    def note_work(self) -> None:
        with suppress(OSError):
            os.utime(f"{self.identity.folder}/running")

    def idle_seconds(self) -> float:
        """Since any of this worker's processes last noted work."""
        try:
            return time.time() - os.stat(f"{self.identity.folder}/running").st_mtime
        except OSError:
            return 0.0

    def busy(self, queue: Queue) -> int:
        return self.database.read(partial(busy_slots, worker=self.name, queue=queue))

    def fill_slots(self) -> None:
        for queue in self.queues:
            if not self.stopping:
                dispatch(self.database, self.broker, queue, self.concurrency - self.busy(queue))

    def complain(self, error: ServiceError, pause: float | None = None) -> None:
        """Log a failure of a service. Refusals are also posted, for users to see."""
        log.warning("%s%s", error, "" if pause is None else f"; trying again in {pause:.1f} s")
        if isinstance(error, RefusalError):
            self.refusals.post(self.name, error)

    def report_compiling(self, counts: Counts | None) -> None:
        """In the log and, for the command that started this worker, on standard output."""
        if counts:
            log.info("compiling a kernel; %d of %d are in the cache", *counts)
        if self.identity.log_file:
            with suppress(OSError):
                os.write(1, b"%d %d\n" % counts if counts else b"\n")

    def retry_through_outage(self, action: Callable[[], T]) -> T:
        """Try again, with longer and longer pauses, until the service is back or the worker stops.

        So it goes for a refusal too: the results in hand are kept until somebody has mended its cause.
        """
        pause = 0.1
        while True:
            try:
                return action()
            except SchemaChangedError:
                raise
            except ServiceError as error:
                self.complain(error, pause)
                until, pause = time.monotonic() + pause, min(2 * pause, LONGEST_PAUSE)
                while time.monotonic() < until and not self.stopping:
                    time.sleep(0.05)
                if self.stopping:
                    raise
