"""Steps, floors, groups, values of time and lost ties. test_mixed_rules.py holds them against an oracle."""

import json
import pickle
from decimal import Decimal

import highspy
import pytest
from msgspec.structs import replace

import maxtoll
from maxtoll import Arc, CheckError, Commodity, InputError, InputWarning, Instance, Network, generators
from maxtoll.checking.check import Checker
from maxtoll.formats.inspection import inspection_of
from maxtoll.formats.tabular.context import Understanding
from maxtoll.pricing import costs, market, trips
from maxtoll.pricing.price_list import price_list
from tests.support.batches import hard, town, with_rules
from tests.support.mixed import solved_case
from tests.support.soundness import tuned


def test_the_known_optima_are_reached(reference, tmp_path):
    cases = list(map(json.loads, (reference / "cases" / "posted.jsonl").read_text().splitlines()))
    for case in cases:
        (tmp_path / "case.json").write_text(json.dumps(case["instance"]))
        result = maxtoll.solve(
            maxtoll.read(tmp_path / "case.json"), toll_step=case["toll_step"], ties=case["ties"]
        )
        assert (result.name, result.outcome, result.revenue) == (
            result.name,
            "optimal",
            Decimal(str(case["optimum"])),
        )
    assert len(cases) == 48


def test_one_value_of_time_scales_the_optimum_and_keeps_the_guarantee():
    example = generators.worked_example()
    result = maxtoll.solve(Instance(example.network, [Commodity("s", "t", value_of_time=3)]))
    assert (result.revenue, result.approximation.alpha) == (27, 2)
    assert [node.revenue for node in result.trace] == [12, 21, 27]


def bridge(**rules):
    return Network.from_arcs([Arc("s", "t", 1, True, **rules), Arc("s", "t", 4)])


def test_a_result_says_who_pays_and_who_diverts():
    result = maxtoll.solve(
        Instance(bridge(), [("s", "t", 10, 1), ("s", "t", 6, 3)]), toll_step=1, ties="against"
    )
    assert [(c.value_of_time, c.paying, c.mean_toll, c.diverted) for c in result.classes] == [
        (1, 0, 0, 10),
        (3, 6, 8, 0),
    ]
    assert maxtoll.evaluate(result.instance, {0: 8}, scale="0.25").revenue == 32


def test_a_cap_on_one_arc_of_a_group_bounds_a_captive_trip_on_another():
    arcs = [Arc(1, 2, 1, True, 3, toll_group="g"), Arc(2, 3, 1, True, toll_group="g", toll_weight=2)]
    result = maxtoll.solve(Instance(Network.from_arcs(arcs), [(2, 3)]))
    assert (result.revenue, [(each.group, each.rate) for each in result.rates]) == (6, [("g", 3)])


@pytest.mark.parametrize(
    ("rules", "options", "complaint"),
    [
        ({"min_toll": "1.1", "max_toll": "1.4"}, {"toll_step": 0.5}, r"step 0.5 gives arc 0 \('s' to 't'\)"),
        ({"min_toll": 2, "max_toll": 1, "toll_group": "ring"}, {}, "group 'ring' has no common rate"),
        ({}, {"ties": "against"}, "needs a toll_step"),
        ({}, {"toll_step": 1, "subsidies": True}, "subsidies does not go with"),
    ],
)
def test_rules_that_cannot_be_met_are_named(rules, options, complaint):
    with pytest.raises(InputError, match=complaint):
        maxtoll.solve(Instance(bridge(**rules), [("s", "t")]), **options)


def test_the_check_refuses_a_toll_off_the_step_and_a_tie_that_was_lost():
    instance = Instance(bridge(), [("s", "t")])
    result = maxtoll.solve(instance, toll_step=1)
    for options, fault in (
        ({"toll_step": 2.0}, "multiple of the step"),
        ({"ties": "against"}, "not the one"),
    ):
        with pytest.raises(CheckError, match=fault):
            Checker(instance, replace(result.options, **options)).check(result)


@pytest.mark.parametrize("ending", ["json", "graphml"])
def test_the_rules_survive_a_file_and_a_pickle_and_other_formats_refuse_them(tmp_path, ending):
    instance = Instance(bridge(min_toll=1, toll_group="g", toll_weight="0.5"), [("s", "t", 2, "1.5")], "b")
    maxtoll.write(instance, tmp_path / f"b.{ending}")
    assert maxtoll.read(tmp_path / f"b.{ending}") == pickle.loads(pickle.dumps(instance)) == instance
    assert instance != Instance(instance.network, [("s", "t", 2)], "b")
    (_, _, _), (_, _, _, _, _) = instance.commodities[0], next(instance.network.arcs())
    with pytest.raises(InputError, match="netpricing cannot hold"):
        maxtoll.write(instance, tmp_path / "b.json", "netpricing")


