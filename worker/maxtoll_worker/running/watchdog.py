"""The thread that looks after claimed jobs while the solver is inside native code."""

import math
import os
import signal
import time
from collections.abc import Callable
from functools import partial
from threading import Event, Thread
from typing import NoReturn

import psutil
from msgspec.structs import replace

from maxtoll.errors import CheckError, ServiceError
from maxtoll.messages import Note
from maxtoll.results import Result
from maxtoll.runtime.clock import clock
from maxtoll.runtime.kernels.kernel import activity
from maxtoll_db.transitions import leasing
from maxtoll_db.transitions.reporting import Report
from maxtoll_worker.running.claimed import SLICE, ClaimedJobs, RunningJob
from maxtoll_worker.running.logs import log

TICK = 0.2
# How long a solver may ignore a request to stop, and the least by which it may overrun its limit.
DEAF_SECONDS = 3.0
GRACE_SECONDS = 10.0
# The kernel ends a process whose watchdog has not run for this long, as when native code keeps the GIL.
FROZEN_SECONDS = 600
OVERRAN = Note.of(
    "overran", "The solver overran the time limit and was killed. This is the best that it had found."
)


class Watchdog(Thread):
    def __init__(self, claimed: ClaimedJobs) -> None:
        super().__init__(daemon=True)
        self.claimed, self.context = claimed, claimed.context
        self.finished = Event()
        self._renewed = self._saved = time.monotonic()
        self._dropped: tuple[RunningJob, float] | None = None

    def __enter__(self) -> None:
        self.start()

    def __exit__(self, *_: object) -> None:
        self.finished.set()
        self.join()

    def run(self) -> None:
        while not self.finished.wait(TICK):
            signal.alarm(FROZEN_SECONDS)
            try:
                self._look_after()
            except ServiceError as error:
                self.context.complain(error)
                self.finished.wait(1)
        signal.alarm(0)

    def _look_after(self) -> None:
        claimed, context, now = self.claimed, self.context, time.monotonic()
        current, seconds = claimed.current, context.settings.lease_seconds
        if context.stopping:
            claimed.hand_back_the_rest()
            if current:
                current.stop.set()
        if now > self._renewed + seconds / 4:
            context.database.write(partial(leasing.renew, lease=claimed.lease, seconds=seconds))
            self._renewed = now
        if current:
            self._enforce_limits(current, now)
        # However long loading takes, one job is solved, or the same message would go round for ever.
        if now < self._saved + SLICE or not claimed.begun:
            return
        claimed.hand_back_the_rest()
        claimed.note_progress()
        claimed.save()
        self._saved = time.monotonic()
        if current and current is claimed.current and not current.stop.is_set():
            self._stop_if_dropped(current)

    def _stop_if_dropped(self, current: RunningJob) -> None:
        """A job that was cancelled, deleted or given to another worker is no longer held."""
        if current.job not in self.context.database.read(partial(leasing.held, lease=self.claimed.lease)):
            current.stop.set()
            self._dropped = current, time.monotonic()

    def _enforce_limits(self, current: RunningJob, now: float) -> None:
        if self._dropped and self._dropped[0] is current and now > self._dropped[1] + DEAF_SECONDS:
            self._die(current, Report(current.job, "unstarted"), "it did not stop when told to")
        limit = (self.context.settings.memory_mb or math.inf) * 2**20
        if limit < math.inf and psutil.Process().memory_info().rss > limit:
            cause = f"it needed more than MAXTOLL_MEMORY_MB ({limit / 2**20:g} MB) of memory"
            # Neither earlier jobs' caches nor the compiler are this job's fault, so it gets a fresh process.
            report = (
                Report(current.job, "failed", cause=cause)
                if current.fresh and activity.compiled == activity.unsaved
                else Report(current.job, "unstarted")
            )
            self._die(current, report, cause)
        allowed = max(current.seconds, 0)
        # A job with no answer yet is doing the least work that gives one, so it is left to finish that.
        if current.best and clock() > current.started + allowed + max(GRACE_SECONDS, allowed / 10):
            self._die(current, _overran(current.job, current.best), "it overran its time limit")

    def _die(self, current: RunningJob, report: Report, why: str) -> NoReturn:
        """Native code cannot be interrupted, so the process goes. Celery starts another."""
        log.warning("job %d is killed: %s", current.job, why)
        self.claimed.hand_back_the_rest()
        self.claimed.conclude(current, report)
        try:
            self.context.retry_through_outage(self.claimed.save)
        finally:
            os._exit(1)


def _overran(job: int, build: Callable[[], Result]) -> Report:
    try:
        best = build()
    except CheckError as error:
        return Report(job, "failed", cause=str(error))
    return Report(
        job,
        "done",
        replace(best, notes=(*best.notes, OVERRAN.worded()), note_details=(*best.note_details, OVERRAN)),
    )
