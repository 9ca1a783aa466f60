"""Branch and cut, part by part, against SciPy's LP solver and HiGHS's own branch and bound."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linprog

import maxtoll
from maxtoll import generators
from maxtoll.exact.branch_and_cut import tree
from maxtoll.exact.branch_and_cut.bounding import dual_bound, fix_arc
from maxtoll.exact.branch_and_cut.cuts import separate
from maxtoll.exact.branch_and_cut.program import revised
from maxtoll.exact.branch_and_cut.simplex import solve
from maxtoll.exact.paths.blocks import list_blocks
from maxtoll.exact.scaling import scaling_for
from maxtoll.options import Options
from maxtoll.pricing.market import Market
from maxtoll.runtime.budget import Budget
from tests.support.batches import with_rules
from tests.support.soundness import PROVING_BY


def grid(seed):
    return generators.grid(5, 7, commodities=14, toll_share=0.3, seed=seed)


def root_of(seed):
    market = Market(grid(seed), Options())
    scaling = scaling_for(market, list_blocks(market, Budget.of(60), 1000))
    made = tree.SearchTree(scaling, scaling.toll_ranges(), print)
    return made._root.program, made._paths, made._gain


def matrix_of(program):
    rows, first = program.rows, program.first
    matrix = np.zeros((len(rows.trip), len(program.gain)))
    for row, trip in enumerate(rows.trip):
        sparse = slice(*rows.start[row : row + 2])
        matrix[row, rows.columns[sparse]] = rows.signs[sparse]
        matrix[row, first[trip] : first[trip + 1]] = rows.shares[slice(*rows.offset[row : row + 2])]
    return matrix


def by_scipy(program):
    matrix, trips, count = matrix_of(program), len(program.first) - 1, len(program.gain)
    bounds = np.column_stack([program.lower[:count], program.upper[:count]])
    zeros = np.zeros(len(matrix) - trips)
    found = linprog(-program.gain, matrix[trips:], zeros, matrix[:trips], np.ones(trips), bounds)
    return -found.fun if found.success else -math.inf


def dive(seed, steps):
    """Each program on a random way down the tree, before it is solved."""
    (program, paths, gain), random = root_of(seed), np.random.default_rng(seed)
    solve(program, 0.0)
    for step in range(steps):
        program = revised(program, separate(program, paths, 1e-6))
        if step > 2:
            column = random.integers(program.first[0], program.first[-1])
            trip, route = np.searchsorted(program.first, column, "right") - 1, program.route[column]
            for toll in paths.tolls[paths.start[route] : paths.start[route + 1]][:1]:
                fix_arc(program, paths, trip, toll, random.random() < 0.5)
        yield program, paths, gain


@pytest.mark.parametrize("seed", range(8))
def test_the_simplex_method_agrees_with_scipy_and_any_multipliers_give_a_bound(seed):
    random = np.random.default_rng(seed)
    for program, _, gain in dive(seed, 25):
        optimum, multipliers = by_scipy(program), solve(program, 0.0)
        bound = dual_bound(program, gain, multipliers, math.inf)
        if optimum <= 0:
            assert bound <= 1e-6
            break
        assert bound == pytest.approx(optimum, abs=1e-6)
        spoilt = multipliers * random.normal(1, 0.5, len(multipliers))
        assert dual_bound(program, gain, spoilt, math.inf) >= optimum - 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_no_cut_excludes_what_travellers_really_do(seed):
    random, checked = np.random.default_rng(seed), 0
    for program, paths, _ in dive(seed, 12):
        solve(program, 0.0)
        trips, matrix = len(program.first) - 1, matrix_of(program)
        count = program.first[0] - trips
        for _ in range(20):
            tolls = program.upper[:count] * np.minimum(1, 2 * random.random(count) ** 2)
            paid = np.array([tolls[paths.tolls[low:high]].sum() for low, high in pairwise(paths.start)])
            point = np.append(tolls, np.zeros(len(program.gain) - count))
            for trip, (low, high) in enumerate(pairwise(paths.first)):
                route = low + np.argmin(paths.length[low:high] + paid[low:high])
                point[count + trip], point[program.route == route] = paid[route], 1
                if route in program.route:
                    own = trips + np.flatnonzero(program.rows.trip[trips:] == trip)
                    assert (matrix[own] @ point <= 1e-9).all()
                    checked += len(own)
    assert checked > 1000


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_and_proves_the_same_optimum_as_highs(seed):
    instance = with_rules(grid(seed)) if seed % 2 else grid(seed)
    theirs = PROVING_BY["path MILP"](instance, gap=0, iterations=100)
    ours = PROVING_BY["branch and cut"](instance, gap=0, iterations=0)
    assert [(each.proof, each.bounded_by) for each in (ours, theirs)] == [
        ("milp", "branch and cut"),
        ("milp", "path MILP"),
    ]
    assert float(ours.revenue) == pytest.approx(float(theirs.revenue), rel=2e-6)


def test_a_simplex_method_that_goes_wrong_costs_the_proof_but_claims_nothing_false(monkeypatch):
    optimum, random = maxtoll.solve(grid(0)).revenue, np.random.default_rng(0)

    def faulty(program, floor):
        multipliers = solve(program, floor)
        return multipliers * random.normal(1, 0.3, len(multipliers))

    monkeypatch.setattr(tree, "solve", faulty)
    result = PROVING_BY["branch and cut"](grid(0), iterations=0, time_limit=1)
    assert (result.proof, result.upper_bound >= optimum) == (None, True)
    assert not result.note_details