@pytest.mark.slow
def test_another_solver_finds_the_optimum_in_the_mps_file_under_any_rule(tmp_path):
    compared = 0
    for case, optimum in map(solved_case, range(120)):
        if optimum and all(
            arc.cost == round(arc.cost, 1) < 100 and arc.toll_weight * 10 % 1 == 0 for arc in case.arcs
        ):
            maxtoll.write(maxtoll.solve(case.instance, "approx", **case.options), tmp_path / "case.mps")
            solver = highspy.Highs()
            solver.setOptionValue("output_flag", False)
            solver.readModel(str(tmp_path / "case.mps"))
            solver.run()
            assert solver.getObjectiveValue() == pytest.approx(float(optimum), 2e-4)
            compared += 1
    assert compared > 15


def test_the_check_works_out_a_classs_costs_itself(monkeypatch):
    honest = costs.costs_in_money
    for module in (costs, market, trips):
        monkeypatch.setattr(
            module, "costs_in_money", lambda network, value, scale: honest(network, value**2, scale)
        )
    with pytest.raises(CheckError, match="failed the independent check"):
        maxtoll.solve(Instance(generators.worked_example().network, [("s", "t", 1, 3)]))


def test_inspecting_heeds_values_of_time_and_the_caps_of_groups():
    arcs = [Arc(1, 2, 1, True, 3, toll_group="g"), Arc(2, 3, 1, True, toll_group="g", toll_weight=2)]
    for instance, bound in (
        (Instance(Network.from_arcs(arcs), [(2, 3)]), 6),
        (Instance(bridge(), [("s", "t", 1, 3)]), 9),
    ):
        seen = inspection_of(instance, Understanding())
        assert (seen.lp_bound, seen.captive.pairs) == (bound, 0)


def test_an_unused_arc_is_listed_at_about_the_least_toll_that_keeps_it_so():
    arcs = [(1, 2, 0, True), (1, 2, 1000), (3, 4, 0, True), (3, 4, 5), (3, 4, 3, True), (5, 6, 0, True)]
    result = maxtoll.solve(Instance(Network.from_arcs(arcs), [(1, 2), (3, 4), (5, 6, 10)]), skip_captive=True)
    rows = list(price_list(result.instance, result))
    assert [row["toll"] for row in rows] == [1000, 5, Decimal("2.01"), 0]
    assert [row["skipped_traffic"] for row in rows] == [0, 0, 0, 10]


def test_a_value_of_time_that_replaces_the_commodities_own_is_warned_of(tmp_path):
    maxtoll.write(Instance(bridge(), [("s", "t", 1, 1), ("s", "t", 1, 3)]), tmp_path / "b.json")
    with pytest.warns(InputWarning, match="replaces the values of time"):
        maxtoll.read(tmp_path / "b.json", value_of_time=2)


def test_the_classes_of_one_pair_get_jobs_of_different_names_and_count_once_as_captive():
    network = Network.from_arcs([("s", "t", 1, True)])
    instance = Instance(network, [("s", "t", 1, 1), ("s", "t", 1, 3)], "b")
    assert [each.name for each in instance.per_commodity()] == ["b:s->t@1", "b:s->t@3"]
    assert maxtoll.solve(instance, skip_captive=True).skipped == 1


def test_scaled_tolls_keep_to_their_floors_and_steps():
    instance = Instance(bridge(min_toll=2), [("s", "t")])
    tolls = [maxtoll.evaluate(instance, {0: 3}, toll_step=1, scale=by).tolls[0].toll for by in ("0.5", "1.5")]
    assert tolls == [2, 4]


def test_a_rate_can_be_for_a_mile_or_a_kilometre(tmp_path):
    (path := tmp_path / "links.csv").write_text("from,to,cost,toll,length\na,b,1,1,2640\na,b,4,0,\n")
    ends = {"origin": "a", "destination": "b", "cost_column": "cost"}
    for unit, weight in (("mile", "0.5"), ("km", "0.804672")):
        assert next(
            maxtoll.read(path, toll_per=unit, length_unit="foot", **ends).network.arcs()
        ).toll_weight == Decimal(weight)
    with pytest.raises(InputError, match="needs the unit of 'length'"):
        maxtoll.read(path, toll_per="mile", **ends)


@pytest.mark.parametrize(
    ("instance", "settings", "method", "gain"),
    [
        (hard, {}, "annealing", "1.3"),
        (town, {"ascent_part": 1}, "gradient ascent", "1.05"),
        (town, {"ascent_from": 10**6}, "annealing", "1.05"),
    ],
    ids=["population", "ascent", "large scale"],
)
def test_each_part_of_the_search_gains_under_rules(instance, settings, method, gain):
    ruled, options = with_rules(instance()), {"method": "search", "toll_step": 0.5, "ties": "against"}
    flat = maxtoll.solve(ruled, time_limit=1e-6, **options)
    result = tuned(**settings)(ruled, iterations=40, **options)
    assert result.revenue > Decimal(gain) * flat.revenue
    assert result.found_by == method
