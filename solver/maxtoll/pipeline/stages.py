"""The two stages of a job. Workers run them as separate tasks, and `solve` one after the other."""

import math
from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import cached_property
from threading import Event
from typing import NamedTuple

from msgspec.structs import replace

from maxtoll.approximation.extension import CUT_SHORT, run_the_paper
from maxtoll.methods.method import Work
from maxtoll.methods.own import Function, OwnMethod
from maxtoll.methods.tuning import TUNING, Tuning
from maxtoll.model.answer import OPEN_OUTCOMES, Answer, Progress, Timings
from maxtoll.model.guarantee import ROUNDING_LOSS
from maxtoll.model.instance import Instance
from maxtoll.options import Options
from maxtoll.pipeline import scheduler
from maxtoll.pipeline.answers import Reporter
from maxtoll.pricing.given import start_of
from maxtoll.pricing.incumbent import Bound, Incumbent
from maxtoll.pricing.market import Pricing
from maxtoll.pricing.markets import market_for, require_supported
from maxtoll.results import Result
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.clock import clock
from maxtoll.runtime.kernels import reproducibly
from maxtoll.runtime.threads import cores

# What it takes to list one route and check it, beyond the searches.
SECONDS_PER_ROUTE = 8e-6
# An equilibrium may go on this long past the time limit, rather than stop short of its gap. Where a search
# follows, the bound and the first tolls have this share of the time.
GRACE_SECONDS, FIRST_SHARE = 3.0, 0.5
PAPER, GIVEN = "approximation", "given"
_LASTING = (CUT_SHORT, "start_moved")


class Improvement(NamedTuple):
    """News of a better revenue or bound. `result` builds and checks the answer so far, which takes time."""

    progress: Progress
    result: Callable[[], Result]


def is_final(answer: Answer, options: Options) -> bool:
    """Whether the approximation's answer leaves nothing for `improve` to do."""
    return answer.outcome not in OPEN_OUTCOMES or options.method in ("approx", "given")


