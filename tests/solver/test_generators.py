import random
from itertools import product

import pytest

import maxtoll
from maxtoll import generators


@pytest.mark.parametrize("k", range(1, 65))
def test_the_tight_family_shows_the_papers_gaps(k):
    alpha = maxtoll.alpha(k)
    result = maxtoll.solve(generators.tight(k))
    assert (result.approximation.revenue, result.revenue, result.outcome) == (2, 2, "optimal")
    assert (result.lp_bound / result.revenue, len(result.trace)) == (alpha, 2 * k - 1)
    result = maxtoll.solve(generators.tight(k, shortcut=True))
    assert (result.approximation.revenue, result.revenue, result.outcome) == (
        2,
        max(2, 2 * alpha - 1),
        "optimal",
    )


def test_the_reduction_earns_3m_minus_2_exactly_when_the_formula_is_satisfiable():
    draw, seen = random.Random(1), set()
    for _ in range(60):
        variables = range(1, draw.randint(3, 5) + 1)
        clauses = [
            [draw.choice((-1, 1)) * x for x in draw.sample(variables, 3)] for _ in range(draw.randint(2, 32))
        ]

        def satisfies(values, clauses=clauses):
            return all(any(values.get(abs(x)) == (x > 0) for x in clause) for clause in clauses)

        truths = product([False, True], repeat=len(variables))
        satisfiable = any(satisfies(dict(zip(variables, values, strict=True))) for values in truths)
        result = maxtoll.solve(generators.sat(clauses))
        assert result.outcome == "optimal"
        assert (result.revenue == 3 * len(clauses) - 2) == satisfiable
        assert satisfies(generators.assignment(result) or {}) == satisfiable
        seen.add(satisfiable)
    assert seen == {True, False}


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: generators.grid(5, 6, seed=seed),
        lambda seed: generators.delaunay(30, seed=seed),
        lambda seed: generators.voronoi(30, seed=seed),
    ],
)
def test_planar_families_are_seeded_drawable_and_have_no_captives(make):
    instance = make(1)
    assert instance == make(1) != make(2)
    assert (len(instance.network.coordinates), len(instance.commodities), instance.tags["seed"]) == (
        30,
        30,
        1,
    )
    assert maxtoll.solve(instance, "approx").lp_bound > 0


def test_the_recursive_family_recurses_and_often_misses():
    results = [maxtoll.solve(generators.recursive(12, seed=seed)) for seed in range(50)]
    assert {result.size.toll_arcs for result in results} == {12}
    assert sum(result.approximation.calls >= 5 for result in results) >= 45
    assert sum(result.missed for result in results) >= 10


def test_a_size_out_of_range_is_refused():
    with pytest.raises(maxtoll.InputError, match="k: 0 is not between 1"):
        generators.tight(0)
