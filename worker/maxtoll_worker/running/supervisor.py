"""A worker's main process: it keeps the pools running, sweeps, and hands work back at the end."""

import gc
import math
import os
import shutil
import signal
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from threading import Event
from typing import Any

import billiard

from maxtoll.errors import RefusalError, ServiceError
from maxtoll.jobs.records import Queue
from maxtoll.runtime.kernels.filling import filling_behind, load_cached
from maxtoll.version import __version__
from maxtoll_db.database import SchemaChangedError
from maxtoll_db.queries.waiting import has_waiting_jobs
from maxtoll_db.schema.versioning import require_current
from maxtoll_db.transitions import recovering
from maxtoll_worker.embedded import private_folder
from maxtoll_worker.running.context import LONGEST_PAUSE, Identity, WorkerContext, this_worker
from maxtoll_worker.running.logs import listed, log
from maxtoll_worker.running.pool import kill_children, run_pool
from maxtoll_worker.running.tasks import STOP_SIGNALS
from maxtoll_worker.running.valkey import Valkey
from maxtoll_worker.settings import Settings

SWEEP_SECONDS = 0.25
TIDY_SECONDS = 20.0
HAND_BACK_SECONDS = 4.0
# A pool that dies as it starts, as on a broker that is full, is started no more often than this.
RESTART_SECONDS = 2.0
# A pool that is spawned imports everything anew, and does not count as stuck meanwhile.
START_SECONDS = 30.0 if billiard.get_start_method() != "fork" else 5.0
# What every pool would otherwise import for itself. They are Celery's inner modules, so any may be missing.
_PRELOADED = (
    "celery.concurrency.prefork",
    "celery.worker.consumer",
    "celery.worker.control",
    "kombu.transport.redis",
)


def supervise(
    queues: Sequence[Queue],
    concurrency: int,
    folder: Path | None = None,
    woken: Event | None = None,
    log_file: str | None = None,
    preload: bool = True,
    idle_limit: float = math.inf,
) -> None:
    """Work until SIGINT, SIGTERM or SIGHUP, or until there has been nothing to do for `idle_limit` seconds.

    With no broker in the settings, run one in the worker's `folder`. Setting `woken` brings the next sweep
    forward. With `preload`, the pools share one copy of the cached kernels, which takes most of a second.
    Without, each of their processes loads what it needs.
    """
    embedded, folder = Settings.from_environment().broker_url is None, folder or private_folder()
    valkey = Valkey(folder) if embedded else None
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        if valkey:
            stack.callback(valkey.stop)
        _keep_folder(folder)
        Identity(list(queues), concurrency, str(folder), embedded, log_file).pass_on()
        context = this_worker()
        context.refusals.withdraw()
        stack.enter_context(filling_behind(context.report_compiling))
        if preload:
            load_cached()
        import_module("maxtoll_worker.celery").app.finalize()
        for module in _PRELOADED:
            with suppress(ImportError):
                import_module(module)
        # Keeps the collector off the pages that the forks share.
        gc.freeze()
        for stop in STOP_SIGNALS:
            if stop != signal.SIGHUP or signal.getsignal(stop) != signal.SIG_IGN:  # As it is under nohup.
                signal.signal(stop, lambda *_: context.stop())
        _wait_for_the_database(context)
        if valkey:  # A broker that cannot start even once is no outage to wait out.
            valkey.keep_running()
        _Supervisor(context, valkey, woken or Event(), idle_limit).run()


def _keep_folder(folder: Path) -> None:
    """Make anew whatever a cleaner of the temporary folder has removed."""
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid != os.getuid():
            raise ServiceError(f"the worker's folder {folder} now belongs to another user")
        if not (folder / "running").exists():
            (folder / "running").touch()
    except OSError as error:
        raise ServiceError(f"the worker's folder {folder} cannot be used: {error.strerror}") from None


def _wait_for_the_database(context: WorkerContext) -> None:
    """A database that is down may come up. One that refuses this worker from the start ends it."""
    try:
        require_current(context.database)
    except RefusalError:
        raise
    except ServiceError:
        context.retry_through_outage(lambda: context.database.read(lambda connection: None))
        require_current(context.database)


