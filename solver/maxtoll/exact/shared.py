"""Which proof to run on tolls that many trips share, beside the search."""

from collections.abc import Callable

from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem
from maxtoll.exact.blocks import Block, preprocess
from maxtoll.exact.branching import branch, combinations
from maxtoll.exact.formulation import Formulation
from maxtoll.exact.proving import Prover
from maxtoll.exact.scaling import Scaling, scaling_for
from maxtoll.exact.turns import Turns
from maxtoll.messages import Note
from maxtoll.model.guarantee import SOLVER_TOLERANCE
from maxtoll.runtime.budget import Budget
from maxtoll.search.rounds import Search
from maxtoll.search.schedule import PATIENCE

# The search runs first, for HEAD_START of the time or until SHORT_PATIENCE runs out. With set iterations it
# gets ITERATED_HEAD_START, so that what the proof starts from does not depend on timing.
HEAD_START, ITERATED_HEAD_START, SHORT_PATIENCE = 0.05, 0.5, 5
# Branch and cut takes up to so many trips, past which its dense basis is slower than HiGHS's sparse one.
MOST_TRIPS = 200
# It takes up to so many routes, and only as many as can be listed in a small part of the time.
MOST_LISTED, LISTED_PER_SECOND = 250_000, 20_000
# HiGHS needs about a gigabyte for a model this large, and minutes for its first bound.
MOST_NONZEROS = 1_000_000
# A model gets to the solver only if there is a second of time for so many of its nonzeros.
NONZEROS_PER_SECOND = 10_000
# The smallest trip, with one toll arc and two routes, takes this many.
NONZEROS_PER_TRIP = 20
# Up to so many combinations of routes, exact branching is about as quick as any, and leaves no gap.
FEW_COMBINATIONS = 2000
TOO_LARGE = Note.of("milp_too_large", "The MILP was too large for the time limit, so it was not run.")
TOO_UNEVEN = Note.of(
    "milp_too_uneven",
    "What the commodities can pay differs too widely for a proof in floating point, and an exact one did not "
    "end in time.",
)


def solve_shared(problem: Problem, incumbent: Incumbent, search: Search, gap: float, budget: Budget) -> None:
    """The proof shares the search's first thread. Whatever time it leaves goes back to the search."""

    def prove(search_round: Callable[[float], bool]) -> None:
        head_start = budget.share(HEAD_START if search.iterations is None else ITERATED_HEAD_START)
        while not head_start.spent() and search_round(SHORT_PATIENCE):
            pass
        room = min(MOST_LISTED, LISTED_PER_SECOND * budget.left()) if len(problem.payers) <= MOST_TRIPS else 0
        blocks = None if incumbent.proof else list_routes(problem, incumbent, budget.share(0.25), int(room))
        if incumbent.proof:
            return
        if blocks is None:
            incumbent.note(TOO_LARGE)
        elif combinations(blocks) <= FEW_COMBINATIONS:
            branch(problem, blocks, incumbent, gap, budget)
        else:
            turns = Turns(
                incumbent, lambda: search_round(PATIENCE), budget, has_threads=len(search.chains) > 1
            )
            _prove_in_floats(problem, blocks, search, gap, turns, budget)

    if search.is_city or NONZEROS_PER_TRIP * len(problem.payers) > most_nonzeros(budget):
        incumbent.note(TOO_LARGE)
        search.run(budget)
    else:
        search.run(budget, beside=prove)


def _prove_in_floats(
    problem: Problem, blocks: list[Block], search: Search, gap: float, turns: Turns, budget: Budget
) -> None:
    """Exact branching takes over where the trips are too uneven for that."""
    scaling, incumbent = scaling_for(problem, blocks), search.incumbent
    suffices = scaling.left_out <= max(gap, float(SOLVER_TOLERANCE)) * float(incumbent.revenue) / 4
    prover = Prover(scaling, search, gap, turns.give_way, budget.share(1 if suffices else 0.4))
    if all(block.routes for block in blocks) and len(blocks) <= MOST_TRIPS:
        prover.by_cutting()
    elif formulation := formulate(problem, scaling, budget):
        prover.by_highs(formulation)
    else:
        incumbent.note(TOO_LARGE)
        return
    if all(block.has_few_routes for block in blocks) and not (incumbent.proof or budget.spent()):
        branch(problem, blocks, incumbent, gap, budget.share(0.7))
    if not (incumbent.proof or suffices):
        incumbent.note(TOO_UNEVEN)


def most_nonzeros(budget: Budget) -> float:
    return min(MOST_NONZEROS, max(50_000, NONZEROS_PER_SECOND * budget.left()))


def list_routes(problem: Problem, incumbent: Incumbent, budget: Budget, room: int = 0) -> list[Block] | None:
    """The trips' blocks, if there is time. Their own bounds add up to a tighter one than the LP's."""
    blocks = preprocess(problem, budget, room)
    if blocks is not None:
        bounds = {block.position: block.bound for block in blocks}
        incumbent.bound_exactly(problem.weighted([bounds.get(at, 0) for at in range(len(problem))]))
    return blocks


def formulate(problem: Problem, scaling: Scaling, budget: Budget) -> Formulation | None:
    """The MILP, if it is within reach."""
    formulation = Formulation(problem, scaling)
    return formulation if formulation.build(budget.share(0.25), most_nonzeros(budget)) else None
