"""The Celery application, and the messages that pass through Redis."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

import redis

from maxtoll.errors import InputError, ServiceError
from maxtoll.jobs.records import Queue
from maxtoll.text import printable
from maxtoll_db.database import ENCODE_THE_PASSWORD
from maxtoll_db.transitions.offering import Offer

TASK = "maxtoll.solve"
_TIMEOUTS = {"socket_timeout": 10, "socket_connect_timeout": 3}


def celery_app(url: str) -> Any:
    """The database keeps the truth, so Celery stores no result and acknowledges on delivery."""
    from celery import Celery

    app = Celery("maxtoll", broker=url, fixups=[])
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={**_TIMEOUTS, "socket_keepalive": not url.startswith("redis+")},
        # A message must not wait inside a busy worker while another is free.
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
        # How long after a pool child's death its task is declared lost.
        worker_lost_wait=0.1,
    )
    if url.startswith("rediss:") and "ssl_cert_reqs" not in url:  # kombu would trust any certificate.
        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED}
    return app


class Broker:
    def __init__(self, url: str) -> None:
        self.url = url
        try:
            parts = urlsplit(url)
            if parts.netloc and "@" in parts.path + parts.query + parts.fragment:
                raise InputError(ENCODE_THE_PASSWORD, "MAXTOLL_BROKER_URL")
            self.label = printable(parts._replace(netloc=parts.netloc.rpartition("@")[2], query="").geturl())
            self.client = redis.Redis.from_url(
                url.replace("redis+socket:", "unix:", 1), retry=None, **_TIMEOUTS
            )
        except (ValueError, TypeError):
            raise InputError("it is not a valid Redis URL", "MAXTOLL_BROKER_URL") from None

    @cached_property
    def app(self) -> Any:
        return celery_app(self.url)

    def depth(self, queue: Queue) -> int:
        with self._reached():
            return int(self.client.llen(queue))

    def publish(self, queue: Queue, offer: Offer) -> None:
        from kombu.exceptions import OperationalError

        with self._reached(OperationalError):
            self.app.send_task(
                TASK,
                (queue, offer.batch, offer.jobs),
                queue=queue,
                argsrepr=f"{len(offer.jobs)} jobs",
                retry=True,
                retry_policy={"max_retries": 1, "interval_start": 0},
            )

    @contextmanager
    def _reached(self, *others: type[Exception]) -> Iterator[None]:
        outages: tuple[type[Exception], ...] = (redis.RedisError, OSError, *others)
        try:
            yield
        except outages as error:
            raise ServiceError(f"the broker {self.label} cannot be used: {printable(str(error))}") from error
