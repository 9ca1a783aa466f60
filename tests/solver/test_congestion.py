"""Equilibria and tolls under congestion, against formulas, a convex solver and published flows."""

from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from msgspec.structs import replace

import maxtoll
from maxtoll import Arc, CheckError, InputError, Instance, Network
from maxtoll.checking.check import verify
from maxtoll.model.routes import traffic_on
from maxtoll.options import Options
from maxtoll.pipeline.stages import Stages
from maxtoll.pricing.markets import market_for
from maxtoll.runtime.budget import Budget
from tests.support.batches import congested_town, kinds_of_note
from tests.support.congested import congested_case, equilibrium_of, express_lane, grid_of_tolls
from tests.support.mixed import ranges_of

CASES = [(seed, case) for seed in range(36) if ranges_of(case := congested_case(seed))]


def test_the_express_lane_has_the_optimum_of_its_formula():
    result = maxtoll.solve(express_lane(), congestion=True)
    (toll,), found = result.tolls, result.equilibrium
    assert [float(each) for each in (result.revenue, toll.toll, toll.traffic)] == pytest.approx(
        [400, 10, 40], 1e-3
    )
    assert (found.total_time, found.untolled_time) == pytest.approx((40 * 14 + 60 * 24, 1800), 1e-3)
    # Beckmann's objective is 2,250 with the lane closed, and 1,450 with no toll.
    assert (result.outcome, float(result.upper_bound)) == ("feasible", pytest.approx(800, 1e-5))
    assert (result.found_by, result.bounded_by, result.approximation.alpha) == (
        "gradient ascent",
        "Beckmann bound",
        None,
    )
    assert float(result.approximation.revenue) == pytest.approx(5 * 60) and result.trace
    assert (len(result.routes), sum(route.demand for route in result.routes)) == (2, 100)
    rows = maxtoll.traffic(result.instance, result)
    assert [row[name] for row in rows for name in ("traffic", "time", "load")] == pytest.approx(
        [40, 14, 0.4, 60, 24, 0.6], 1e-3
    )


def test_without_the_option_capacities_change_nothing_but_a_note():
    assert (result := maxtoll.solve(express_lane())).revenue == 500
    assert (result.equilibrium, result.notes) == (None, ())
    assert kinds_of_note(maxtoll.solve(express_lane(capacity=50))) == ["over_capacity"]
    assert (
        maxtoll.traffic(result.instance, result)[0].items() >= {"traffic": 100, "time": 10, "load": 1}.items()
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "case"), CASES[:24], ids=lambda each: each if isinstance(each, int) else "")
def test_no_tolls_beat_the_bound_and_a_convex_solver_finds_the_same_equilibrium(seed, case):
    result = maxtoll.solve(
        case.instance, congestion=True, equilibrium_gap=1e-10, iterations=300, seed=seed, **case.options
    )
    verify(case.instance, result)
    traffic, revenue, objective = equilibrium_of(case, result.prices())
    everyone, scale = float(sum(trip[2] for trip in case.trips)), float(result.upper_bound)
    tolled = [number for number, arc in enumerate(case.arcs) if arc.toll]
    assert np.array(traffic_on(result.routes, len(case.arcs)))[tolled] == pytest.approx(
        traffic[tolled], abs=2e-3 * everyone
    )
    paid_in_time = sum(route.revenue / route.value_of_time for route in result.routes)
    assert result.equilibrium.beckmann + float(paid_in_time) == pytest.approx(objective, 1e-7)
    assert float(result.revenue) == pytest.approx(revenue, abs=2e-3 * scale + 1e-9)
    best = max(equilibrium_of(case, tolls)[1] for tolls in grid_of_tolls(case, 20, 36))
    assert best <= scale * (1 + 1e-4) + 1e-6
    assert float(result.revenue) >= 0.98 * best - 1e-6


