"""Branch and cut, part by part, against SciPy's LP solver and HiGHS's own branch and bound."""

import math
from itertools import pairwise
from threading import Event

import numpy as np
import pytest
from scipy.optimize import linprog

import maxtoll
from maxtoll import generators
from maxtoll.engine.problem import locate
from maxtoll.exact import shared, turns
from maxtoll.exact.blocks import preprocess
from maxtoll.exact.cutting import tree
from maxtoll.exact.cutting.bounding import dual_bound, insist
from maxtoll.exact.cutting.cuts import separate
from maxtoll.exact.cutting.program import revised
from maxtoll.exact.cutting.simplex import solve
from maxtoll.exact.scaling import scaling_for
from maxtoll.options import Options
from maxtoll.runtime.budget import Budget
from maxtoll.search.annealer import Annealer
from maxtoll.stages import Stages
from tests.support.batches import hard
from tests.support.soundness import proving_by


def grid(seed):
    return generators.grid(5, 7, commodities=14, toll_share=0.3, seed=seed)


def root_of(seed):
    problem = locate(grid(seed))
    made = tree.Tree(scaling_for(problem, preprocess(problem, Budget.of(60))), print)
    return made._root.program, made._menus, made._gain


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
    (program, menus, gain), random = root_of(seed), np.random.default_rng(seed)
    solve(program, 0.0)
    for step in range(steps):
        program = revised(program, separate(program, menus, 1e-6))
        if step > 2:
            column = random.integers(program.first[0], program.first[-1])
            trip, route = np.searchsorted(program.first, column, "right") - 1, program.route[column]
            for toll in menus.tolls[menus.start[route] : menus.start[route + 1]][:1]:
                insist(program, menus, trip, toll, random.random() < 0.5)
        yield program, menus, gain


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
    for program, menus, _ in dive(seed, 12):
        solve(program, 0.0)
        trips, matrix = len(program.first) - 1, matrix_of(program)
        count = program.first[0] - trips
        for _ in range(20):
            tolls = program.upper[:count] * np.minimum(1, 2 * random.random(count) ** 2)
            paid = np.array([tolls[menus.tolls[low:high]].sum() for low, high in pairwise(menus.start)])
            point = np.append(tolls, np.zeros(len(program.gain) - count))
            for trip, (low, high) in enumerate(pairwise(menus.first)):
                route = low + np.argmin(menus.length[low:high] + paid[low:high])
                point[count + trip], point[program.route == route] = paid[route], 1
                if route in program.route:
                    own = trips + np.flatnonzero(program.rows.trip[trips:] == trip)
                    assert (matrix[own] @ point <= 1e-9).all()
                    checked += len(own)
    assert checked > 1000


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_and_proves_the_same_optimum_as_highs(seed):
    with proving_by("HiGHS on routes"):
        theirs = maxtoll.solve(grid(seed), gap=0, iterations=100)
    with proving_by("branch and cut"):
        ours = maxtoll.solve(grid(seed), gap=0, iterations=0)
    assert (ours.proof, theirs.proof) == ("milp", "milp")
    assert float(ours.revenue) == pytest.approx(float(theirs.revenue), rel=2e-6)


def test_a_simplex_method_that_goes_wrong_costs_the_proof_but_claims_nothing_false(monkeypatch):
    optimum, random = maxtoll.solve(grid(0)).revenue, np.random.default_rng(0)

    def faulty(program, floor):
        multipliers = solve(program, floor)
        return multipliers * random.normal(1, 0.3, len(multipliers))

    monkeypatch.setattr(tree, "solve", faulty)
    with proving_by("branch and cut"):
        result = maxtoll.solve(grid(0), iterations=0, time_limit=2)
    assert result.upper_bound >= optimum
    assert not result.note_details


def test_on_one_thread_the_search_and_a_long_proof_take_turns(monkeypatch):
    stop, seen = Event(), []

    def noting(name, function):
        def call(*arguments):
            if seen[-1:] != [name]:
                seen.append(name)
            if len(seen) == 5:
                stop.set()
            return function(*arguments)

        return call

    monkeypatch.setattr(shared, "HEAD_START", 0)
    monkeypatch.setattr(tree, "solve", noting("proof", solve))
    monkeypatch.setattr(Annealer, "anneal", noting("search", Annealer.anneal))
    stages = Stages(hard(), Options(threads=1), stop)
    first = stages.approximate()
    result = stages.improve(first, 60)
    assert seen == ["proof", "search", "proof", "search", "proof"]
    assert first.revenue < result.revenue < result.upper_bound < first.upper_bound


def test_the_end_of_a_proof_is_forecast_from_how_its_bound_falls():
    falling = [(0.0, 200.0), (1.0, 140.0), (2.0, 130.0), (4.0, 120.0)]
    assert turns.seconds_to_close(falling, 100, 4) == pytest.approx(16)
    assert turns.seconds_to_close(falling[:2], 100, 1) == 0
    assert turns.seconds_to_close(falling, 100, 100) == math.inf
