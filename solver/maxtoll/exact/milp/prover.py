"""The path MILP, solved by HiGHS."""

import math

from maxtoll.exact.milp.formulation import Formulation
from maxtoll.exact.paths.exact_lists import exact_lists_of
from maxtoll.exact.scaled_prover import ScaledProver
from maxtoll.lp.milp import solve_in_steps
from maxtoll.methods.method import Steps
from maxtoll.model.numbers import Floats

# The search supplies good solutions, so the solver's own heuristics only cost time.
_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class PathMilp(ScaledProver):
    name = "path MILP"

    def steps(self) -> Steps:
        work, tuning = self.work, self.tuning
        lists = work.shared(exact_lists_of) if self.market.tariff.step else None
        gap = self.begin(list(lists.without_ties()) if lists else self.blocks)
        formulation, most_routes = (
            Formulation(self.scaling),
            math.inf if lists else tuning.most_routes_in_milp,
        )
        if not formulation.build(
            work.budget.share(0.25), tuning.nonzeros_within(work.budget.left()), most_routes
        ):
            return work.leave_out(
                "milp_too_large", "The MILP was too large for the time limit, so it was not run."
            )

        def take(solution: Floats, objective: float) -> None:
            self.take_tolls(formulation.open_tolls(solution), objective)

        if formulation.toll:
            start = formulation.start_from(self.incumbent.pricing)
            yield from solve_in_steps(
                formulation.model, start, work.budget, take, self.take_bound, mip_rel_gap=gap, **_OPTIONS
            )
