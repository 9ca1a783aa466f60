"""Redis, and the Celery application whose messages pass through it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, cast

import redis

from maxtoll.errors import RefusalError, ServiceError
from maxtoll.jobs.records import QUEUES, Queue
from maxtoll.text import printable
from maxtoll_worker.addresses import BrokerAddress

TASK = "maxtoll.solve"
_REFUSED = "maxtoll:refused"
_TIMEOUTS = {"socket_timeout": 5, "socket_connect_timeout": 3}


def celery_app(address: BrokerAddress) -> Any:
    """The database keeps the truth, so Celery stores no result and acknowledges on delivery.

    Celery puts its own environment variables above any setting. They are another program's, so they are
    removed from this process, which is a worker or one of Celery's tools.
    """
    from celery import Celery

    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("maxtoll", broker=address.for_celery(), backend="disabled", fixups=[])
    app.conf.update(
        imports=["maxtoll_worker.running.tasks"],
        task_queues={queue: {"routing_key": queue} for queue in QUEUES},
        task_default_queue=QUEUES[0],
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_publish_retry=False,
        broker_use_ssl=address.tls or False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={**_TIMEOUTS, "socket_keepalive": not address.socket},
        # A message must not wait inside a busy worker while another is free.
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        # One task holds up to a thousand jobs, so its events cost next to nothing.
        worker_send_task_events=True,
        worker_proc_alive_timeout=60,
        # How long after a pool child's death its task is declared lost.
        worker_lost_wait=0.1,
    )
    return app


class Broker:
    def __init__(self, url: str) -> None:
        self.address = BrokerAddress.parse(url)
        arguments: dict[str, Any] = {**self.address.for_redis(), **_TIMEOUTS, "retry": None}
        self.client = redis.Redis(**arguments)

    @cached_property
    def app(self) -> Any:
        return celery_app(self.address)

    def depth(self, queue: Queue) -> int:
        with self._reached():
            return int(self.client.llen(queue))

    def publish(self, queue: Queue, batch: int, jobs: Sequence[int]) -> None:
        from kombu.exceptions import OperationalError

        with self._reached(OperationalError):
            self.app.send_task(
                TASK,
                (queue, batch, jobs),
                queue=queue,
                argsrepr=f"batch {batch}, {len(jobs)} jobs from job {jobs[0]}",
                retry=True,
                retry_policy={"max_retries": 1, "interval_start": 0},
            )

    def post(self, name: str, text: str, seconds: float) -> None:
        """Leave a text for other processes to read, for so long. A full Redis refuses this too."""
        with self._reached():
            self.client.set(f"maxtoll:{name}", text, px=round(1000 * seconds))

    def require_usable(self) -> None:
        self.post("health", "", 1)
        for queue in QUEUES:
            self.depth(queue)

    def post_refusal(self, worker: str, cause: str, seconds: float) -> None:
        self.post(f"refusal:{worker}", cause, seconds)
        with self._reached():
            self.client.sadd(_REFUSED, worker)

    def refusals(self) -> dict[str, str]:
        """By the worker's name."""
        found = {}
        with self._reached():
            for name in sorted(cast("set[bytes]", self.client.smembers(_REFUSED))):
                if isinstance(cause := self.client.get(b"maxtoll:refusal:" + name), bytes):
                    found[name.decode(errors="replace")] = cause.decode(errors="replace")
                else:
                    self.client.srem(_REFUSED, name)
        return found

    def has_channels(self) -> bool:
        """Whether this user may publish and subscribe, as Celery's remote control and events need."""
        with self._reached(), self.client.pubsub() as listener:
            try:
                self.client.publish("maxtoll:probe", "")
                listener.psubscribe("maxtoll:probe")
                listener.get_message(timeout=_TIMEOUTS["socket_timeout"])
            except redis.ResponseError:
                return False
        return True

    @contextmanager
    def _reached(self, *others: type[Exception]) -> Iterator[None]:
        failures: tuple[type[Exception], ...] = (redis.RedisError, OSError, *others)
        try:
            yield
        except failures as error:
            cause, label = printable(str(error)), self.address.label
            if isinstance(error, redis.ResponseError | redis.AuthenticationError):
                raise RefusalError(f"the broker {label} refuses work: {cause}") from error
            raise ServiceError(f"the broker {label} cannot be used: {cause}") from error
