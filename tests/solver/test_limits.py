"""Limits on traffic, with fixed costs and under congestion. `benchmarks.soundness limited` tries far more."""

import json
from collections import Counter
from fractions import Fraction

import pytest
from msgspec.structs import replace

import maxtoll
from maxtoll import Arc, CheckError, InputError, Instance, Network
from maxtoll.checking.check import verify
from maxtoll.search.view import View
from tests.support.batches import congested_town, kinds_of_note, town
from tests.support.congested import congested_case, equilibrium_of, express_lane, grid_of_tolls
from tests.support.mixed import INFEASIBLE, ranges_of, solved_case, verdict
from tests.support.soundness import tuned


def limited(instance, limit):
    arcs = [arc._replace(max_traffic=limit) if arc.toll else arc for arc in instance.network.arcs()]
    return Instance(Network.from_arcs(arcs), instance.commodities)


def test_travellers_on_a_tie_are_divided():
    result = maxtoll.solve(express_lane(max_traffic=30))
    assert (result.outcome, result.revenue, result.lp_bound) == ("optimal", 150, 500)
    assert sorted((route.arcs, route.demand) for route in result.routes) == [((0,), 30), ((1,), 70)]
    assert [(each.arc, each.traffic, each.shadow_price) for each in result.binding_limits] == [(0, 30, 5)]
    assert [(each.paying, each.diverted) for each in result.classes] == [(30, 70)]
    at_the_tie, below = (maxtoll.evaluate(result.instance, {0: toll}) for toll in (5, 4))
    assert (at_the_tie.revenue, at_the_tie.over_limit, below.revenue, below.over_limit) == (
        150,
        (),
        400,
        (0,),
    )


@pytest.mark.slow
def test_mixed_rules_with_limits_agree_with_trying_every_vertex():
    outcomes = Counter()
    for seed in range(70):
        case, optimum = solved_case(seed, limited=True)
        result, untruth = verdict(
            case, optimum, lambda *given, **options: maxtoll.solve(*given, **options, time_limit=5)
        )
        assert (seed, untruth) == (seed, None)
        if result:
            verify(case.instance, result)
            outcomes[result.outcome] += 1
    assert (
        outcomes["optimal"] + outcomes["infeasible"] > 0.9 * outcomes.total() and outcomes["infeasible"] > 5
    )


@pytest.mark.slow
@pytest.mark.parametrize("prover", ["PathMilp", "ForcedTraffic"])
def test_each_prover_alone_proves_limits_infeasible_and_only_those(prover):
    proved = 0
    for seed in range(80):
        case, optimum = solved_case(seed, limited=True)
        if optimum == INFEASIBLE or (optimum is not None and seed < 20):
            result = tuned(prover)(case.instance, iterations=0, **case.options)
            assert (result.revenue is None) >= (optimum == INFEASIBLE) >= (result.outcome == "infeasible")
            proved += result.outcome == "infeasible"
    assert proved > 5


def test_the_search_alone_comes_near_the_optima():
    cases = [
        each
        for seed in range(40)
        if (each := solved_case(seed, limited=True))[1] not in (None, INFEASIBLE, 0)
    ]
    shares = [
        Fraction(maxtoll.solve(case.instance, "search", iterations=100, **case.options).revenue or 0)
        / optimum
        for case, optimum in cases
    ]
    assert sum(shares) > 0.85 * len(shares)


def test_limits_that_cannot_be_met_give_no_revenue():
    lane = express_lane(max_traffic=30, max_toll=2)
    proved, unsolved = maxtoll.solve(lane), maxtoll.solve(lane, "approx")
    assert (proved.outcome, proved.revenue, proved.approximation, proved.tolls) == (
        "infeasible",
        None,
        None,
        (),
    )
    assert "100 travellers take arc 0 ('s' to 't'), where there is room for 30" in proved.notes[0]
    assert (unsolved.outcome, unsolved.revenue, kinds_of_note(unsolved)) == (
        "unsolved",
        None,
        ["limits_not_met"],
    )
    assert "arc 0 ('s' to 't') carries 100 against a limit of 30" in unsolved.notes[0]
    assert maxtoll.solve(lane, congestion=True).outcome == "unsolved"
    only_way = Instance(Network.from_arcs(list(lane.network.arcs())[:1]), lane.commodities)
    assert maxtoll.solve(only_way, congestion=True).outcome == "infeasible"
    assert (proved.prices(), maxtoll.traffic(lane, proved), "<svg" in proved._repr_html_()) == ({}, [], True)


