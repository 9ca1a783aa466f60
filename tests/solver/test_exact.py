import random
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import maxtoll
from maxtoll import generators
from maxtoll.exact import prefix_search
from maxtoll.exact.paths import corridor
from maxtoll.methods.method import Prover
from tests.support import oracle
from tests.support.soundness import tuned
from tests.support.strategies import arc_lists, instance_of


def assert_matches_brute_force(arcs, last, zones=(), solve=maxtoll.solve, **options):
    result = solve(instance_of(arcs, [(0, last, 3)], zones), **options)
    arcs = oracle.exact(arcs)
    bound = oracle.lp_bound(arcs, 0, last, zones)
    if isinstance(bound, str):
        assert (result.outcome, result.revenue, result.lp_bound) == (bound, None, None)
        return
    optimum, first = oracle.optimum(arcs, 0, last, zones, options.get("subsidies")), result.approximation
    assert (result.outcome, result.revenue, result.lp_bound) == ("optimal", 3 * optimum, 3 * bound)
    assert 3 * bound / Fraction(first.alpha) <= first.revenue <= result.revenue <= result.lp_bound


@settings(max_examples=700)
@given(arc_lists())
def test_the_optimum_is_that_of_brute_force_and_the_guarantee_holds(case):
    assert_matches_brute_force(*case)


@pytest.mark.slow
@settings(max_examples=300)
@given(arc_lists(caps=True), st.sets(st.integers(0, 7), max_size=2))
def test_so_it_is_with_caps_and_zones(case, zones):
    assert_matches_brute_force(*case, [zone for zone in zones if zone <= case[1]])


@pytest.mark.slow
@settings(max_examples=200)
@given(arc_lists(caps=True, most_nodes=7))
def test_so_it_is_with_subsidies(case):
    assert_matches_brute_force(*case, subsidies=True)


def tangled(seed):
    """A recursive instance with arcs added at random, on which the bound seldom settles anything."""
    draw, base = random.Random(seed), generators.recursive(5, seed=seed)
    count = len(base.network.nodes)
    arcs = [tuple(arc) for arc in base.network.arcs()]
    arcs += [
        (*draw.sample(range(count), 2), draw.randint(0, 90), draw.random() < 0.6, None) for _ in range(7)
    ]
    return arcs, base.commodities[0].destination


@pytest.mark.parametrize("memo_bytes", [prefix_search.MEMO_BYTES, 600])
def test_the_prefix_search_is_right_where_it_has_work_to_do_even_with_a_full_memo(memo_bytes, monkeypatch):
    monkeypatch.setattr(prefix_search, "MEMO_BYTES", memo_bytes)
    for seed in range(40):
        assert_matches_brute_force(*tangled(seed), solve=tuned("PrefixSearch"), iterations=0)


def test_the_milp_takes_over_where_the_corridor_is_too_large(monkeypatch):
    monkeypatch.setattr(corridor, "MOST_ARCS", 0)
    for seed in range(8):
        assert_matches_brute_force(*tangled(seed), solve=tuned("PrefixSearch", "PathMilp"), iterations=0)


@pytest.mark.slow
def test_the_prefix_search_takes_turns_with_the_milp(monkeypatch):
    turns, run = [], Prover.run
    monkeypatch.setattr(Prover, "run", lambda self, turn: turns.append(self.name) or run(self, turn))
    solve = tuned("PrefixSearch", "PathMilp", first_try_seconds=0, turn_seconds=0.01)
    solve(generators.random_sat(12, 70, seed=1), iterations=0, time_limit=1)
    assert ("path MILP", "prefix search") in pairwise(turns)


def test_a_gap_ends_the_prefix_search_early():
    result = maxtoll.solve(generators.random_sat(40, 260, seed=1), gap=0.9)
    assert (result.outcome, result.gap > 0) == ("optimal", True)


def test_subsidies_lift_the_worked_example_to_its_bound():
    result = maxtoll.solve(generators.worked_example(), subsidies=True)
    assert (result.revenue, result.proof, result.approximation.revenue) == (10, "bound", 9)
    assert min(toll.toll for toll in result.tolls) < 0


def test_at_the_time_limit_the_best_answer_comes_with_a_valid_bound():
    result = maxtoll.solve(generators.random_sat(40, 260, seed=1), time_limit=0.3)
    assert (result.outcome, result.proof, result.ratio) == ("feasible", None, None)
    assert result.approximation.revenue <= result.revenue < result.upper_bound <= 3 * 260 - 2


def test_the_search_alone_improves_on_the_approximation_for_one_commodity():
    result = maxtoll.solve(generators.tight(16, shortcut=True), "search")
    assert (result.approximation.revenue, result.revenue, result.outcome) == (2, 5, "feasible")


def test_a_very_long_lead_in_does_not_hide_what_subsidies_earn():
    arcs = [("start", "s", 10**11), *generators.worked_example().network.arcs()]
    assert maxtoll.solve(instance_of(arcs, [("start", "t")]), subsidies=True).revenue == 10
