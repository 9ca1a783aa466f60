"""The two stages of solving. Workers run them as separate tasks, and `solve` one after the other."""

import math
from collections.abc import Callable
from decimal import Decimal
from itertools import chain
from threading import Event
from typing import Any

from msgspec.structs import replace

from maxtoll.approximation.explore import recurse
from maxtoll.approximation.extension import CUT_SHORT, best_own_tolls
from maxtoll.checking.check import check
from maxtoll.engine.graph import Graph
from maxtoll.engine.incumbent import REFUTED, Incumbent
from maxtoll.engine.problem import Pricing, Problem, Trip, locate
from maxtoll.engine.report import pricing_of, tolls_and_routes
from maxtoll.errors import CheckError
from maxtoll.exact.shared import TOO_LARGE, solve_shared
from maxtoll.exact.single import solve_single
from maxtoll.model.guarantee import alpha
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import INFINITE, ONE, total
from maxtoll.options import Options
from maxtoll.results import Answer, Approximation, Pair, Progress, Proof, Result, Size, Timings
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.jit import clock
from maxtoll.search.annealer import Search
from maxtoll.version import __version__

# Called at each improvement with a function that builds and checks the result so far.
Watcher = Callable[[Callable[[], Result]], None]


def approximate(instance: Instance, options: Options, stop: Event | None = None) -> Result:
    """The paper's algorithm, with its trace. The result has passed the check."""
    options.require_supported(len(instance.commodities))
    started, budget = clock(), Budget.of(options.time_limit, stop)
    network = instance.network
    graph = Graph.of(network)
    trips = locate(graph, instance.commodities)
    fields: dict[str, Any] = {
        "instance": instance,
        "name": instance.name,
        "tags": dict(instance.tags),
        "size": Size(len(network.nodes), len(network), network.toll_arc_count, len(trips)),
        "options": options,
        "version": __version__,
    }
    notes = []
    if network.rounded:
        fields["rounded_to"] = unit = ONE.scaleb(-network.scale)
        notes.append(f"Costs were rounded to multiples of {unit:e} to fit 64-bit integers.")
    captive = [trip for trip in trips if trip.captive]
    if captive and not options.skip_captive:
        stranded = [trip for trip in captive if trip.shortest == INFINITE]
        fields["outcome"] = "unreachable" if stranded else "unbounded"
        fields["captive"] = _pairs(stranded or captive)
    else:
        if captive:
            fields.update(captive=_pairs(captive), skipped=len(captive))
            notes.append(f"Commodities left out for having no toll-free route: {len(captive):,}.")
        problem = Problem(graph, [trip for trip in trips if not trip.captive])
        fields.update(_run_the_paper(problem, budget, notes))
    return _checked(Result(**fields, notes=tuple(notes), timings=Timings(_since(started))))


def _run_the_paper(problem: Problem, budget: Budget, notes: list[str]) -> dict[str, Any]:
    graph, trips = problem.graph, problem.trips
    winners = [recurse(graph, trip) for trip in trips]
    if len(trips) == 1:
        pricing = problem.along(winners[0].path, winners[0].tolls)
    else:
        pricing, complete = best_own_tolls(problem, winners, budget.share(0.5))
        if not complete:
            notes.append(CUT_SHORT)
    starts = [len(each.trace[0].tolls) for each in winners]
    trace = tuple(chain.from_iterable(each.trace for each in winners))
    approximation = Approximation(pricing.revenue, total(map(alpha, starts)) or ONE, sum(starts), len(trace))
    proof: Proof | None = "bound" if pricing.revenue == problem.lp_bound else None
    return {
        **_figures(problem, pricing, problem.lp_bound, proof, approximation),
        "lp_bound": problem.lp_bound,
        "approximation": approximation,
        "trace": trace,
    }


def is_final(answer: Answer, options: Options) -> bool:
    """Whether the approximation's answer leaves nothing for `improve` to do."""
    return answer.outcome != "feasible" or options.method == "approx"


