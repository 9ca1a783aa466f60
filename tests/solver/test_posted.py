"""Steps, floors, groups, values of time and lost ties, against trying every price list."""

import json
import pickle
import random
from decimal import Decimal
from fractions import Fraction
from itertools import product

import pytest
from msgspec.structs import replace

import maxtoll
from maxtoll import Arc, CheckError, Commodity, InputError, Instance, Network, generators
from maxtoll.checking.posted import checker_for
from maxtoll.posted import improving

DEAREST = 14  # No trip below can pay more: the toll-free way costs 7 at most, and time is worth 2 at most.


def drawn(seed, *, one_rate=False):
    draw = random.Random(seed)
    arcs = [Arc(a, b, draw.randint(4, 7)) for a in range(4) for b in range(a + 1, 5) if b - a > 1 or seed % 2]
    arcs += [Arc(a, a + 1, 7) for a in range(4)]
    for _ in range(4 if one_rate else 3):
        tail, floor = draw.randrange(4), draw.choice([None, None, 1, "2.5"])
        arcs.append(
            Arc(
                tail, min(4, tail + draw.choice([1, 1, 2])), draw.choice([0, "0.5", 1]), True,
                draw.choice([None, None, 6, "9.5"]), floor,
                "g" if one_rate else draw.choice([None, None, "g"]), draw.choice([1, 1, 2, "1.5"]),
            )
        )  # fmt: skip
    pairs = [sorted(draw.sample(range(5), 2)) for _ in range(draw.randint(1, 5))]
    trips = [(*pair, draw.randint(1, 9), draw.choice([1, 1, "0.5", 2])) for pair in pairs]
    return Instance(Network.from_arcs(arcs), trips, f"drawn-{seed}")


def paths(arcs, node, goal):
    if node == goal:
        yield ()
    for number, arc in enumerate(arcs):
        if arc.tail == node and arc.head <= goal:
            yield from ((number, *rest) for rest in paths(arcs, arc.head, goal))


def brute_force(instance, step, ties):
    """The best revenue over every price list on the step, or None if the rules allow none."""
    arcs = list(instance.network.arcs())
    rates = {number: arc.toll_group or number for number, arc in enumerate(arcs) if arc.toll}
    options = []
    for rate in dict.fromkeys(rates.values()):
        mine = [number for number in rates if rates[number] == rate]
        lists = (
            {n: k * step * Fraction(arcs[n].toll_weight) for n in mine}
            for k in range(int(DEAREST / step) + 2)
        )
        options.append(
            [
                tolls
                for tolls in lists
                if all(
                    (arcs[n].min_toll or 0) <= toll <= (arcs[n].max_toll or 99) for n, toll in tolls.items()
                )
            ]
        )
    ways = []
    for trip in instance.commodities:
        shortest = {}
        for path in paths(arcs, *trip[:2]):
            taken, cost = tuple(n for n in path if n in rates), sum(Fraction(arcs[n].cost) for n in path)
            shortest[taken] = min(cost, shortest.get(taken, cost))
        ways.append([(Fraction(trip.value_of_time) * cost, taken) for taken, cost in shortest.items()])
    sign, best = 1 if ties == "against" else -1, None
    for chosen in product(*options):
        tolls, revenue = {n: toll for each in chosen for n, toll in each.items()}, 0
        for trip, known in zip(instance.commodities, ways, strict=True):
            priced = ((cost, sum(tolls[n] for n in taken)) for cost, taken in known)
            revenue += int(trip.demand) * sign * min((cost + paid, sign * paid) for cost, paid in priced)[1]
        best = max(revenue, best or 0)
    return best


def agree(instance, step, ties):
    optimum = brute_force(instance, Fraction(step), ties)
    if optimum is None:
        with pytest.raises(InputError, match="min_toll"):
            maxtoll.solve(instance, toll_step=step, ties=ties)
        return
    result = maxtoll.solve(instance, toll_step=step, ties=ties, time_limit=20)
    assert (instance.name, result.outcome, result.revenue) == (instance.name, "optimal", optimum)
    assert result.upper_bound >= optimum
    assert result.approximation.alpha is None
    assert maxtoll.evaluate(instance, result.prices(), ties=ties, toll_step=step).revenue == optimum
    checker_for(instance, result.options, reference=True).check(result)


@pytest.mark.parametrize("ties", ["for", "against"])
@pytest.mark.parametrize("way", ["boxes", "milp", "sweep"])
def test_each_proof_agrees_with_trying_every_price_list(way, ties, monkeypatch):
    if way == "milp":
        monkeypatch.setattr(improving, "FEW_BOXES", 0)
    for seed in range(25):
        agree(drawn(seed, one_rate=way == "sweep"), "0.5" if way == "sweep" else "1.5", ties)


@pytest.mark.parametrize("one_rate", [False, True])
def test_with_no_step_the_optimum_is_proved_and_is_no_less_than_on_any_step(one_rate):
    for seed in range(25):
        instance = drawn(seed, one_rate=one_rate)
        if (stepped := brute_force(instance, Fraction(1, 12 if one_rate else 1), "for")) is not None:
            result = maxtoll.solve(instance, time_limit=20, gap=0)
            assert (seed, result.outcome) == (seed, "optimal")
            assert result.upper_bound >= stepped * (1 - Fraction(1, 10**11))
            assert maxtoll.evaluate(instance, result.prices()).revenue == result.revenue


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
            checker_for(instance, replace(result.options, **options)).check(result)


@pytest.mark.parametrize("ending", ["json", "graphml"])
def test_the_rules_survive_a_file_and_a_pickle_and_other_formats_refuse_them(tmp_path, ending):
    instance = Instance(bridge(min_toll=1, toll_group="g", toll_weight="0.5"), [("s", "t", 2, "1.5")], "b")
    maxtoll.write(instance, tmp_path / f"b.{ending}")
    assert maxtoll.read(tmp_path / f"b.{ending}") == pickle.loads(pickle.dumps(instance)) == instance
    assert instance != Instance(instance.network, [("s", "t", 2)], "b")
    (_, _, _), (_, _, _, _, _) = instance.commodities[0], next(instance.network.arcs())
    with pytest.raises(InputError, match="mps cannot hold"):
        maxtoll.write(instance, tmp_path / "b.mps")
