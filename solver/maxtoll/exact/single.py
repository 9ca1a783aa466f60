"""The optimum for one commodity."""

from maxtoll.approximation.max_rev import max_rev
from maxtoll.approximation.trip_graph import trip_graph_of
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem
from maxtoll.exact.corridor import corridor_of, path_of
from maxtoll.exact.enumeration import Enumeration
from maxtoll.exact.proving import Prover
from maxtoll.exact.scaling import scaling_for
from maxtoll.exact.shared import SHORT_PATIENCE, TOO_LARGE, formulate, list_routes
from maxtoll.options import Options
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.clock import clock
from maxtoll.search.rounds import Search

# Seconds that enumeration has to itself. It ends nearly every case well within them.
HEAD_START = 0.5
# After HiGHS has run for so many seconds, enumeration runs for this share of that time.
MILP_TURN, ENUMERATION_SHARE = 0.05, 0.7


def solve_single(problem: Problem, incumbent: Incumbent, options: Options, budget: Budget) -> None:
    """Enumerate. If that takes long, the search and HiGHS join in, and the first proof wins."""
    graph, trip = problem.graph, problem.trip(0)
    # The optimum is a multiple of the grain, so a revenue from the search can be rounded down to one.
    floor = incumbent.pricing.paid[0] // graph.grain * graph.grain
    corridor = corridor_of(graph, trip, floor, budget.share(0.5))
    enumeration = None if corridor is None else Enumeration(corridor, floor, trip.lp_bound, graph.grain)

    def enumerate_within(allowed: Budget) -> None:
        if enumeration is None:
            return
        enumeration.raise_floor(incumbent.pricing.paid[0] // graph.grain * graph.grain)
        enumeration.run(allowed)
        if enumeration.toll_arcs and enumeration.revenue > incumbent.pricing.paid[0]:
            path = path_of(graph, trip, enumeration.toll_arcs)
            tolls = max_rev(trip_graph_of(graph, trip), path).tolls.tolist()
            incumbent.offer(
                problem.along(path, dict(zip(path[graph.tolled[path]].tolist(), tolls, strict=True)))
            )
        incumbent.bound_exactly(problem.weighted([enumeration.bound]))

    enumerate_within(budget.at_most(HEAD_START))
    if incumbent.proof or budget.spent():
        return
    search = Search(problem, incumbent, options.seed, options.iterations)
    search.run(budget.share(0.2), SHORT_PATIENCE)
    blocks = None if incumbent.proof else list_routes(problem, incumbent, budget.share(0.25))
    formulation = (
        formulate(problem, scaling_for(problem, blocks), budget) if blocks and not incumbent.proof else None
    )
    resumed = clock()

    def take_turn() -> None:
        nonlocal resumed
        if clock() > resumed + MILP_TURN:
            enumerate_within(budget.at_most(ENUMERATION_SHARE * (clock() - resumed)))
            resumed = clock()

    if formulation is not None and not incumbent.proof:
        Prover(formulation.scaling, search, options.gap_for(1), take_turn, budget).by_highs(formulation)
    if incumbent.proof:
        return
    enumerate_within(budget)
    if enumeration is None and formulation is None:
        incumbent.note(TOO_LARGE)
    if not incumbent.proof:
        search.run(budget)