class _Supervisor:
    def __init__(
        self, context: WorkerContext, valkey: Valkey | None, woken: Event, idle_limit: float
    ) -> None:
        self.context, self.valkey, self.woken, self.idle_limit = context, valkey, woken, idle_limit
        self.pools: dict[Queue, Any] = {}
        self.lifeline, self.lifeline_held = billiard.Pipe(duplex=False)
        self.checked_in = self.tidied = self.trust_leases_from = 0.0
        self.swept, self.database_answers = time.time(), True
        self.started: dict[Queue, float] = {}
        self.last_moving: dict[Queue, float] = {}

    def run(self) -> None:
        context, pause = self.context, SWEEP_SECONDS
        log.info(
            "worker %s serves %s, %d at a time each, with maxtoll %s, the database %s and the broker %s",
            context.name, " and ".join(context.queues), context.concurrency, __version__,
            context.database.label, context.broker.address.label,
        )  # fmt: skip
        context.note_work()
        try:
            while not context.stopping:
                try:
                    self._tend_processes()
                    self._sweep()
                    self._stop_if_idle()
                    pause = SWEEP_SECONDS
                except SchemaChangedError:
                    raise
                except ServiceError as error:
                    pause = min(2 * pause, LONGEST_PAUSE, context.settings.lease_seconds / 2)
                    context.complain(error, pause)
                self._sleep(pause)
        finally:
            self._stop()

    def _stop_if_idle(self) -> None:
        context = self.context
        if self.idle_limit == math.inf:
            return
        if any(
            context.database.read(partial(has_waiting_jobs, queue=queue)) or context.busy(queue)
            for queue in context.queues
        ):
            context.note_work()
        elif context.idle_seconds() > self.idle_limit:
            log.info("there has been nothing to do for %g s", self.idle_limit)
            context.stop()

    def _sleep(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while not self.context.stopping and time.monotonic() < until and not self.woken.wait(0.025):
            pass
        self.woken.clear()

    def _tend_processes(self) -> None:
        context = self.context
        _keep_folder(Path(str(context.identity.folder)))
        if self.valkey:
            self.valkey.keep_running()
        for queue in context.queues:
            if queue in self.pools and not self.pools[queue].is_alive():
                del self.pools[queue]
                lost = context.database.write(
                    partial(recovering.reclaim_queue, worker=context.name, queue=queue)
                )
                took = f"; took back {listed(lost)}" * bool(lost)
                log.warning("%s: the Celery worker died, and is started again%s", queue, took)
            if queue not in self.pools and time.monotonic() > self.started.get(queue, 0) + RESTART_SECONDS:
                self._start_pool(queue)

    def _start_pool(self, queue: Queue) -> None:
        """By fork or by spawn, whichever Celery would choose on this platform."""
        self.context.database.close()
        self.started[queue] = self.last_moving[queue] = time.monotonic()
        self.pools[queue] = billiard.Process(target=run_pool, args=(queue, self.lifeline, self.lifeline_held))
        self.pools[queue].start()

    def _sweep(self) -> None:
        context, now = self.context, time.monotonic()
        seconds = context.settings.lease_seconds
        try:
            if now > self.checked_in + min(seconds / 4, 5):
                context.database.write(
                    lambda c: recovering.check_in(
                        c, context.name, context.queues, context.concurrency, seconds
                    )
                )
                self.checked_in = now
            # By the wall clock, which runs on while the machine sleeps.
            if time.time() > self.swept + max(seconds / 2, 1):
                self._allow_for_renewal()
            self.swept = time.time()
            if now > self.trust_leases_from and (
                lost := recovering.reclaim_expired(context.database, context.name)
            ):
                log.warning("took back %s, whose lease ran out", listed(lost))
            if now > self.tidied + TIDY_SECONDS:
                recovering.tidy_up(context.database)
                self.tidied = now
        except ServiceError:
            self.database_answers = False
            self._allow_for_renewal()
            raise
        self.database_answers = True
        self._replace_stuck_pools(now)
        context.fill_slots()

    def _allow_for_renewal(self) -> None:
        """Whatever held up this sweep may have held up the renewal of leases too, so give that time."""
        self.trust_leases_from = time.monotonic() + LONGEST_PAUSE + self.context.settings.lease_seconds / 2

    def _replace_stuck_pools(self, now: float) -> None:
        """A pool that takes nothing from a waiting queue for a lease's length has lost its connection."""
        context = self.context
        for queue, pool in self.pools.items():
            since, self.last_moving[queue] = self.last_moving[queue], now
            if context.broker.depth(queue) and not context.busy(queue):
                if now < max(since + context.settings.lease_seconds, self.started[queue] + START_SECONDS):
                    self.last_moving[queue] = since
                else:
                    log.warning("%s: the Celery worker takes no messages", queue)
                    kill_children(pool.pid)
                    os.kill(pool.pid, signal.SIGKILL)

    def _stop(self) -> None:
        """Give the pools a moment to save what they have, then take back whatever they still hold."""
        context, deadline = self.context, time.monotonic() + HAND_BACK_SECONDS
        context.stop()
        with suppress(ServiceError):
            while (
                self.database_answers
                and time.monotonic() < deadline
                and any(map(context.busy, context.queues))
            ):
                time.sleep(0.05)
        self.lifeline_held.close()
        for pool in self.pools.values():
            pool.join(HAND_BACK_SECONDS)
            if pool.is_alive():
                kill_children(pool.pid)
                os.kill(pool.pid, signal.SIGKILL)
        try:
            if left := context.database.write(partial(recovering.check_out, worker=context.name)):
                log.info("handed back: %s", listed(left))
        except ServiceError as error:
            log.warning("%s; this worker's jobs go back to the queue when their lease runs out", error)
        context.database.close()
        log.info("worker %s has stopped", context.name)
