"""From what the algorithms find to a result that has passed the independent check."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec.structs import replace

from maxtoll.approximation.extension import run_the_paper
from maxtoll.checking.check import Checker
from maxtoll.checking.compiled import Hint
from maxtoll.engine.easing import eased
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem
from maxtoll.engine.report import class_of, routes_of, tolls_of
from maxtoll.errors import CheckError
from maxtoll.improving import improve
from maxtoll.messages import Note
from maxtoll.model.answer import Answer, Approximation, Pair, Proof, Size, TraceNode
from maxtoll.model.instance import Commodity, Instance
from maxtoll.model.numbers import INFINITE, ONE, ZERO, Flags, plain, to_units, total
from maxtoll.model.paths import Paths
from maxtoll.options import Options
from maxtoll.results import Result
from maxtoll.runtime.budget import Budget
from maxtoll.version import __version__
from maxtoll.wording import captives_left_out


class Finding(NamedTuple):
    """Tolls, in the form that their reporter keeps them, and what is known about how good they are."""

    pricing: Any
    upper_bound: Decimal
    proof: Proof | None
    approximation: Approximation
    notes: Sequence[Note]


class Reporter:
    """Makes the results of one job. `problem` holds the trips to price, and is None if there are no figures.

    A city's routes take seconds to trace and hundreds of megabytes to store, so only the last result of a
    large instance has them.
    """

    def __init__(self, instance: Instance, options: Options, everyone: Problem) -> None:
        network, self.options, self.notes = instance.network, options, list[Note]()
        self.problem: Problem | None = everyone
        self.base = Result(
            instance=instance,
            name=instance.name,
            tags=dict(instance.tags),
            size=Size(len(network.nodes), len(network), network.toll_arc_count, len(everyone)),
            options=options,
            skipped_demand=ZERO,
            rounded_to=ONE.scaleb(-network.scale) if network.rounded else None,
            version=__version__,
        )
        if network.rounded:
            text = f"Costs were rounded to multiples of {self.base.rounded_to:e} to fit 64-bit integers."
            self.notes.append(Note.of("costs_rounded", text))
        if INFINITE in everyone.trips.toll_free.tolist():
            self._set_captives_aside(everyone, options.skip_captive)
        self.checker = self._checker(instance, everyone)
        self._latest: tuple[Result, Any] | None = None

    def _checker(self, instance: Instance, everyone: Problem) -> Checker:
        hint = None
        if len(everyone) == 1:
            tree = everyone.graph.tree_to(everyone.trips.destination.item(), toll_free=False)
            hint = Hint(instance.network.index[instance.commodities[0].destination], tree.distance)
        return Checker(instance, hint=hint, threads=everyone.threads)

    @property
    def priced(self) -> Problem:
        assert self.problem is not None
        return self.problem

    @property
    def lp_bound(self) -> Decimal:
        return self.priced.lp_bound

    def approximate(self, seconds: float, budget: Budget) -> tuple[Finding, tuple[TraceNode, ...]]:
        paper = run_the_paper(self.priced, seconds, budget)
        proof: Proof | None = "bound" if paper.pricing.revenue == self.lp_bound else None
        return Finding(paper.pricing, self.lp_bound, proof, paper.approximation, paper.notes), paper.trace

    def improve(self, incumbent: Incumbent[Any], budget: Budget) -> None:
        improve(self.priced, incumbent, self.options, budget)

    def _set_captives_aside(self, everyone: Problem, skipping: bool) -> None:
        """A commodity with no demand can pay nothing, so it is left out whatever the options."""
        trips = everyone.trips

        def travellers(chosen: Flags) -> list[Commodity]:
            return [
                each
                for number in sorted(trips.number[chosen].tolist())
                if (each := everyone.commodities[number]).demand
            ]

        captive, stranded = travellers(trips.toll_free == INFINITE), travellers(trips.shortest == INFINITE)
        if captive and not skipping:
            outcome = "unreachable" if stranded else "unbounded"
            self.problem, self.base = (
                None,
                replace(self.base, outcome=outcome, captive=_pairs(stranded or captive)),
            )
            return
        self.problem, demand = (
            everyone.where(trips.toll_free < INFINITE),
            total(each.demand for each in captive),
        )
        self.base = replace(self.base, captive=_pairs(captive), skipped=len(captive), skipped_demand=demand)
        if captive:
            priceable = len(stranded) < len(captive)
            self.notes.append(captives_left_out(len(captive), demand, total(everyone.demands), priceable))

    def _settled(self, finding: Finding, *, last: bool) -> Finding:
        """With tolls that hold on the costs as they were given, and whole routes if it is the last."""
        problem, (pricing, bound, proof, approximation, notes) = self.priced, finding
        if problem.network.given_costs or problem.network.given_caps:
            pricing, earned = eased(problem, pricing)
            if approximation.revenue > pricing.revenue:
                approximation = replace(approximation, revenue=pricing.revenue)
            if earned != pricing.revenue:
                text = f"On the costs as they were given, these tolls earn {plain(earned)}."
                notes = [*notes, Note.of("earns_otherwise", text)]
        if last and not pricing.whole:
            pricing = problem.route(pricing.tolls, whole=True)
        return (
            finding
            if pricing is finding.pricing and notes is finding.notes
            else Finding(pricing, bound, proof, approximation, notes)
        )

    def _listed(self, pricing: Any, *, with_routes: bool) -> dict[str, Any]:
        problem = self.priced
        scale = problem.network.scale
        return {
            "tolls": tolls_of(problem, pricing, scale),
            "routes": routes_of(problem, pricing, scale) if with_routes else (),
            "classes": (class_of(problem, pricing),) if with_routes and len(problem) > 1 else (),
        }

    def result(self, finding: Finding, *, last: bool) -> Result:
        pricing, bound, proof, approximation, notes = self._settled(finding, last=last)
        revenue, with_routes = pricing.revenue, last or not self.priced.is_large
        notes = (*self.notes, *notes)
        result = replace(
            self.base,
            outcome="optimal" if proof else "feasible",
            proof=proof,
            revenue=revenue,
            upper_bound=bound,
            lp_bound=self.lp_bound,
            gap=float((bound - revenue) / revenue) if revenue else 0.0,
            ratio=_ratio(approximation.revenue, revenue) if proof else None,
            approximation=approximation,
            notes=tuple([note.worded() for note in notes]),
            note_details=notes,
            **self._listed(pricing, with_routes=with_routes),
        )
        latest = self._latest
        if not (latest and latest[1] is pricing and latest[0] == result):
            self.check(result, with_routes=with_routes)
        self._latest = result, pricing
        return result

    def check(self, result: Result, *, with_routes: bool = True) -> None:
        try:
            self.checker.check(result, with_routes=with_routes)
        except CheckError as error:
            raise CheckError(f"the result failed the independent check: {error}") from None

    def pricing_of(self, answer: Answer) -> Any:
        """The pricing behind an answer that has passed the check."""
        if self._latest and self._latest[0].tolls is answer.tolls:
            return self._latest[1]
        return self._repriced(answer)

    def _repriced(self, answer: Answer) -> Any:
        problem = self.priced
        tolls = {toll.arc: to_units(toll.toll, problem.network.scale) for toll in answer.tolls}
        if len(problem) > 1:
            return problem.route(tolls)
        return problem.along(Paths.of([answer.routes[0].arcs]).arcs, tolls)


def unpriced(reporter: Reporter) -> Result:
    """The result of an instance that is unbounded or unreachable."""
    notes = tuple(reporter.notes)
    result = replace(reporter.base, notes=tuple(note.worded() for note in notes), note_details=notes)
    reporter.check(result)
    return result


def notes_of(answer: Answer, kind: str) -> list[Note]:
    return [note for note in answer.note_details if note.kind == kind]


def _ratio(approximation: Decimal, optimum: Decimal) -> float:
    """APP/OPT, which is 1 only if they are equal."""
    return 1.0 if approximation == optimum else min(float(approximation / optimum), math.nextafter(1, 0))


def _pairs(commodities: list[Commodity]) -> tuple[Pair, ...]:
    return tuple(Pair(origin, destination) for origin, destination, _ in commodities)
