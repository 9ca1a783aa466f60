"""Which search and which proof to run on tolls that no rule binds."""

from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem
from maxtoll.exact.shared import solve_shared
from maxtoll.exact.single import solve_single
from maxtoll.options import Options
from maxtoll.runtime.budget import Budget
from maxtoll.search.rounds import Search


def improve(problem: Problem, incumbent: Incumbent, options: Options, budget: Budget) -> None:
    if options.method == "search":
        Search(problem, incumbent, options.seed, options.iterations).run(budget)
    elif len(problem) > 1:
        search = Search(problem, incumbent, options.seed, options.iterations)
        solve_shared(problem, incumbent, search, options.gap_for(len(problem)), budget)
    elif not options.subsidies:
        solve_single(problem, incumbent, options, budget)
    else:
        from maxtoll.exact.subsidies import solve_with_subsidies  # NetworkX is slow to import.

        if min(incumbent.pricing.tolls.values(), default=0) >= 0:
            # Only the tolls carry over from the search without subsidies: its bounds do not hold.
            without = Incumbent(incumbent.pricing, problem.lp_bound, problem.lp_bound)
            solve_single(problem, without, options, budget.share(0.2))
            incumbent.offer(without.pricing)
        if not incumbent.proof:
            solve_with_subsidies(problem, incumbent, options.gap_for(1), budget)
