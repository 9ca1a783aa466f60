"""A proof for tolls that many trips share. One trip's MILP is made and run here too."""

import math
from collections.abc import Callable

import numpy as np

from maxtoll.engine.highs import SolverError
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem
from maxtoll.exact.blocks import Block, preprocess
from maxtoll.exact.branching import branch, combinations
from maxtoll.exact.formulation import Formulation
from maxtoll.exact.milp import solve_milp
from maxtoll.exact.scaling import Scaling, padding, scaling_for
from maxtoll.messages import Note
from maxtoll.model.guarantee import SOLVER_TOLERANCE
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.jit import clock
from maxtoll.search.rounds import Search

# HiGHS needs about a gigabyte for a model this large, and minutes for its first bound.
MOST_NONZEROS = 1_000_000
# A model gets to the solver only if there is a second of time for so many of its nonzeros.
NONZEROS_PER_SECOND = 10_000
# The smallest trip, with one toll arc and two routes, takes this many.
NONZEROS_PER_TRIP = 20
# Up to so many combinations of routes, exact branching is about as quick as HiGHS, and leaves no gap.
FEW_COMBINATIONS = 2000
TOO_LARGE = Note.of("milp_too_large", "The MILP was too large for the time limit, so it was not run.")
TOO_UNEVEN = Note.of(
    "milp_too_uneven",
    "What the commodities can pay differs too widely for a proof in floating point, and an exact one did not "
    "end in time.",
)
# The search supplies good solutions, so the solver's own heuristics only cost time.
_TUNING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def solve_shared(problem: Problem, incumbent: Incumbent, search: Search, gap: float, budget: Budget) -> None:
    """Search, and then prove. Whatever time the proof leaves goes back to the search."""
    blocks = None
    if not search.is_city and NONZEROS_PER_TRIP * len(problem.payers) <= most_nonzeros(budget):
        search.run(budget.share(0.2), patience=5)
        blocks = None if incumbent.proof else list_routes(problem, incumbent, budget.share(0.25))
    if blocks is None and not incumbent.proof:
        incumbent.note(TOO_LARGE)
    if blocks is not None and not incumbent.proof:
        _prove_somehow(problem, blocks, incumbent, search, gap, budget)
    if not incumbent.proof:
        search.run(budget)


def _prove_somehow(
    problem: Problem, blocks: list[Block], incumbent: Incumbent, search: Search, gap: float, budget: Budget
) -> None:
    if combinations(blocks) <= FEW_COMBINATIONS:
        branch(problem, blocks, incumbent, gap, budget)
        return
    scaling = scaling_for(problem, blocks)
    suffices = scaling.left_out <= max(gap, float(SOLVER_TOLERANCE)) * float(incumbent.revenue) / 4
    formulation = formulate(problem, scaling, budget)
    if formulation is None:
        incumbent.note(TOO_LARGE)
        return
    prove(formulation, incumbent, search, gap, budget.share(1 if suffices else 0.4))
    if not (incumbent.proof or budget.spent()) and all(block.routes for block in blocks):
        branch(problem, blocks, incumbent, gap, budget.share(0.7))
    if not (incumbent.proof or suffices):
        incumbent.note(TOO_UNEVEN)


def most_nonzeros(budget: Budget) -> float:
    return min(MOST_NONZEROS, max(50_000, NONZEROS_PER_SECOND * budget.left()))


def list_routes(problem: Problem, incumbent: Incumbent, budget: Budget) -> list[Block] | None:
    """The trips' blocks, if there is time. Their own bounds add up to a tighter one than the LP's."""
    blocks = preprocess(problem, budget)
    if blocks is not None:
        bounds = {block.position: block.bound for block in blocks}
        incumbent.bound_exactly(problem.weighted([bounds.get(at, 0) for at in range(len(problem))]))
    return blocks


def formulate(problem: Problem, scaling: Scaling, budget: Budget) -> Formulation | None:
    """The MILP, if it is within reach."""
    formulation = Formulation(problem, scaling)
    return formulation if formulation.build(budget.share(0.25), most_nonzeros(budget)) else None


def prove(
    formulation: Formulation,
    incumbent: Incumbent,
    search: Search,
    gap: float,
    budget: Budget,
    meanwhile: Callable[[], None] | None = None,
) -> None:
    """Close the gap on HiGHS. `meanwhile` is called often, and may improve the incumbent itself."""
    scaled, reported = search.scaled, clock()

    def take_solution(solution: Floats) -> None:
        found = formulation.open_tolls(solution)
        taken = scaled.number_of[list(found)].astype(np.int64)
        tolls = scaled.ceiling.copy()
        tolls[taken] = np.array(list(found.values())) / scaled.unit
        # The solver's tolls are only as good as its tolerances, so the routes are priced again.
        settled = scaled.settle(tolls, taken, math.inf)
        search.polish(scaled.floats(settled.tolls) * (1 - 1e-7), Budget.of(1 + budget.left()))
        incumbent.offer(settled)

    def take_bound(bound: float) -> None:
        if math.isfinite(bound):
            incumbent.bound_by_milp(formulation.scaling.revenue_bound(bound, gap), gap)

    def pause(bound: float) -> bool:
        nonlocal reported
        if clock() > reported + 1:
            reported = clock()
            take_bound(bound)
        if meanwhile:
            meanwhile()
        return incumbent.proof is not None

    start = formulation.start_from(incumbent.pricing)
    # Under the gap by what is added to the solver's bound, and by a little more for rounding the tolls.
    added = padding(gap) + formulation.scaling.left_out / float(incumbent.revenue)
    solver_gap = gap / 4 if formulation.scaling.left_out and added > gap / 2 else max(0.0, gap - 1.3 * added)
    try:
        take_bound(solve_milp(formulation.model, start, solver_gap, budget, take_solution, pause, **_TUNING))
    except SolverError as error:
        incumbent.note(error.as_note())