class Stages:
    """One job. `stop` ends a stage early, and `idle_cores` is the default for the number of threads.

    An own method, which is the `function` or else the registered one, has only the second stage.

    Every result has passed the independent check. One that is not the job's last may lack routes: see
    `Reporter`.
    """

    def __init__(
        self, instance: Instance, options: Options,
        stop: Event | None = None, idle_cores: int | None = None, tuning: Tuning = TUNING,
        function: Function | None = None,
    ) -> None:  # fmt: skip
        require_supported(instance, options, len(instance.commodities))
        self.instance, self.options, self.stop, self.tuning = instance, options, stop, tuning
        self._function = function
        self.threads, self._reserve = options.threads or idle_cores or cores(), 0.0

    @cached_property
    def _reporter(self) -> Reporter:
        """Set-up runs two searches for each origin. The last routing and check run two for each class too."""
        started, market = clock(), market_for(self.instance, self.options, self.threads)
        classes = 1 if market.tariff.caps else len(market.trips.values_of_time)
        self._reserve = (clock() - started) * classes + SECONDS_PER_ROUTE * len(market.everyone)
        return Reporter(market, self.options)

    def _incumbent(self, pricing: Pricing, found_by: str) -> Incumbent:
        market, options = self._reporter.market, self.options
        gap = options.gap_for(1) if options.congestion else float(ROUNDING_LOSS) * bool(market.graph.error)
        return Incumbent(pricing, found_by, Bound(market.lp_bound, market.bound_name, gap))

    def approximate(self) -> Result:
        """The paper's algorithm with its trace, and any given tolls."""
        started, options, budget = clock(), self.options, Budget.of(self.options.time_limit, self.stop)
        reporter, seconds, tuning = self._reporter, options.time_limit, self.tuning
        if reporter.base.outcome:
            return replace(reporter.unpriced(), timings=Timings(_since(started)))
        market, is_last = reporter.market, options.method in ("approx", "given")
        market.budget = budget.less(-GRACE_SECONDS).share(1 if is_last else FIRST_SHARE)
        incumbent, paper = self._incumbent(market.no_pricing(), PAPER), None
        self._offer_the_start(incumbent)
        if options.runs_the_paper:
            if not is_last:
                is_shared = len(market.trips) > 1
                seconds = (
                    min(tuning.paper_seconds, seconds * tuning.paper_share) if is_shared else seconds / 2
                )
                budget = budget.at_most(4 * seconds)
            paper = run_the_paper(market, seconds, budget.less(self._reserve))
            incumbent.offer(paper.pricing, PAPER)
        finding = incumbent.finding(paper.notes if paper else [])
        approximation = paper.approximation if paper and not paper.pricing.excess else None
        result = reporter.result(finding, approximation, last=bool(finding.proof) or is_last)
        return replace(result, trace=paper.trace if paper else (), timings=Timings(_since(started)))

    def _offer_the_start(self, incumbent: Incumbent) -> None:
        if self.options.start_tolls is not None:
            tolls, notes = start_of(self._reporter.market, self.options)
            incumbent.offer(self._reporter.market.price(tolls), GIVEN)
            incumbent.notes += notes

    def improve(
        self, previous: Answer | None, seconds: float, watcher: Callable[[Improvement], None] | None = None
    ) -> Result:
        """Search, and for the exact method prove, from an answer that it never falls below."""
        started, budget, earlier = (
            clock(),
            Budget.of(seconds, self.stop),
            (previous and previous.timings) or Timings(0.0),
        )
        reporter, history, market = self._reporter, list[Progress](), self._reporter.market
        if reporter.base.outcome:
            return self.approximate()
        market.budget = budget.less(-GRACE_SECONDS).share(FIRST_SHARE)
        incumbent, previous = self._taking_over(previous)
        market.budget, reserve = budget.less(-GRACE_SECONDS), 1.3 * self._reserve + market.seconds
        work = Work(market, self.options, incumbent, budget.less(reserve), self.tuning)
        scheduler.resume(work, previous)
        approximation, lasting = (
            previous.approximation,
            [each for each in previous.note_details if each.kind in _LASTING],
        )

        def snapshot(*, last: bool = False) -> Callable[[], Result]:
            finding, count = incumbent.finding(lasting), len(history)

            def build() -> Result:
                result = reporter.result(finding, approximation, last=last)
                timings = Timings(earlier.approximation, round(earlier.improvement + _since(started), 6))
                return replace(result, timings=timings, history=tuple(history[:count]))

            return build

        def record() -> None:
            step = Progress(
                round(earlier.total + _since(started), 6), incumbent.revenue, incumbent.bound.value
            )
            is_new = not history or (step.revenue, step.upper_bound) != (
                history[-1].revenue,
                history[-1].upper_bound,
            )
            if is_new and not incumbent.pricing.excess:
                history.append(step)
                if watcher:
                    watcher(Improvement(step, snapshot()))

        if not incumbent.pricing.excess:
            history.append(Progress(round(earlier.total, 6), incumbent.revenue, incumbent.bound.value))
        incumbent.on_change = record
        with reproducibly() if self.options.iterations is not None else nullcontext():
            if self.options.has_own_method:
                with closing(OwnMethod(work, seconds, self._function)) as method:
                    method.run(Budget(math.inf, self.stop))
            else:
                scheduler.improve(work)
        if history and _since(started) > 1:  # So that a plot of the history runs to the end.
            history.append(replace(history[-1], seconds=round(earlier.total + _since(started), 6)))
        incumbent.notes += [] if incumbent.proof else work.obstacles
        return snapshot(last=bool(incumbent.proof) or not budget.is_stopped())()

    def _taking_over(self, previous: Answer | None) -> tuple[Incumbent, Answer]:
        """With the answer whose other figures carry over."""
        reporter = self._reporter
        if previous is None or (previous.revenue is None and self.options.has_own_method):
            self._offer_the_start(incumbent := self._incumbent(reporter.market.no_pricing(), GIVEN))
            return incumbent, reporter.base
        incumbent = self._incumbent(reporter.pricing_of(previous), previous.found_by or PAPER)
        if previous._is_from_1_0 and (reporter.base.rounded_to or reporter.checker.has_rules):
            previous = self.approximate()  # Its figures were for rounded costs, so only its tolls carry over.
            incumbent.offer(reporter.pricing_of(previous), PAPER)
        return incumbent, previous

    def with_routes(self, answer: Answer) -> Result:
        """An answer that was stored before its job ended, with the routes that it then lacked."""
        reporter = self._reporter
        listed = reporter.listed(reporter.whole(reporter.pricing_of(answer)), with_routes=True)
        routed = Result(**answer.answer_fields() | listed, instance=self.instance)
        reporter.checker.check_tolls(routed)
        return routed if reporter.checker.may_divide else replace(routed, revenue=answer.revenue)


def _since(started: float) -> float:
    return round(clock() - started, 6)
