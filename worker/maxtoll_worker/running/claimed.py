"""The work on one message: solve its jobs in turn, and report on them."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from threading import Event, Lock
from typing import Any

from msgspec.structs import replace

from maxtoll.errors import CheckError, MaxtollError, MethodError, ServiceError
from maxtoll.methods.registered import registered
from maxtoll.model.answer import OPEN_OUTCOMES
from maxtoll.model.instance import Instance
from maxtoll.pipeline.stages import Improvement, Stages, is_final
from maxtoll.results import Result
from maxtoll.runtime.clock import clock
from maxtoll.runtime.threads import cores, is_busy_behind, own_cores
from maxtoll.text import printable, shown
from maxtoll_db.database import AnyRow
from maxtoll_db.queries.instances import load_answers
from maxtoll_db.queries.jobs import options_in
from maxtoll_db.queries.waiting import busy_cores, methods_of_workers
from maxtoll_db.schema import rows
from maxtoll_db.transitions import reporting
from maxtoll_db.transitions.leasing import Claim
from maxtoll_db.transitions.reporting import Report
from maxtoll_worker.running.context import WorkerContext
from maxtoll_worker.running.logs import listed, log

STOPPED = "its worker was stopped"
# After this long, finished jobs are saved and those not yet started go back to the queue, so that no
# job waits behind a slow one in the same message. Progress is saved this often too.
SLICE = 1.0
# Checking a city's answer so far takes seconds, and gets no more than this share of the time.
PROGRESS_SHARE = 0.1


@dataclass
class RunningJob:
    """The job in hand. `best` builds its latest result, which is `unsaved` until it is stored.

    It is `fresh` if it is the first job of its process. `seconds` is infinite once the solver has returned.
    """

    job: int
    seconds: float
    fresh: bool
    started: float = field(default_factory=clock)
    stop: Event = field(default_factory=Event)
    best: Callable[[], Result] | None = None
    unsaved: bool = False


class ClaimedJobs:
    """`run` is for the pool child's own thread. The other methods are the watchdog's too."""

    def __init__(self, context: WorkerContext, claim: Claim) -> None:
        self.context, self.lease = context, claim.lease
        self.current: RunningJob | None = None
        self.begun = False
        self._pending = deque(claim.jobs)
        self._reports: list[Report] = []
        self._progress_due = 0.0
        self._last_steps: dict[int, float] = {}
        self._lock, self._saving = Lock(), Lock()

    def run(self) -> None:
        context, claimed = self.context, list(self._pending)
        until = time.monotonic() + 0.8 * SLICE  # This thread saves faster than the watchdog could beside it.

        def load(connection: Any) -> dict[int, str | None]:
            context.instances.prefetch(connection, (job.network for job in claimed))
            exact = self.lease.queue == "exact"
            return load_answers(connection, [job.id for job in claimed]) if exact else {}

        answers = context.retry_through_outage(lambda: context.database.read(load))
        while True:
            with self._lock:
                if not self._pending or is_busy_behind() or (self.begun and time.monotonic() > until):
                    break
                job = self._pending.popleft()
                current = self.current = RunningJob(job.id, options_in(job).time_limit, context.fresh)
                self.begun, context.fresh = True, False
            self.conclude(current, self._attempt(job, current, answers.get(job.id)))
        self.hand_back_the_rest()

    def _attempt(self, job: AnyRow, current: RunningJob, document: str | None) -> Report:
        """Whatever goes wrong with one job fails that job alone."""
        try:
            return self._solve(job, current, document)
        except ServiceError:
            return Report(job.id, "handed back", cause=STOPPED)
        except MethodError as error:  # Any tolls that it gave before are kept.
            return Report(job.id, "failed", current.best and current.best(), printable(str(error)))
        except MaxtollError as error:
            cause = str(error)
        except MemoryError:
            cause = "it ran out of memory"
        except Exception as error:
            log.exception("job %d met a fault in maxtoll", job.id)
            cause = f"a fault in maxtoll ({type(error).__name__}: {error}); the worker's log has more"
        return Report(job.id, "failed", cause=printable(cause))

    def _solve(self, job: AnyRow, current: RunningJob, document: str | None) -> Report:
        options = options_in(job)
        if options.has_own_method and (report := self._passed_on(job, options.method)):
            return report
        instance = self._instance(job)
        stages = Stages(
            instance,
            options,
            current.stop,
            self._idle_cores if self.lease.queue == "exact" or len(instance.commodities) > 1 else 1,
        )
        if document is None and not options.has_own_method:
            result = stages.approximate()
            if current.stop.is_set():  # It may have been cut short, and must be whole to be kept.
                return Report(job.id, "handed back", cause=STOPPED)
            return Report(job.id, "done" if is_final(result, options) else "promoted", result)

        if previous := None if document is None else _stored(document, instance, imported=job.imported):
            if is_final(previous, options):
                return Report(
                    job.id,
                    "done",
                    stages.with_routes(previous)
                    if previous.is_large and previous.revenue is not None
                    else previous,
                )
            assert previous.timings
            current.seconds -= previous.timings.total - job.uncounted_seconds
            current.best = partial(replace, previous, **({"routes": ()} if previous.is_large else {}))

        def watch(improvement: Improvement) -> None:
            current.best, current.unsaved = improvement.result, True

        result = stages.improve(previous, current.seconds, watch)
        current.seconds, current.unsaved = math.inf, False
        if current.stop.is_set() and result.outcome in OPEN_OUTCOMES:
            return Report(job.id, "handed back", result, cause=STOPPED)
        return Report(job.id, "done", result)

    def _passed_on(self, job: AnyRow, method: str) -> Report | None:
        """An own method may take its whole time limit, so it runs on the queue `exact`, on a worker that has
        it.
        """
        if self.lease.queue != "exact":
            return Report(job.id, "promoted")
        if method in registered():
            return None
        if method in self.context.database.read(methods_of_workers):
            return Report(job.id, "declined")
        raise MethodError(
            f"no worker has the method {shown(method)}; install its package on one that serves the queue "
            "exact, restart that, and retry"
        )

    @cached_property
    def _idle_cores(self) -> int:
        """Counting this process's own. The jobs of one message all start within a second."""
        busy = self.context.retry_through_outage(
            lambda: self.context.database.read(lambda connection: busy_cores(connection, *own_cores()))
        )
        return max(1, cores() + 1 - max(1, busy))

    def _instance(self, job: AnyRow) -> Instance:
        context = self.context
        return context.instances.peek(job) or context.retry_through_outage(
            lambda: context.database.read(partial(context.instances.get, row=job))
        )

    def hand_back_the_rest(self) -> None:
        with self._lock:
            self._reports += [Report(job.id, "unstarted") for job in self._pending]
            self._pending.clear()

    def note_progress(self) -> None:
        current = self.current
        if not (current and current.unsaved and current.best and time.monotonic() > self._progress_due):
            return
        current.unsaved, started = False, time.monotonic()
        try:
            report = Report(current.job, "progress", current.best())
        except CheckError as error:
            log.error("job %d: %s", current.job, error)
            return
        self._progress_due = started + (time.monotonic() - started) / PROGRESS_SHARE
        with self._lock:
            if self.current is current:
                self._reports.append(report)

    def conclude(self, current: RunningJob, report: Report) -> None:
        """Report on the job in hand. Of the solver and the watchdog, the first to do so counts."""
        with self._lock:
            if self.current is current:
                self._reports.append(report)
                self.current = None

    def save(self) -> None:
        """Commit what there is to report. If the database is down, it stays for the next try."""
        with self._saving:
            with self._lock:
                count = len(self._reports)
                reports = list({report.job: report for report in self._reports}.values())
            if not count:
                return
            for report in reports:  # Each result of a job repeats the history of those before it.
                if report.history and (last := self._last_steps.get(report.job)):
                    report.history = [step for step in report.history if step.seconds > last]
            accepted = self.context.database.write(lambda c: reporting.report(c, self.lease, reports))
            with self._lock:
                del self._reports[:count]
            self._last_steps.update({each.job: each.history[-1].seconds for each in reports if each.history})
            if any(each.documents for each in accepted):
                self.context.refusals.withdraw()
            self._log(reports, {report.job for report in accepted})

    def _log(self, reports: list[Report], accepted: set[int]) -> None:
        by_verdict: dict[str, list[int]] = {}
        for report in reports:
            verdict = report.verdict if report.job in accepted else "no longer held"
            if verdict == "failed":
                log.error("%s: job %d failed: %s", self.lease.queue, report.job, report.cause)
            elif verdict != "progress":
                by_verdict.setdefault(verdict, []).append(report.job)
        for word, jobs in by_verdict.items():
            log.info("%s: %s: %s", self.lease.queue, word, listed(jobs))


def _stored(document: str, instance: Instance, *, imported: bool) -> Result:
    """A bound from an archive could not be checked, so no further work may rest on it."""
    found = Result(**rows.read_answer(document).answer_fields(), instance=instance)
    if imported and found.outcome == "infeasible":
        return replace(found, outcome="unsolved", bounded_by=None)
    if imported and found.revenue is not None and found.proof != "bound":
        return replace(
            found, outcome="feasible", proof=None, upper_bound=found.lp_bound, bounded_by=None, ratio=None
        )
    return found