@pytest.mark.parametrize(("step", "toll", "price"), [(None, 12.5, 5), (0.4, 12.8, None)])
def test_a_congested_lane_is_priced_up_to_its_limit(step, toll, price):
    """Revenue is x (20 - x / 4), whose slope at 30 is 5."""
    result = maxtoll.solve(express_lane(max_traffic=30), congestion=True, toll_step=step, ties="against")
    assert float(result.tolls[0].toll) == pytest.approx(toll, 1e-3)
    if price:
        assert result.binding_limits[0].shadow_price == pytest.approx(price, 0.1)


@pytest.mark.parametrize("seed", [seed for seed in range(12) if ranges_of(congested_case(seed))])
def test_congested_limits_hold_in_a_convex_solver(seed):
    case = congested_case(seed)
    limit = sum(trip[2] for trip in case.trips) / 8
    result = maxtoll.solve(limited(case.instance, limit), congestion=True, iterations=800, **case.options)
    tolled = [number for number, arc in enumerate(case.arcs) if arc.toll]
    grid = (equilibrium_of(case, tolls) for tolls in grid_of_tolls(case, 20, 36))
    best = max((revenue for traffic, revenue, _ in grid if traffic[tolled].max() <= limit), default=None)
    if best is not None or result.revenue is not None:
        assert equilibrium_of(case, result.prices())[0][tolled].max() <= float(limit) * 1.002
        assert float(result.revenue) >= 0.95 * (best or 0) - 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(("city", "congestion"), [(town, False), (congested_town, True)])
def test_shadow_prices_steer_the_ascent_to_the_limits(city, congestion, monkeypatch):
    instance, options = limited(city(), 300), {"congestion": congestion, "toll_step": 0.01, "iterations": 240}
    overloads, offer = [], View.offer

    def noting_the_overload(view, method, values):
        if method.name == "gradient ascent":
            overloads.append(view.assess(values[None])[1].sum())
        return offer(view, method, values)

    monkeypatch.setattr(View, "offer", noting_the_overload)
    result = maxtoll.solve(instance, "search", **options)
    afresh = maxtoll.evaluate(instance, result.prices(), congestion=congestion, equilibrium_gap=1e-9)
    assert afresh.over_limit == () and float(afresh.revenue) == pytest.approx(float(result.revenue), 1e-3)
    assert any(each.shadow_price for each in result.binding_limits)
    steered, overloads[:] = overloads[0], []
    for name in ("PRICE_PACE", "PENALTY"):
        monkeypatch.setattr(f"maxtoll.search.ascent.{name}", 0)
    maxtoll.solve(instance, "search", **options)
    assert overloads[0] > 2 * steered


def test_the_check_refuses_a_broken_limit_and_a_share_on_a_dearer_route():
    result = maxtoll.solve(express_lane(max_traffic=30))
    with pytest.raises(CheckError, match="above its limit"):
        verify(express_lane(max_traffic="29.999999999999999999"), result)
    with pytest.raises(CheckError, match="not the one that travellers take"):
        verify(express_lane(max_traffic=30, cost="9.999999999999999999"), result)
    with pytest.raises(CheckError, match="do not match"):
        verify(express_lane(), result)
    with pytest.raises(CheckError, match="can be priced"):
        verify(express_lane(), replace(result, outcome="infeasible", revenue=None, tolls=()))


def test_skipped_travellers_who_need_a_limited_arc_are_noted():
    arcs = [*express_lane().network.arcs(), Arc("t", "u", 1, True, max_traffic=2), Arc("t", "v", 1, True)]
    instance = Instance(Network.from_arcs(arcs), [("s", "t", 100), ("s", "u", 5), ("s", "v", 9)])
    result = maxtoll.solve(instance, skip_captive=True)
    assert kinds_of_note(result) == ["captive_skipped", "skipped_on_limited_arcs"]
    assert "5 travellers have no way but" in result.notes[1]


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: express_lane(max_traffic=-1), "arc 0: max_traffic is -1; it must be 0 or more"),
        (lambda: express_lane(max_traffic=1, toll=False), "arc 0: max_traffic is set on a toll-free arc"),
        (lambda: maxtoll.solve(express_lane(max_traffic=1), ties="against", toll_step=1), "need congestion"),
        (lambda: maxtoll.solve(express_lane(max_traffic=1), subsidies=True), "does not go with limits"),
        (lambda: maxtoll.evaluate(express_lane(max_traffic=1), {0: -1}), "subsidies do not go with"),
    ],
)
def test_refusals(act, message):
    with pytest.raises(InputError, match=message):
        act()


def test_the_reference_cases(reference, tmp_path):
    for case in map(json.loads, (reference / "cases/limits.jsonl").read_text().splitlines()):
        (file := tmp_path / "case.json").write_text(json.dumps(case["instance"]))
        result = maxtoll.solve(maxtoll.read(file), toll_step=case["toll_step"])
        expected = ("infeasible", None) if case["optimum"] is None else ("optimal", case["optimum"])
        assert (result.outcome, result.revenue) == expected, result.name
