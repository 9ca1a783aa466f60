"""The two stages of a job. Workers run them as separate tasks, and `solve` one after the other."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from threading import Event
from typing import NamedTuple

from msgspec.structs import replace

from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import locate
from maxtoll.model.answer import Answer, Progress, Timings
from maxtoll.model.instance import Instance
from maxtoll.model.tariff import is_posted, require_supported
from maxtoll.options import Options
from maxtoll.posted.reporting import PostedReporter
from maxtoll.reporting import Finding, Reporter, notes_of, unpriced
from maxtoll.results import Result
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.clock import clock
from maxtoll.runtime.kernels import reproducibly
from maxtoll.runtime.threads import cores

# Where a search follows, the paper's algorithm on many commodities is planned for this share of the time
# limit, and for so many seconds at most: its tolls are far below the search's, and its trace is stored.
PAPER_SHARE, PAPER_SECONDS = 0.05, 0.6
# What it takes to list one route and check it, beyond the searches.
SECONDS_PER_ROUTE = 8e-6


class Improvement(NamedTuple):
    """News of a better revenue or bound. `result` builds and checks the answer so far, which takes time."""

    progress: Progress
    result: Callable[[], Result]


def is_final(answer: Answer, options: Options) -> bool:
    """Whether the approximation's answer leaves nothing for `improve` to do."""
    return answer.outcome != "feasible" or options.method == "approx"


class Stages:
    """One job. `stop` ends a stage early, and `idle_cores` is the default for the number of threads.

    Every result has passed the independent check. One that is not the job's last may lack routes: see
    `reporting.Reporter`.
    """

    def __init__(
        self, instance: Instance, options: Options, stop: Event | None = None, idle_cores: int | None = None
    ) -> None:
        require_supported(instance, options, len(instance.commodities))
        self.instance, self.options, self.stop = instance, options, stop
        self.threads = options.threads or idle_cores or cores()
        # The seconds to keep back for routing and checking the last answer.
        self._closing = 0.0

    @cached_property
    def _reporter(self) -> Reporter:
        started = clock()
        if is_posted(self.instance, self.options):
            reporter: Reporter = PostedReporter(self.instance, self.options, self.threads)
            share = 0.8
        else:
            reporter = Reporter(self.instance, self.options, locate(self.instance, self.threads))
            # This took four searches for each origin. An answer takes two, or ten if costs were rounded.
            share = 2.5 if self.instance.network.rounded else 0.6
        searches = (clock() - started) * share
        self._closing = searches + SECONDS_PER_ROUTE * len(self.instance.commodities)
        return reporter

    def approximate(self) -> Result:
        """The paper's algorithm, with its trace."""
        started, options, budget = clock(), self.options, Budget.of(self.options.time_limit, self.stop)
        reporter = self._reporter
        if reporter.problem is None:
            return replace(unpriced(reporter), timings=Timings(_since(started)))
        problem, seconds = reporter.problem, options.time_limit
        if options.method != "approx":
            seconds = min(PAPER_SECONDS, seconds * PAPER_SHARE) if len(problem) > 1 else seconds / 2
            budget = budget.at_most(4 * seconds)
        finding, trace = reporter.approximate(seconds, budget.less(self._closing))
        result = reporter.result(finding, last=bool(finding.proof) or options.method == "approx")
        return replace(result, trace=trace, timings=Timings(_since(started)))

    def improve(
        self, previous: Answer, seconds: float, watcher: Callable[[Improvement], None] | None = None
    ) -> Result:
        """Search, and for the exact method prove, from an answer that it never falls below."""
        assert previous.approximation and previous.timings and previous.upper_bound is not None
        started, approximation, earlier = clock(), previous.approximation, previous.timings
        budget, reporter = Budget.of(seconds, self.stop), self._reporter
        lasting = notes_of(previous, "approximation_cut_short")
        history: list[Progress] = []

        def snapshot(best: Incumbent, *, last: bool = False) -> Callable[[], Result]:
            finding = Finding(
                best.pricing, best.upper_bound, best.proof, approximation, [*lasting, *best.notes]
            )
            count = len(history)

            def build() -> Result:
                result = reporter.result(finding, last=last)
                timings = Timings(earlier.approximation, round(earlier.improvement + _since(started), 6))
                return replace(result, timings=timings, history=tuple(history[:count]))

            return build

        def record(best: Incumbent) -> None:
            history.append(
                Progress(round(earlier.total + _since(started), 6), best.revenue, best.upper_bound)
            )
            if watcher:
                watcher(Improvement(history[-1], snapshot(best)))

        incumbent = Incumbent(reporter.pricing_of(previous), reporter.lp_bound, previous.upper_bound, record)
        history.append(Progress(round(earlier.total, 6), incumbent.revenue, incumbent.upper_bound))
        # An improvement is priced exactly before it is known to be the last, so that needs time as well.
        if not (working := budget.less(1.3 * self._closing)).spent():
            with reproducibly() if self.options.iterations is not None else nullcontext():
                reporter.improve(incumbent, working)
        if _since(started) > 1:  # So that a plot of the history runs to the end.
            history.append(replace(history[-1], seconds=round(earlier.total + _since(started), 6)))
        stopped = bool(self.stop and self.stop.is_set()) and not incumbent.proof
        return snapshot(incumbent, last=not stopped)()

    def with_routes(self, answer: Answer) -> Result:
        """An answer that was stored before its job ended, with the routes that it then lacked."""
        assert answer.approximation and answer.upper_bound is not None
        reporter = self._reporter
        finding = Finding(
            reporter.pricing_of(answer), answer.upper_bound, answer.proof, answer.approximation, []
        )
        routed = reporter.result(finding, last=True)
        return replace(
            Result(**answer.answer_fields(), instance=self.instance),
            tolls=routed.tolls,
            routes=routed.routes,
            classes=routed.classes,
        )


def _since(started: float) -> float:
    return round(clock() - started, 6)