def test_each_class_of_a_toll_road_is_weighed_by_its_own_value_of_time():
    """The 60 who value time at 2 pay twice what the lane saves them, which is 20 - x / 4.

    So 40 should use it.
    """
    mixed = Instance(express_lane().network, [("s", "t", 60, 2), ("s", "t", 40, "0.1")])
    result = maxtoll.solve(mixed, congestion=True)
    assert float(result.revenue) == pytest.approx(800, 1e-5)
    assert [float(each.paying) for each in result.classes] == pytest.approx([0, 40], abs=0.1)


def test_routes_keep_out_of_zones_and_take_arcs_of_no_time():
    arcs = [
        ("s", "z", 0),
        ("z", "t", 0),
        ("s", "m", 0),
        Arc("m", "t", 1, capacity=10, bpr_alpha=1, bpr_beta=0.5),
        ("m", "t", 3),
    ]
    instance = Instance(
        Network.from_arcs(arcs, zones=["z"]), [("s", "t", 100), ("s", "z", 7), ("s", "s", 1), ("m", "t", 0)]
    )
    found = maxtoll.evaluate(instance, congestion=True, equilibrium_gap=1e-12)
    assert traffic_on(found.routes, 5) == pytest.approx([7, 0, 100, 40, 60])
    assert Counter(route.origin for route in found.routes) == {"s": 4, "m": 1}


def test_a_toll_arc_of_fixed_time_is_named_and_the_bound_can_prove_it():
    arcs = [Arc("s", "t", 1, True), Arc("s", "t", 4), Arc("t", "u", 1, capacity=10)]
    result = maxtoll.solve(Instance(Network.from_arcs(arcs), [("s", "u", 10)]), congestion=True)
    assert (result.outcome, result.proof, float(result.revenue)) == (
        "optimal",
        "bound",
        pytest.approx(30, 1e-4),
    )
    assert kinds_of_note(result) == ["traffic_not_unique"]


def test_high_loads_and_travellers_left_off_the_roads_are_noted():
    arcs = [*express_lane().network.arcs(), Arc("t", "u", 1, True)]
    instance = Instance(Network.from_arcs(arcs), [("s", "t", 1000), ("s", "u", 5)])
    result = maxtoll.solve(instance, "approx", congestion=True, skip_captive=True)
    assert kinds_of_note(result) == ["captive_skipped", "high_loads"]
    assert "off the roads" in result.notes[0] and "capacity_factor" in result.notes[1]
    assert maxtoll.solve(instance, congestion=True).outcome == "unbounded"


def test_an_equilibrium_that_is_stopped_states_the_gap_that_it_reached(monkeypatch):
    monkeypatch.setattr("maxtoll.pipeline.stages.GRACE_SECONDS", 0)
    result = maxtoll.solve(congested_town(), congestion=True, time_limit=1e-6)
    assert "gap_not_reached" in kinds_of_note(result) and 1e-4 < result.equilibrium.gap < 1
    assert result.outcome == "feasible" and result.revenue <= result.upper_bound
    verify(result.instance, result)


def test_a_gap_below_the_rounding_errors_ends_the_iterations():
    market = market_for(congested_town(), Options(congestion=True))
    (found := market.latest).settle(1e-30, Budget.of(100))
    assert found.gap < 1e-13


@pytest.mark.slow
def test_set_iterations_give_one_answer_on_any_threads_and_a_large_result_gets_its_routes_back():
    one, two = (
        maxtoll.solve(congested_town(), congestion=True, iterations=30, threads=each) for each in (1, 2)
    )
    assert (one.tolls, one.equilibrium) == (two.tolls, two.equilibrium) and one.found_by == "gradient ascent"
    routed = Stages(one.instance, one.options).with_routes(replace(one, routes=()))
    assert float(routed.revenue) == pytest.approx(float(one.revenue), 1e-3)
    verify(one.instance, replace(routed, gap=one.gap))


