"""Which methods run on a job, in what order, and how they share its time."""

from contextlib import ExitStack, closing
from functools import cache
from pkgutil import resolve_name
from typing import cast

from maxtoll.exact.scaled_prover import ROUTE_LISTS
from maxtoll.messages import Note
from maxtoll.methods.method import Prover, Work
from maxtoll.model.answer import Answer
from maxtoll.pipeline.turns import Turns
from maxtoll.pricing.incumbent import Bound
from maxtoll.runtime.clock import clock
from maxtoll.search.annealing import Annealing
from maxtoll.search.ascent import Ascent
from maxtoll.search.flat_toll import FlatToll


def improve(work: Work) -> None:
    """Raise the incumbent's revenue and lower its bound, until they meet or the budget ends."""
    budget, tuning, is_exact = work.budget, work.tuning, work.options.method == "exact"
    if work.incumbent.proof:
        return
    with ExitStack() as stack:
        kinds = [kind for kind in map(_named, tuning.provers) if is_exact or kind.part_of_search]
        kinds = [kind for kind in kinds if kind.takes_congestion or not work.options.congestion]
        provers = [stack.enter_context(closing(kind(work))) for kind in kinds]

        # 1. Most small instances end here.
        for prover in provers:
            if not work.is_over and prover.is_quick() and prover.applies():
                prover.run(budget.share(tuning.first_try_share).at_most(tuning.first_try_seconds))
        if work.incumbent.proof or budget.is_stopped() or not work.market.lp_bound:
            return

        # 2. A flat toll, even if the time is up, so that no answer is below it. Then the best single rate.
        FlatToll(work).run_to_the_end()
        for prover in provers:
            if prover.part_of_search and prover.applies():
                prover.run(budget.share(0.9))

        # 3. The search has a head start. Its other threads then go on to the end.
        ascent, annealing = Ascent(work), stack.enter_context(closing(Annealing(work)))
        if ascent.applies():
            ascent.take_a_step(budget.share(tuning.ascent_share))
        search = annealing if annealing.applies() else ascent
        head_start = tuning.head_start if work.options.iterations is None else tuning.iterated_head_start
        search.run(budget.share(head_start), until=search.is_slowing)

        # 4. The provers take turns with the search, which gets whatever time they leave.
        turns = Turns(work, has_threads=search.has_threads)
        while not work.is_over and (active := _whose_turn(provers)):
            started = clock()
            for prover in active:
                prover.run(budget.at_most(tuning.turn_seconds / len(active)))
            search.adopt_suggestions()
            with turns.after(active[0], clock() - started) as turn:
                search.run(turn)
        search.run(budget)
        search.explain_any_shortfall()


def resume(work: Work, previous: Answer) -> None:
    """Take over the bound of an earlier run, as exact only if its method is."""
    if (
        previous.upper_bound is not None
        and not work.options.congestion
        and work.incumbent.revenue < previous.upper_bound < work.market.lp_bound
    ):
        exact = [ROUTE_LISTS, *(kind.name for kind in map(_named, work.tuning.provers) if kind.is_exact)]
        bound = Bound(previous.upper_bound, previous.bounded_by or "an earlier run", work.options.gap or 0.0)
        work.incumbent.limit("enumeration" if bound.by in exact else "milp", bound)
    if previous.timings and previous.timings.improvement:
        text = "The job went on from its earlier tolls and bound. Its search and its proof started afresh."
        work.incumbent.note(Note.of("resumed", text))


@cache
def _named(name: str) -> type[Prover]:
    return cast(type[Prover], resolve_name(name))


def _whose_turn(provers: list[Prover]) -> list[Prover]:
    """The first that applies and has not ended, and those that run alongside it."""
    waiting = [each for each in provers if not each.has_ended]
    alongside = [each for each in waiting if each.runs_alongside() and each.applies()]
    leader = next((each for each in waiting if each not in alongside and each.applies()), None)
    return [leader, *alongside] if leader else alongside