def improve(
    instance: Instance,
    previous: Answer,
    options: Options,
    seconds: float,
    stop: Event | None = None,
    watcher: Watcher | None = None,
) -> Result:
    """Search, and for the exact method prove, from an answer that it never falls below."""
    assert previous.approximation and previous.timings and previous.upper_bound is not None
    approximation, earlier = previous.approximation, previous.timings
    started, budget = clock(), Budget.of(seconds, stop)
    graph = Graph.of(instance.network)
    problem = Problem(graph, [t for t in locate(graph, instance.commodities) if not t.captive])
    base = Result(**previous.answer_fields(), instance=instance)
    history: list[Progress] = []

    def snapshot(best: Incumbent) -> Callable[[], Result]:
        pricing, bound, proof, count = best.pricing, best.upper_bound, best.proof, len(history)
        notes = tuple(dict.fromkeys([*_lasting(previous.notes), *best.notes]))
        timings = Timings(earlier.approximation, round(earlier.improvement + _since(started), 6))
        return lambda: _checked(
            replace(
                base,
                **_figures(problem, pricing, bound, proof, approximation),
                notes=notes,
                options=options,
                timings=timings,
                history=tuple(history[:count]),
                version=__version__,
            )
        )

    def record(best: Incumbent) -> None:
        history.append(Progress(round(earlier.total + _since(started), 6), best.revenue, best.upper_bound))
        if watcher:
            watcher(snapshot(best))

    incumbent = Incumbent(pricing_of(problem, previous), problem.lp_bound, previous.upper_bound, record)
    history.append(Progress(round(earlier.total, 6), incumbent.revenue, incumbent.upper_bound))
    if not budget.spent():
        _improve(problem, incumbent, options, budget)
    if _since(started) > 1:  # So that a plot of the history runs to the end.
        history.append(replace(history[-1], seconds=round(earlier.total + _since(started), 6)))
    return snapshot(incumbent)()


def _improve(problem: Problem, incumbent: Incumbent, options: Options, budget: Budget) -> None:
    if options.method == "search":
        Search(problem, incumbent, options.seed).run(budget, options.iterations)
    elif len(problem.trips) > 1:
        search, gap = Search(problem, incumbent, options.seed), options.gap_for(len(problem.trips))
        solve_shared(problem, incumbent, search, options.iterations, gap, budget)
    elif not options.subsidies:
        solve_single(problem, incumbent, options, budget)
    else:
        from maxtoll.exact.subsidies import solve_with_subsidies

        if min(incumbent.pricing.tolls.values(), default=0) >= 0:
            # Only the tolls carry over from the search without subsidies: its bounds do not hold.
            without = Incumbent(incumbent.pricing, problem.lp_bound, problem.lp_bound)
            solve_single(problem, without, options, budget.share(0.2))
            incumbent.offer(without.pricing)
        if not incumbent.proof:
            solve_with_subsidies(problem, incumbent, options.gap_for(1), budget)


def _figures(
    problem: Problem, pricing: Pricing, bound: Decimal, proof: Proof | None, first: Approximation
) -> dict[str, Any]:
    tolls, routes = tolls_and_routes(problem, pricing)
    revenue = pricing.revenue
    return {
        "outcome": "optimal" if proof else "feasible",
        "proof": proof,
        "revenue": revenue,
        "upper_bound": bound,
        "gap": float((bound - revenue) / revenue) if revenue else 0.0,
        "ratio": (_ratio(first.revenue, revenue) if proof else None),
        "tolls": tolls,
        "routes": routes,
    }


def _ratio(approximation: Decimal, optimum: Decimal) -> float:
    """APP/OPT, which is 1 only if they are equal."""
    return 1.0 if approximation == optimum else min(float(approximation / optimum), math.nextafter(1, 0))


def _lasting(notes: tuple[str, ...]) -> list[str]:
    """The notes about the instance and the approximation, not those about one run's proof."""
    return [note for note in notes if note not in (TOO_LARGE, REFUTED)]


def _pairs(trips: list[Trip]) -> tuple[Pair, ...]:
    return tuple(Pair(trip.commodity.origin, trip.commodity.destination) for trip in trips)


def _since(started: float) -> float:
    return round(clock() - started, 6)


def _checked(result: Result) -> Result:
    network, (first, *others) = result.instance.network, result.instance.commodities
    hint = None
    if not others:
        graph = Graph.of(network)
        hint = (
            network.index[first.destination],
            graph.tree_to(graph.ends_of(first)[1], toll_free=False).distance,
        )
    try:
        check(result.instance, result, hint=hint)
    except CheckError as error:
        raise CheckError(f"the result failed the independent check: {error}") from None
    return result