def test_unlisted_arcs_are_closed_or_free_and_no_tolls_are_all_zero():
    lane = express_lane(min_toll=1)
    traffic = [
        traffic_on(maxtoll.evaluate(lane, *tolls, congestion=True, **options).routes, 2)[0]
        for tolls, options in (([], {}), ([{}], {}), ([{}], {"unlisted": "free"}), ([{0: 5}], {"scale": 3}))
    ]
    assert traffic == pytest.approx([80, 0, 80, 20])


def moved(result, amount):
    """The same with some travellers moved out of the lane, and every sum made to agree."""
    other, lane = sorted(result.routes, key=lambda route: route.revenue)
    (toll,), left = result.tolls, lane.demand - amount
    routes = (
        replace(lane, demand=left, revenue=left * toll.toll),
        replace(other, demand=other.demand + amount),
    )
    x, y = float(left), float(100 - left)
    figures = {
        "total_time": x * (10 + x / 10) + y * (15 + 0.15 * y),
        "beckmann": 10 * x + x * x / 20 + 15 * y + 0.075 * y * y,
    }
    return replace(
        result,
        routes=routes,
        revenue=left * toll.toll,
        classes=(),
        tolls=(replace(toll, traffic=left, revenue=left * toll.toll),),
        equilibrium=replace(result.equilibrium, **figures),
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda result: moved(result, Decimal("0.01")), "the gap is given as"),
        (lambda result: replace(result, routes=result.routes[:1]), "do not match"),
        (lambda result: replace(result, routes=(*result.routes, result.routes[0])), "do not match"),
        (lambda result: replace(result, equilibrium=None), "does not suit"),
        (
            lambda result: replace(result, equilibrium=replace(result.equilibrium, total_time=1.0)),
            "total time",
        ),
        (lambda result: replace(result, outcome="optimal", proof="bound"), "too wide"),
    ],
)
def test_the_check_refuses_a_changed_equilibrium(change, message):
    result = maxtoll.solve(express_lane(), congestion=True, toll_step=1)
    verify(result.instance, moved(result, 0))
    with pytest.raises(CheckError, match=message):
        verify(result.instance, change(result))


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (express_lane(capacity=-1), {}, "arc 0: capacity is -1; it must be a number above 0"),
        (express_lane(capacity=0), {}, "arc 0: capacity is 0"),
        (express_lane(bpr_beta=-4), {}, "arc 0: bpr_beta is -4"),
        (express_lane(bpr_alpha="steep"), {}, "arc 0: bpr_alpha is 'steep'"),
        (maxtoll.generators.worked_example(), {}, "no arc has one"),
        (express_lane(), {"subsidies": True}, "subsidies does not go with congestion"),
    ],
)
def test_what_congestion_cannot_take_is_refused_only_under_congestion(instance, options, message):
    assert maxtoll.solve(instance, **options).outcome == "optimal"
    with pytest.raises(InputError, match=message):
        maxtoll.solve(instance, congestion=True, **options)


@pytest.mark.parametrize(
    ("name", "beckmann"),
    [("NineNode", 1820.426711), ("SiouxFalls", 4_231_335.287107), ("Anaheim", 1_286_032.171096)],
)
def test_published_equilibria(reference, name, beckmann):
    city = maxtoll.read(reference / f"data/tntp/{name}_net.tntp", toll_where="init_node=5")
    found = maxtoll.evaluate(city, congestion=True, equilibrium_gap=1e-12)
    assert found.equilibrium.beckmann == pytest.approx(beckmann, 1e-9)
    if name != "NineNode":
        rows = [line.replace(":", " ").split() for line in (reference / f"data/tntp/{name}_flow.tntp").open()]
        flows = [float(row[2]) for row in rows if row and row[0].isdigit()]
        assert traffic_on(found.routes, len(flows)) == pytest.approx(flows, abs=0.01)


@pytest.mark.parametrize(("kind", "least"), [(2, 221.9), (3, 231.5)])
def test_the_nine_node_example(reference, kind, least):
    city = maxtoll.read(reference / "data/tntp/NineNode_net.tntp", toll_where=f"link_type={kind}")
    assert least <= maxtoll.solve(city, congestion=True, iterations=500).revenue <= least + 0.1
