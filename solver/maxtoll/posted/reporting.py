"""The results of a job whose tolls can be posted."""

from decimal import ROUND_FLOOR, Decimal
from typing import Any

from msgspec.structs import replace

from maxtoll.approximation.extension import run_the_paper
from maxtoll.checking.check import Checker
from maxtoll.checking.posted import PostedChecker
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.market import Market
from maxtoll.engine.problem import Problem, locate
from maxtoll.model.answer import Answer, Approximation, GroupRate, TraceNode
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import ZERO, times, total
from maxtoll.options import Options
from maxtoll.posted.improving import improve
from maxtoll.posted.posting import Posting, post
from maxtoll.reporting import Finding, Reporter
from maxtoll.runtime.budget import Budget


class PostedReporter(Reporter):
    """Its findings hold a Posting in the place of a Pricing, exact on the costs as they were given."""

    def __init__(self, instance: Instance, options: Options, threads: int) -> None:
        self.market = market = Market(instance, options, threads)
        alone, network = len(market.segments) == 1, market.segments[0].instance.network
        super().__init__(
            instance, options, market.everyone[0] if alone else locate(instance.on(network), threads)
        )
        self.base = replace(self.base, rounded_to=None)
        self.notes = [note for note in self.notes if note.kind != "costs_rounded"]

    def _checker(self, instance: Instance, everyone: Problem) -> Checker:
        return PostedChecker(instance, self.options, threads=everyone.threads)

    @property
    def lp_bound(self) -> Decimal:
        return self.market.lp_bound

    def approximate(self, seconds: float, budget: Budget) -> tuple[Finding, tuple[TraceNode, ...]]:
        """The paper's tolls for each class, cut down to what the rules allow, and the best of those for all.

        With no rule that binds, each class's tolls earn its own guarantee, so the factors add up.
        """
        market, share = self.market, 1 / len(self.market.segments)
        best, papers, trace = post(market, market.tops), [], list[TraceNode]()
        for segment, problem in zip(market.segments, market.problems, strict=True):
            if len(problem):
                papers.append(paper := run_the_paper(problem, seconds * share, budget))
                trace += (
                    replace(node, commodity=segment.numbers.item(node.commodity)) for node in paper.trace
                )
                if len(papers) == 1 or not (market.tariff.binds and budget.spent()):
                    tolls = {arc: problem.network.amount(units) for arc, units in paper.pricing.tolls.items()}
                    best = max(best, post(market, self._rates_under(tolls)), key=lambda each: each.revenue)
        alpha = total(paper.approximation.alpha or 0 for paper in papers)
        holds = papers and not market.tariff.binds and times(alpha, best.revenue) >= self.lp_bound
        toll_arcs = sum(paper.approximation.toll_arcs for paper in papers)
        approximation = Approximation(best.revenue, alpha if holds else None, toll_arcs, len(trace))
        notes = [note for paper in papers[:1] for note in paper.notes if holds]
        proof = "bound" if best.revenue == self.lp_bound else None
        trace.sort(key=lambda node: node.commodity)
        return Finding(best, self.lp_bound, proof, approximation, notes), tuple(trace)  # type: ignore[arg-type]

    def _rates_under(self, tolls: dict[int, Decimal]) -> list[Decimal]:
        tariff = self.market.tariff
        return [
            min(
                (
                    tariff.rate_for(max(ZERO, tolls[arc]), weight, ROUND_FLOOR)
                    for arc, weight in zip(rate.arcs, rate.weights, strict=True)
                    if weight and arc in tolls
                ),
                default=top,
            )
            for rate, top in zip(tariff.rates, self.market.tops, strict=True)
        ]

    def improve(self, incumbent: Incumbent[Any], budget: Budget) -> None:
        improve(self.market, incumbent, self.options, budget)

    def _settled(self, finding: Finding, *, last: bool) -> Finding:
        posting: Posting = finding.pricing
        if last and not all(part.pricing.whole for part in posting.load.parts):
            posting = posting._replace(load=self.market.load(self.market.tariff.tolls(posting.rates)))
        return finding._replace(pricing=posting)

    def _listed(self, pricing: Any, *, with_routes: bool) -> dict[str, Any]:
        rates, load, _ = pricing
        groups = zip(self.market.tariff.rates, rates, strict=True)
        return {
            "tolls": load.tolls(),
            "rates": tuple(GroupRate(rate.group, value) for rate, value in groups if rate.group is not None),
            "routes": load.routes(self.market.instance) if with_routes else (),
            "classes": load.classes() if with_routes else (),
        }

    def _repriced(self, answer: Answer) -> Posting:
        return post(self.market, self.market.rates_of(answer))
