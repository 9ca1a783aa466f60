"""The one Celery task, and what happens when a pool child starts or dies."""

import os
import signal
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from celery import shared_task, signals
from celery.exceptions import WorkerLostError

from maxtoll.errors import ServiceError
from maxtoll.jobs.records import Queue
from maxtoll.runtime.kernels.filling import filling_behind
from maxtoll.runtime.threads import is_busy_behind
from maxtoll_db.transitions import leasing, recovering
from maxtoll_worker.broker import TASK
from maxtoll_worker.running.claimed import ClaimedJobs
from maxtoll_worker.running.context import this_worker
from maxtoll_worker.running.logs import listed, log, log_to
from maxtoll_worker.running.watchdog import Watchdog

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# What a pool child enters, and never leaves.
_for_life = ExitStack()


@shared_task(name=TASK, bind=True)  # type: ignore[untyped-decorator]
def solve(self: Any, queue: Queue, batch: int, jobs: list[int]) -> None:
    """Claim those of the jobs that still wait, and solve them.

    If a service is down and stays so, the supervisor's sweep makes up for what is left undone.
    """
    context = this_worker()
    if context.stopping:
        return
    take = partial(
        leasing.claim, worker=context.name, queue=queue, batch=batch, offered=jobs, message=self.request.id,
        seconds=context.settings.lease_seconds,
    )  # fmt: skip
    try:
        # While this slot waits for the database, it takes no message away from a worker that can use it.
        if claim := context.retry_through_outage(lambda: context.database.write(take)):
            log.info("%s: claimed %s", queue, listed(job.id for job in claim.jobs))
            claimed = ClaimedJobs(context, claim)
            with Watchdog(claimed):
                claimed.run()
                context.retry_through_outage(claimed.save)
            context.note_work()
        if (
            is_busy_behind()
        ):  # Code that would not stop must not slow the next job. Celery starts another process.
            os._exit(1)
        context.fill_slots()
    except ServiceError as error:
        context.complain(error)


@signals.worker_process_init.connect  # type: ignore[untyped-decorator]
def _prepare_child(**_: Any) -> None:
    context = this_worker()
    context.database.engine.dispose(close=False)
    _for_life.enter_context(filling_behind(context.report_compiling))
    if context.identity.folder:
        leave_signals_to_the_supervisor()


@signals.setup_logging.connect  # type: ignore[untyped-decorator]
def _prepare_log(**_: Any) -> None:
    log_to(this_worker().identity.log_file)


@signals.task_failure.connect  # type: ignore[untyped-decorator]
def _take_back(task_id: str, exception: BaseException, **_: Any) -> None:
    """Free a dead child's jobs now, and not when their lease runs out."""
    context = this_worker()
    if context.stopping or not isinstance(exception, WorkerLostError):
        return
    cause = f"its process died ({exception})"
    with suppress(ServiceError):
        if lost := context.database.write(
            lambda c: recovering.reclaim_message(c, context.name, task_id, cause)
        ):
            log.warning("took back %s: %s", listed(lost), cause)


def leave_signals_to_the_supervisor() -> None:
    """A terminal or an init system signals the whole group, and the work must be handed back first."""
    for stop in STOP_SIGNALS:
        signal.signal(stop, signal.SIG_IGN)
