"""The Celery worker of one queue, in a process of its own."""

import logging
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, NoReturn

import psutil
from billiard.util import get_logger
from celery import signals
from celery.exceptions import WorkerLostError

from maxtoll.errors import ServiceError
from maxtoll.jobs.records import Queue
from maxtoll_db.transitions import leasing, recovering
from maxtoll_worker.broker import TASK
from maxtoll_worker.running.claimed import ClaimedJobs
from maxtoll_worker.running.context import WorkerContext
from maxtoll_worker.running.logs import listed, log
from maxtoll_worker.running.watchdog import Watchdog

# Proofs give way to approximations when both want the same core.
EXACT_NICENESS = 5


def preload(context: WorkerContext) -> None:
    """Import in the supervisor what every pool and child would otherwise import for itself."""
    for module in (
        "celery.concurrency.prefork",
        "celery.worker.consumer",
        "celery.worker.strategy",
        "celery.app.amqp",
        "kombu.transport.redis",
    ):
        import_module(module)
    context.broker.app.finalize()
    get_logger().propagate = True  # billiard's, which would write straight to the terminal.


def work_on(context: WorkerContext, queue: Queue, batch: int, jobs: list[int], message: str) -> None:
    """The task. If a service is down and stays so, the sweep makes up for what is left undone."""
    if context.stopping:
        return
    take = partial(
        leasing.claim, worker=context.name, queue=queue, batch=batch, offered=jobs, message=message,
        seconds=context.settings.lease_seconds,
    )  # fmt: skip
    try:
        if claim := context.database.write(take):
            log.info("%s: claimed %s", queue, listed(job.id for job in claim.jobs))
            claimed = ClaimedJobs(context, claim)
            watchdog = Watchdog(claimed)
            watchdog.start()
            try:
                claimed.run()
                context.retry_through_outage(claimed.save)
            finally:
                watchdog.finished.set()
                watchdog.join()
        context.fill_slots()
    except ServiceError as error:
        log.warning("%s", error)


def run_pool(
    context: WorkerContext, queue: Queue, lifeline: int, on_orphaned: Callable[[], None]
) -> NoReturn:
    """Consume `queue` until `lifeline`, a pipe from the supervisor, closes."""
    app, forking = context.broker.app, threading.Lock()

    def task(self: Any, queue: Queue, batch: int, jobs: list[int]) -> None:
        work_on(context, queue, batch, jobs, self.request.id)

    def prepare_child(**_: Any) -> None:
        _leave_signals_to_the_supervisor()
        context.database.engine.dispose(close=False)
        if queue == "exact":
            os.nice(EXACT_NICENESS)

    def child_lost(task_id: str, exception: BaseException, **_: Any) -> None:
        """Free a dead child's jobs now, and not when their lease runs out."""
        if context.stopping or not isinstance(exception, WorkerLostError):
            return
        how = str(exception).removeprefix("Worker exited prematurely: ").partition(" Job:")[0]
        cause = f"its process died ({how})"
        with suppress(ServiceError):
            lost = context.database.write(
                lambda c: recovering.reclaim_message(c, context.name, task_id, cause)
            )
            if lost:
                log.warning("%s: took back %s: %s", queue, listed(lost), cause)

    def follow_the_supervisor() -> None:
        os.read(lifeline, 1)
        forking.acquire()  # For good, or Celery would replace the children, and leave orphans.
        logging.disable()  # Or the pool would report the children that are killed here as lost.
        kill_children(os.getpid())
        on_orphaned()
        os._exit(0)

    try:
        _leave_signals_to_the_supervisor()
        os.register_at_fork(
            before=forking.acquire, after_in_parent=forking.release, after_in_child=forking.release
        )
        app.task(name=TASK, bind=True)(task)
        signals.setup_logging.connect(lambda **_: None, weak=False)
        signals.worker_process_init.connect(prepare_child, weak=False)
        signals.task_failure.connect(child_lost, weak=False)
        threading.Thread(target=follow_the_supervisor, daemon=True).start()
        app.WorkController(
            hostname=f"{queue}@{context.name}",
            queues=[queue],
            concurrency=context.concurrency,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        ).start()
    except BaseException:
        log.exception("the Celery worker of the queue %s has failed", queue)
    kill_children(os.getpid())
    os._exit(1)


def _leave_signals_to_the_supervisor() -> None:
    """A terminal or an init system signals the whole group, and the work must be handed back first."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)


def kill_children(parent: int) -> None:
    with suppress(psutil.Error):
        children = psutil.Process(parent).children()
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        if parent == os.getpid():
            psutil.wait_procs(children, timeout=2)
