"""The paper's algorithm on a whole problem: each trip's own tolls, and the best of those for all.

The guarantee needs little of that work. With alpha(i) the factor of trip i, its own tolls earn at least
LP(i) / alpha(i) from it, and the largest of those is at least LP / (the sum of the alphas). So the trips with
the most to gain go first, and the rest can be left out when time is short.
"""

from collections import Counter
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

import numpy as np

from maxtoll.approximation.explore import Recursion, recurse
from maxtoll.approximation.trials import best_for_all
from maxtoll.engine.problem import Pricing, Problem
from maxtoll.messages import Note
from maxtoll.model.answer import Approximation, TraceNode
from maxtoll.model.guarantee import alpha
from maxtoll.model.numbers import ONE, times, total
from maxtoll.runtime.budget import Budget

# What one trip's recursion takes, with the trees that it needs. Work is planned by these figures and not by
# the clock, so that the same job gives the same answer on every run.
SECONDS_PER_TRIP, SECONDS_PER_ARC = 50e-6, 20e-9


class PaperAnswer(NamedTuple):
    pricing: Pricing
    approximation: Approximation
    trace: tuple[TraceNode, ...]
    notes: list[Note]


def run_the_paper(problem: Problem, seconds: float, budget: Budget) -> PaperAnswer:
    """Plan for so many `seconds` of work, and stop sooner if the budget ends."""
    if len(problem) == 1:
        only = recurse(problem.graph, problem.trip(0), seconds)
        pricing, toll_arcs = problem.along(only.path, only.tolls), len(only.trace[0].tolls)
        approximation = Approximation(pricing.revenue, alpha(toll_arcs), toll_arcs, len(only.trace))
        return PaperAnswer(pricing, approximation, tuple(only.trace), _notes([only], 1, tried_all=True))
    recursions, starts = _recursions(problem, seconds / 2, budget.share(0.5))
    pricing, tried_all = best_for_all(problem, recursions, seconds / 2, budget)
    in_order = sorted(recursions.values(), key=lambda each: each.trace[0].commodity)
    trace = tuple(chain.from_iterable(each.trace for each in in_order))
    approximation = Approximation(pricing.revenue, _factor(starts), sum(starts.elements()), len(trace))
    return PaperAnswer(pricing, approximation, trace, _notes(in_order, len(problem), tried_all))


def _factor(starts: Counter[int]) -> Decimal:
    return total(times(Decimal(count), alpha(toll_arcs)) for toll_arcs, count in starts.items()) or ONE


def _recursions(
    problem: Problem, seconds: float, budget: Budget
) -> tuple[dict[int, Recursion], Counter[int]]:
    """The recursions by trip, and how many of all the trips start with each number of toll arcs."""
    toll_arcs, done = problem.trips.toll_arcs, dict[int, Recursion]()
    starts = Counter(toll_arcs.tolist())

    def explore(at: int) -> Decimal:
        """Return what the trip's own tolls earn from it."""
        found = done[at] = recurse(problem.graph, problem.trip(at), seconds)
        starts[toll_arcs.item(at)] -= 1  # Of several shortest paths, the recursion may start from another.
        starts[len(found.trace[0].tolls)] += 1
        return times(problem.demands[at], problem.network.amount(sum(found.tolls.values())))

    promise = problem.weights * problem.bounds / (1 + np.log2(np.maximum(toll_arcs, 1)) / 2)
    ranked, best = np.argsort(-promise, kind="stable"), Decimal(0)
    while times(_factor(starts), best) < problem.lp_bound:  # Nearly always, the first trip is enough.
        best = max(best, explore(ranked.item(len(done))))
    affordable = int(seconds / (SECONDS_PER_TRIP + SECONDS_PER_ARC * len(problem.network)))
    others = ranked[len(done) : affordable]
    # Going by destination grows each pair of trees once, however small the cache is.
    for at in others[np.argsort(problem.trips.destination[others], kind="stable")].tolist():
        if budget.spent():
            break
        explore(at)
    return done, starts


def _notes(recursions: list[Recursion], trips: int, tried_all: bool) -> list[Note]:
    skipped = []
    if len(recursions) < trips:
        skipped.append(f"ran on {len(recursions):,} of the {trips:,} commodities")
    if not all(each.complete for each in recursions):
        skipped.append("left some descendants unexplored")
    if not tried_all:
        skipped.append("did not try every commodity's own tolls on the others")
    if not skipped:
        return []
    text = f"To keep to its time, the paper's algorithm {', and '.join(skipped)}. Its guarantee still holds."
    return [Note.of("approximation_cut_short", text)]
