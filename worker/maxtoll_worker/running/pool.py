"""The Celery worker of one queue, in a process of its own."""

import logging
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import psutil
from celery.worker.control import control_command

from maxtoll.errors import ServiceError
from maxtoll.jobs.records import Queue
from maxtoll_worker.running.context import this_worker
from maxtoll_worker.running.logs import log, log_to
from maxtoll_worker.running.tasks import leave_signals_to_the_supervisor
from maxtoll_worker.running.valkey import clear_up

# Proofs give way to approximations when both want the same core.
EXACT_NICENESS = 5


def run_pool(queue: Queue, lifeline: Any, its_other_end: Any) -> NoReturn:
    """Consume `queue` until `lifeline`, a pipe from the supervisor, closes."""
    context, forking = this_worker(), threading.Lock()

    def follow_the_supervisor() -> None:
        with suppress(EOFError):
            lifeline.recv_bytes()
        forking.acquire()  # For good, or Celery would replace the children, and leave orphans.
        logging.disable()  # Or the pool would report the children that are killed here as lost.
        kill_children(os.getpid())
        clear_up(Path(str(context.identity.folder)))
        os._exit(0)

    try:
        its_other_end.close()
        leave_signals_to_the_supervisor()
        log_to(context.identity.log_file)
        os.nice(EXACT_NICENESS if queue == "exact" else 0)
        os.register_at_fork(
            before=forking.acquire, after_in_parent=forking.release, after_in_child=forking.release
        )
        threading.Thread(target=follow_the_supervisor, daemon=True).start()
        from maxtoll_worker.celery import app  # It reads the broker's address, which is known only now.

        control_command(name="shutdown")(lambda *_, **__: context.stop())
        has_channels = context.retry_through_outage(context.broker.has_channels)
        if not has_channels:
            log.warning(
                "%s: the broker's user may not use channels, so Celery's tools will not see this worker",
                queue,
            )
        app.conf.update(worker_enable_remote_control=has_channels, worker_send_task_events=has_channels)
        # Gossip and mingling share revocations between workers, and maxtoll cancels through the database.
        app.WorkController(
            hostname=f"{queue}@{context.name}",
            queues=[queue],
            concurrency=context.concurrency,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=not has_channels,
        ).start()
    except ServiceError:  # It was stopped while it waited for the broker.
        pass
    except BaseException:
        log.exception("the Celery worker of the queue %s has failed", queue)
    kill_children(os.getpid())
    os._exit(1)


def kill_children(parent: int) -> None:
    with suppress(psutil.Error):
        children = psutil.Process(parent).children(recursive=True)
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        if parent == os.getpid():
            psutil.wait_procs(children, timeout=2)
