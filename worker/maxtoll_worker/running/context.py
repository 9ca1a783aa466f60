"""What all the processes of one worker share."""

import mmap
import os
import secrets
import socket
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from maxtoll.errors import ServiceError
from maxtoll.jobs.records import Queue
from maxtoll_db.database import Database
from maxtoll_db.queries.instances import NetworkCache
from maxtoll_db.queries.waiting import busy_slots
from maxtoll_worker.broker import Broker
from maxtoll_worker.dispatch import dispatch
from maxtoll_worker.running.logs import log
from maxtoll_worker.settings import Settings

T = TypeVar("T")
LONGEST_PAUSE = 5.0


class WorkerContext:
    def __init__(
        self, settings: Settings, broker_url: str, queues: Sequence[Queue], concurrency: int
    ) -> None:
        self.settings, self.queues, self.concurrency = settings, queues, concurrency
        self.name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
        self.database = Database(settings.database_url)
        self.broker = Broker(broker_url)
        # These two are each process's own.
        self.networks, self.fresh = NetworkCache(), True
        self._flag = mmap.mmap(-1, 1)  # Shared across forks, with no lock for a dying process to keep.

    @property
    def stopping(self) -> bool:
        return bool(self._flag[0])

    def stop(self) -> None:
        self._flag[0] = 1

    def busy(self, queue: Queue) -> int:
        return self.database.read(partial(busy_slots, worker=self.name, queue=queue))

    def fill_slots(self) -> None:
        for queue in self.queues:
            if not self.stopping:
                dispatch(self.database, self.broker, queue, self.concurrency - self.busy(queue))

    def retry_through_outage(self, action: Callable[[], T]) -> T:
        """Try again, with longer and longer pauses, until the service is back or the worker stops."""
        pause = 0.1
        while True:
            try:
                return action()
            except ServiceError as error:
                if self.stopping:
                    raise
                log.warning("%s; trying again in %.1f s", error, pause)
                time.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)
