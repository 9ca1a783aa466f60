"""Proofs, bounds and evaluations where numbers differ widely in size, or have many digits."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest
from scipy.optimize import linprog

import maxtoll
from maxtoll import Arc, Instance, Network, generators
from maxtoll.lp.rational_simplex import Tableau
from tests.support import oracle
from tests.support.batches import kinds_of_note
from tests.support.soundness import IN_FLOATS, PROVING_BY, false_claim, larger_case, uneven_case
from tests.support.strategies import instance_of, random_shared, random_uneven


@pytest.mark.slow
def test_instances_that_span_twelve_orders_of_magnitude_are_proved_at_their_optimum():
    for seed in range(150):
        instance, optimum = uneven_case(seed)
        result = maxtoll.solve(instance, iterations=seed % 2 * 40)
        assert (seed, result.outcome, false_claim(result, optimum)) == (seed, "optimal", None)


@pytest.mark.slow
@pytest.mark.parametrize("proof", IN_FLOATS)
def test_a_proof_in_floating_point_claims_nothing_false_about_them_and_says_why_it_fails(proof):
    endings = Counter()
    # On seed 2759, HiGHS passes over the optimum by 5e-7.
    for instance, optimum in (*map(uneven_case, (*range(150), 2759)), *map(larger_case, range(40))):
        result = PROVING_BY[proof](instance, iterations=0)
        assert false_claim(result, optimum) is None
        endings[result.proof or kinds_of_note(result)[-1]] += 1
    assert set(endings) <= {"bound", "enumeration", "milp", "milp_too_uneven"}
    assert endings["milp"] > max(20, endings["milp_too_uneven"])


def test_a_dummy_link_does_not_hide_the_ordinary_travellers():
    """Alone, each of the three pays 21, 6 and the whole dummy link. The first two share an arc."""
    arcs = [
        ("a", "b", 0, True),
        ("a", "b", 21),
        ("c", "a", 3),
        ("c", "b", 9),
        ("x", "y", 0, True),
        ("x", "y", 10**9),
    ]
    instance = Instance(Network.from_arcs(arcs), [("a", "b", 7), ("c", "b", 20), ("x", "y", "1e-7")])
    for solve, proof in ((maxtoll.solve, "enumeration"), (PROVING_BY["branch and cut"], "milp")):
        result = solve(instance, iterations=0)
        assert (result.proof, result.revenue) == (proof, 262)
        assert 262 <= result.upper_bound < 262.01


def test_where_no_proof_is_possible_the_result_says_why():
    arcs = [
        ("a", "b", 0, True),
        ("a", "b", 21),
        ("c", "a", 3),
        ("c", "b", 9),
        ("x", "y", 0, True),
        ("x", "y", 10**9),
    ]
    result = PROVING_BY["branch and cut"](
        Instance(Network.from_arcs(arcs), [("a", "b", 7), ("c", "b", 20), ("x", "y", "1e-6")])
    )
    assert (result.outcome, result.revenue) == ("feasible", 1162)
    assert [note.kind for note in result.note_details] == ["milp_too_uneven"]


@pytest.mark.parametrize("seed", range(40))
def test_the_exact_simplex_agrees_with_scipy(seed):
    draw, size = random.Random(seed), 4
    tableau, rows, limits = Tableau.box([9] * size), [], []
    while len(rows) < 12:
        rows.append([draw.randint(-2, 2) for _ in range(size)])
        limits.append(draw.randint(-3, 12))
        gain = [draw.randint(-3, 9) for _ in range(size)]
        theirs = linprog([-each for each in gain], rows, limits, bounds=(0, 9))
        assert tableau.restrict(rows[-1], limits[-1]) == theirs.success
        if not theirs.success:
            break
        value = tableau.maximize(gain)
        assert (
            value
            == sum(g * x for g, x in zip(gain, tableau.point(), strict=True))
            == pytest.approx(-theirs.fun)
        )


def with_long_costs(draw, arcs):
    return [(u, v, cost + Decimal(draw.randrange(10**25)).scaleb(-25), *rest) for u, v, cost, *rest in arcs]


@pytest.mark.parametrize("seed", range(20))
def test_tolls_found_on_rounded_costs_earn_their_revenue_on_the_costs_as_given(seed):
    draw = random.Random(seed)
    arcs, commodities = random_shared(draw, caps=True)
    arcs, commodities = with_long_costs(draw, arcs), commodities[: 1 + seed % 3]
    result = maxtoll.solve(instance_of(arcs, commodities), "exact" if seed % 2 else "approx")
    tolls = {toll.arc: toll.toll for toll in result.tolls}
    assert result.rounded_to
    assert result.revenue == oracle.revenue_under(oracle.exact(arcs), commodities, tolls)
    assert not result.proof or result.revenue >= oracle.shared_optimum(
        oracle.exact(arcs), commodities
    ) * Fraction("0.9998")


@pytest.mark.parametrize("seed", range(30))
def test_evaluate_is_exact_whatever_the_digits(seed):
    draw = random.Random(seed)
    arcs, commodities = random_uneven(draw)
    arcs = with_long_costs(draw, arcs) if seed % 2 else arcs
    instance = instance_of(arcs, commodities)
    # On the ties of an optimum, and the least bit to either side.
    hair = [Decimal(draw.choice(["0", "1e-40", "-1e-40"])) for _ in arcs]
    tolls = {
        each.arc: Fraction(each.toll)
        + Fraction(hair[each.arc]) * (0 < each.toll < (arcs[each.arc][4] or 10**18))
        for each in maxtoll.solve(instance, iterations=0).tolls
    }
    written = {arc: f"{int(toll * 10**40)}e-40" for arc, toll in tolls.items()}
    assert maxtoll.evaluate(instance, written).revenue == oracle.revenue_under(
        oracle.exact(arcs), commodities, tolls
    )


def test_costs_that_were_rounded_are_stored_and_written_whole(tmp_path):
    cost, cap = Decimal("0.12345678901234567890123"), Decimal("1.99999999999999999999999")
    instance = Instance(Network.from_arcs([("s", "t", cost, True, cap), ("s", "t", 1000)]), [("s", "t")])
    maxtoll.write(instance, tmp_path / "one.json")
    for network in (
        maxtoll.read(tmp_path / "one.json").network,
        Network.from_bytes(instance.network.to_bytes()),
    ):
        assert next(network.arcs()) == ("s", "t", cost, True, cap)
    assert 1.99 < maxtoll.solve(instance).revenue <= cap == maxtoll.evaluate(instance, {}).revenue


@pytest.mark.parametrize("skip_captive", [False, True])
def test_a_commodity_with_no_demand_makes_nothing_unbounded_or_unreachable(skip_captive):
    network = Network.from_arcs([("s", "t", 1, True), ("s", "t", 5), ("t", "u", 1, True)])
    idle = [("t", "u", 0), ("u", "s", 0)]
    result = maxtoll.solve(Instance(network, [("s", "t", 10), *idle]), skip_captive=skip_captive)
    assert (result.outcome, result.revenue, result.captive, result.skipped) == ("optimal", 40, (), 0)
    assert maxtoll.solve(Instance(network, idle[:1]), skip_captive=skip_captive).revenue == 0
    assert maxtoll.evaluate(result.instance, {0: 4}, skip_captive=skip_captive).stranded == ()


def test_an_optimum_that_no_decimals_can_give_is_not_claimed_and_the_note_says_why():
    """Arc 0 is paid only at its floor, where arc 1's toll would be a third."""
    arcs = [Arc(1, 2, 0, True, None, 1, "g", 3), Arc(3, 4, 0, True, toll_group="g"), (1, 2, 1)]
    result = maxtoll.solve(Instance(Network.from_arcs(arcs), [(1, 2)]))
    assert (result.revenue, result.upper_bound, kinds_of_note(result)) == (0, 1, ["optimum_not_decimal"])


def test_subsidies_are_priced_on_the_costs_as_given():
    arcs = [
        arc._replace(cost=arc.cost + Decimal(1 / 30)) for arc in generators.worked_example().network.arcs()
    ]
    result = maxtoll.solve(instance_of([*arcs, ("t", "s", 10**4)], [("s", "t")]), subsidies=True)
    optimum = oracle.optimum(oracle.exact(arcs), "s", "t", subsidies=True)
    assert (result.outcome, result.revenue, bool(result.rounded_to)) == ("optimal", optimum, True)
