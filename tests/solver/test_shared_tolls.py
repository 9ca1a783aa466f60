import random
from decimal import Decimal

import pytest

import maxtoll
from maxtoll import Instance, Network, generators
from maxtoll.options import Options
from maxtoll.pipeline.stages import Stages
from tests.support import oracle
from tests.support.batches import hard
from tests.support.soundness import PROVING_BY
from tests.support.strategies import instance_of, random_shared


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_is_that_of_brute_force_by_every_proof(seed):
    arcs, commodities = random_shared(random.Random(seed), caps=seed % 3 == 0)
    instance, optimum = instance_of(arcs, commodities), oracle.shared_optimum(oracle.exact(arcs), commodities)
    assert float(maxtoll.solve(instance, "search", iterations=300).revenue) == pytest.approx(float(optimum))
    for solve in PROVING_BY.values():
        # With no search, the proof has to find the tolls as well as prove them.
        result = solve(instance, gap=0, iterations=0)
        assert result.outcome == "optimal"
        assert float(result.revenue) == pytest.approx(float(optimum), rel=1e-7)
        tolls = {toll.arc: toll.toll for toll in result.tolls}
        assert result.revenue == oracle.revenue_under(oracle.exact(arcs), commodities, tolls)


def test_optimal_tolls_can_be_halves_though_the_costs_are_whole():
    """Three travellers each cross two of three toll arcs in a ring, and can each pay 1."""
    arcs = []
    for k in range(3):
        arcs += [(f"a{k}", f"b{k}", 0, True), (f"b{k}", f"a{(k + 1) % 3}", 0), (f"o{k}", f"a{k}", 0)]
        arcs += [(f"b{(k + 1) % 3}", f"d{k}", 0), (f"o{k}", f"d{k}", 1)]
    result = maxtoll.solve(Instance(Network.from_arcs(arcs), [(f"o{k}", f"d{k}") for k in range(3)]))
    assert (result.revenue, [toll.toll for toll in result.tolls]) == (3, [Decimal("0.5")] * 3)


def test_a_seed_and_an_iteration_limit_make_the_search_reproducible():
    first, again, other = (maxtoll.solve(hard(), "search", seed=seed, iterations=150) for seed in (1, 1, 2))
    assert (first.tolls, first.routes) == (again.tolls, again.routes)
    assert first.tolls != other.tolls
    assert first.revenue > 2 * first.approximation.revenue


def test_the_history_only_ever_improves_and_ends_at_the_result():
    result = maxtoll.solve(generators.grid(5, 8, commodities=12, seed=3))
    revenues, bounds = (
        [getattr(step, name) for step in result.history] for name in ("revenue", "upper_bound")
    )
    assert (revenues, bounds) == (sorted(revenues), sorted(bounds, reverse=True))
    assert (revenues[0], revenues[-1], bounds[-1]) == (
        result.approximation.revenue,
        result.revenue,
        result.upper_bound,
    )
    assert sum(toll.revenue for toll in result.tolls) == result.revenue


CAPTIVE = Network.from_arcs([("a", "b", 1, True), ("a", "b", 4), ("b", "c", 1, True)])


def test_captive_pairs_are_named_and_can_be_left_out():
    instance = Instance(CAPTIVE, [("a", "c"), ("a", "b", 2)])
    result = maxtoll.solve(instance)
    assert (result.outcome, [(p.origin, p.destination) for p in result.captive]) == (
        "unbounded",
        [("a", "c")],
    )
    result = maxtoll.solve(instance, skip_captive=True)
    assert (result.revenue, result.skipped, [node.commodity for node in result.trace]) == (6, 1, [1])
    assert maxtoll.solve(Instance(CAPTIVE, [("a", "c")]), skip_captive=True).revenue == 0
    assert maxtoll.solve(Instance(CAPTIVE, [("a", "c"), ("c", "a")])).outcome == "unreachable"


@pytest.mark.parametrize("method", ["approx", "search", "exact"])
def test_a_cap_makes_captive_travellers_priceable_with_every_method(method):
    network = Network.from_arcs([("a", "b", 1, True), ("a", "b", 4), ("b", "c", 1, True, 2.5)])
    result = maxtoll.solve(Instance(network, [("a", "c"), ("b", "c", 2)]), method)
    assert (result.revenue, [(t.arc, t.toll, t.traffic) for t in result.tolls]) == (
        10.5,
        [(0, 3, 1), (2, 2.5, 3)],
    )


def test_one_trip_among_captives_goes_on_from_a_stored_answer():
    network = Network.from_arcs([*generators.worked_example().network.arcs(), ("x", "y", 1, True)])
    instance, options = Instance(network, [("s", "t"), *[("x", "y")] * 5000]), Options(skip_captive=True)
    stored = Stages(instance, options).approximate()
    assert stored.lacks_routes
    assert Stages(instance, options).improve(stored, 10).proof == "enumeration"


def test_subsidies_are_refused_for_shared_tolls():
    with pytest.raises(maxtoll.InputError, match="per_commodity"):
        maxtoll.solve(hard(), subsidies=True)


@pytest.mark.parametrize("seed", range(25))
def test_evaluating_given_tolls_agrees_with_brute_force(seed):
    draw = random.Random(seed)
    arcs, commodities = random_shared(draw, caps=True)
    tolls = {
        at: draw.randint(0, arc[4] or 8) for at, arc in enumerate(arcs) if arc[3] and draw.random() < 0.7
    }
    evaluation = maxtoll.evaluate(instance_of(arcs, commodities), tolls)
    assert evaluation.revenue == oracle.revenue_under(oracle.exact(arcs), commodities, tolls)


def test_under_given_tolls_captives_pay_any_price_or_are_stranded():
    instance = Instance(CAPTIVE, [("a", "c", 2), ("a", "b")])
    assert maxtoll.evaluate(instance, {0: 3, 2: 10**15}).revenue == 2 * 10**15 + 9
    evaluation = maxtoll.evaluate(instance, {0: 3})
    assert (evaluation.revenue, len(evaluation.stranded)) == (3, 1)
    with pytest.raises(maxtoll.InputError, match="arc 1 is not a toll arc"):
        maxtoll.evaluate(instance, {1: 3})
    assert maxtoll.evaluate(generators.worked_example(), {1: 1, 3: 8, 5: -6, 7: 7}).revenue == 10


@pytest.mark.parametrize("seed", range(4))
def test_a_huge_demand_that_cannot_pay_and_a_tolled_loop_change_nothing(seed):
    arcs, commodities = random_shared(random.Random(seed))
    plain = maxtoll.solve(instance_of(arcs, commodities))
    loops = [(node, node, 0, True, None) for node in range(4)]
    odd = instance_of([*arcs, *loops, ("x", "y", 1)], [*commodities, ("x", "y", 10**12)])
    for solve in PROVING_BY.values():
        assert solve(odd, iterations=0).revenue == plain.revenue
