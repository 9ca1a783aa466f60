"""A proof by MILP, for one trip or for many that share their tolls."""

import math
from collections.abc import Callable

import numpy as np

from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem
from maxtoll.exact.formulation import Formulation, preprocess
from maxtoll.exact.milp import solve_milp
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.jit import clock
from maxtoll.search.annealer import Search

# HiGHS needs about a gigabyte for a model this large, and minutes for its first bound.
MOST_NONZEROS = 1_000_000
# A model gets to the solver only if there is a second of time for so many of its nonzeros.
NONZEROS_PER_SECOND = 10_000
TOO_LARGE = "The MILP was too large for the time limit, so it was not run."
# The search supplies good solutions, so the solver's own heuristics only cost time.
_TUNING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def formulate(problem: Problem, incumbent: Incumbent, search: Search, budget: Budget) -> Formulation | None:
    """The MILP, if it is within reach. Listing the routes tightens the bound either way."""
    most_nonzeros = min(MOST_NONZEROS, max(50_000, NONZEROS_PER_SECOND * budget.left()))
    budget = budget.share(0.25)
    blocks = preprocess(problem, budget)
    if blocks is None:
        return None
    bounds = {block.position: block.bound for block in blocks}
    incumbent.bound_exactly(problem.weighted(bounds.get(at, 0) for at in range(len(problem.trips))))
    # The solver's tolerances are absolute, so the objective is scaled to a size that suits them.
    unit = search.market.unit
    lp_bound = float(problem.lp_bound.scaleb(problem.network.scale)) / unit
    formulation = Formulation(problem, blocks, unit, lp_bound / 1000)
    return formulation if formulation.build(budget, most_nonzeros) else None


def prove(
    formulation: Formulation,
    incumbent: Incumbent,
    search: Search,
    gap: float,
    budget: Budget,
    meanwhile: Callable[[], None] | None = None,
) -> None:
    """Close the gap on HiGHS. `meanwhile` is called often, and may improve the incumbent itself."""
    market, reported = search.market, clock()

    def take_solution(solution: Floats) -> None:
        found = formulation.open_tolls(solution)
        taken = market.number_of[list(found)].astype(np.int64)
        tolls = market.ceiling.copy()
        tolls[taken] = np.array(list(found.values())) / market.unit
        # The solver's tolls are only as good as its tolerances, so the routes are priced again.
        settled = market.settle(tolls, taken, math.inf)
        search.polish(market.floats(settled.tolls) * (1 - 1e-7), Budget.of(1 + budget.left()))
        incumbent.offer(settled)

    def take_bound(bound: float) -> None:
        if math.isfinite(bound) and not incumbent.refuted:
            incumbent.bound_by_milp(formulation.revenue(bound), gap)

    def pause(bound: float) -> bool:
        nonlocal reported
        if clock() > reported + 1:
            reported = clock()
            take_bound(bound)
        if meanwhile:
            meanwhile()
        return incumbent.proof is not None

    start = formulation.start_from(incumbent.pricing)
    # A shade under the gap, since the exact revenue can be a shade under the solver's objective.
    solver_gap = max(0.0, gap - 1e-6)
    take_bound(solve_milp(formulation.model, start, solver_gap, budget, take_solution, pause, **_TUNING))


def solve_shared(
    problem: Problem, incumbent: Incumbent, search: Search, iterations: int | None, gap: float, budget: Budget
) -> None:
    search.run(budget.share(0.2), iterations, patience=5)
    if incumbent.proof:
        return
    formulation = formulate(problem, incumbent, search, budget)
    if formulation is None:
        incumbent.notes.append(TOO_LARGE)
        search.run(budget, iterations)
    elif not (incumbent.proof or budget.spent()):
        prove(formulation, incumbent, search, gap, budget)
