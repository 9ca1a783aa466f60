"""Which methods run, what a result says of them, and what is left when time is short."""

from dataclasses import replace
from decimal import Decimal
from threading import Event

import pytest

import maxtoll
from maxtoll import Instance, Network, generators
from maxtoll.exact.branch_and_cut import tree
from maxtoll.methods.method import Prover
from maxtoll.methods.tuning import TUNING
from maxtoll.options import Options
from maxtoll.pipeline import turns
from maxtoll.pipeline.solving import solve_with
from maxtoll.pipeline.stages import Stages
from maxtoll.pricing.incumbent import REFUTED, Bound, Incumbent
from maxtoll.pricing.market import Pricing
from maxtoll.search.annealer import Annealer
from maxtoll.wording import in_words
from tests.support.batches import hard, kinds_of_note, town
from tests.support.soundness import tuned


class Oracle(Prover):
    name = "told the answer"

    def steps(self):
        self.offer_rates({0: 8.0, 1: 3.0, 2: 0.0, 3: 9.0}, 8210)
        yield self.bound_exactly(Decimal(8210))


def test_a_new_prover_needs_only_its_line_in_the_tuning():
    tuning = replace(TUNING, provers=(f"{__name__}.Oracle",))
    result = solve_with(maxtoll.read("examples/ring-road.csv"), Options(iterations=0), tuning=tuning)
    assert (result.proof, result.found_by, result.bounded_by) == ("enumeration", Oracle.name, Oracle.name)


def test_a_result_names_the_methods_behind_its_revenue_and_its_bound():
    example = generators.worked_example()
    found = [maxtoll.solve(example, "approx"), maxtoll.solve(example), maxtoll.solve(example, subsidies=True)]
    assert [(each.found_by, each.bounded_by) for each in found] == [
        ("approximation", "LP bound"),
        ("approximation", "prefix search"),
        ("subsidy MILP", "LP bound"),
    ]


@pytest.mark.parametrize("step", [None, 2])
def test_with_no_time_the_answer_is_still_as_good_as_a_flat_toll_and_says_so(step):
    result, arcs = (
        maxtoll.solve(hard(), time_limit=1e-6, toll_step=step),
        maxtoll.solve(hard(), "approx").prices(),
    )
    flat = max(maxtoll.evaluate(hard(), dict.fromkeys(arcs, toll)).revenue for toll in range(2, 60, 2))
    assert (result.found_by, result.revenue >= flat) == ("flat toll", True)
    assert "no_time_to_search" in kinds_of_note(result)


def test_iterations_that_the_clock_cuts_short_are_owned_up_to():
    assert "iterations_cut_short" in kinds_of_note(maxtoll.solve(hard(), iterations=10**7, time_limit=0.3))


@pytest.mark.slow
def test_a_large_instance_gets_no_proof_and_is_told_that_time_would_not_help():
    assert "whatever the time limit" in maxtoll.solve(town(), iterations=0).notes[-1]


def test_subsidies_that_the_method_cannot_use_are_pointed_out():
    assert kinds_of_note(maxtoll.solve(generators.worked_example(), "approx", subsidies=True)) == [
        "subsidies_unused"
    ]


def test_a_job_that_goes_on_keeps_its_exact_bound_exact():
    """The route lists leave a gap that a later run accepts."""
    parts = generators.worked_example(), maxtoll.read("examples/ring-road.csv")
    network = Network.from_arcs(arc for each in parts for arc in each.network.arcs())
    instance = Instance(network, [trip for each in parts for trip in each.commodities])
    first = tuned("PathMilp", most_nonzeros=120)(instance, iterations=50)
    assert (first.proof, first.bounded_by, kinds_of_note(first)) == (None, "route lists", ["milp_too_large"])
    later = Stages(instance, Options(gap=0.9), tuning=replace(TUNING, provers=())).improve(first, 5)
    assert (later.proof, later.upper_bound, later.bounded_by) == (
        "enumeration",
        first.upper_bound,
        "route lists",
    )
    assert kinds_of_note(later) == ["resumed"]


def test_on_one_thread_the_search_and_a_long_proof_take_turns(monkeypatch):
    stop, seen = Event(), []

    def noting(name, function):
        def call(*arguments, **options):
            if seen[-1:] != [name]:
                seen.append(name)
            if len(seen) == 5:
                stop.set()
            return function(*arguments, **options)

        return call

    monkeypatch.setattr(tree, "solve", noting("proof", tree.solve))
    monkeypatch.setattr(Annealer, "anneal", noting("search", Annealer.anneal))
    stages = Stages(hard(), Options(threads=1), stop, tuning=replace(TUNING, head_start=0))
    first = stages.approximate()
    result = stages.improve(first, 60)
    assert seen == ["proof", "search", "proof", "search", "proof"]
    assert first.revenue < result.revenue < result.upper_bound < first.upper_bound


def test_the_end_of_a_proof_is_forecast_from_how_its_bound_falls():
    falling = [(0.0, 200.0), (1.0, 140.0), (2.0, 130.0), (4.0, 120.0)]
    assert turns.seconds_to_close(falling, 100, 4) == pytest.approx(16)
    assert turns.seconds_to_close(falling[:2], 100, 1) == 0
    assert turns.seconds_to_close(falling, 100, 100) == float("inf")


@pytest.mark.parametrize("bound_first", [True, False])
def test_a_bound_below_a_known_revenue_is_no_proof(bound_first):
    def earning(revenue):
        return Pricing({}, Decimal(revenue), None, [], 0, None)

    incumbent = Incumbent(earning(50), "", Bound(Decimal(100), ""))
    steps = [
        lambda: incumbent.limit("milp", Bound(Decimal(70), "", 1e-4)),
        lambda: incumbent.offer(earning(80), ""),
    ]
    for step in steps if bound_first else steps[::-1]:
        step()
    assert (incumbent.proof, incumbent.bound.value, incumbent.notes) == (None, 100, [REFUTED])


def test_no_revenue_under_a_higher_bound_is_not_a_gap_of_0():
    network = Network.from_arcs([maxtoll.Arc("s", "t", 1, True, toll_weight=500), ("s", "t", 4)])
    result = maxtoll.solve(Instance(network, [("s", "t")]), "approx", toll_step=0.05)
    assert (result.revenue, result.upper_bound, result.gap) == (0, 3, None)
    assert "may be as high as 3." in in_words(result)[0]
    assert kinds_of_note(result) == ["step_too_large"]
