"""The path MILP, solved by HiGHS."""

import math

import numpy as np

from maxtoll.exact.milp.divided import LEAST_SHARE, DividedFormulation
from maxtoll.exact.milp.formulation import Formulation
from maxtoll.exact.paths.exact_lists import ExactLists, exact_lists_of
from maxtoll.exact.paths.route_program import Choice, RouteProgram
from maxtoll.exact.scaled_prover import ScaledProver
from maxtoll.lp.milp import InfeasibleError, solve_in_steps
from maxtoll.messages import Note
from maxtoll.methods.method import Steps
from maxtoll.model.numbers import Floats
from maxtoll.pricing.cautions import about_overflows
from maxtoll.runtime.budget import finished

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

    def applies(self) -> bool:
        if (
            (applies := super().applies())
            and self.market.network.limits
            and not self.work.shared(exact_lists_of)
        ):
            text = "Under limits a proof lists every route, and there were too many, or too little time."
            self.work.leave_out("milp_too_large", text)
            return False
        return applies

    def is_quick(self) -> bool:
        return bool(self.market.network.limits) and self.work.is_small

    def steps(self) -> Steps:
        work, tuning, limits = self.work, self.tuning, self.market.network.limits
        lists = work.shared(exact_lists_of) if self.market.tariff.step or limits else None
        gap = self.begin(list(lists.blocks()) if lists else self.blocks)
        formulation = (DividedFormulation if limits else Formulation)(self.scaling)
        most_routes = math.inf if lists else tuning.most_routes_in_milp
        if not formulation.build(
            work.budget.share(0.25), tuning.nonzeros_within(work.budget.left()), most_routes
        ):
            return work.leave_out(
                "milp_too_large", "The MILP was too large for the time limit, so it was not run."
            )

        def take(solution: Floats, objective: float) -> None:
            self.take_tolls(formulation.open_tolls(solution), objective)
            if lists and isinstance(formulation, DividedFormulation):
                self._take_division(lists, formulation, solution, objective)

        try:
            if formulation.toll:
                start, options = formulation.start_from(self.incumbent.pricing), {} if limits else _OPTIONS
                yield from solve_in_steps(
                    formulation.model, start, work.budget, take, self.take_bound, mip_rel_gap=gap, **options
                )
        except InfeasibleError:
            if not self.incumbent.pricing.excess:
                raise
            text = (
                "The limits cannot all be met. Under the nearest tolls found, "
                f"{about_overflows(self.market, self.incumbent.pricing)}."
            )
            self.incumbent.rule_out(self.name, Note.of("limits_infeasible", text))

    def _take_division(
        self, lists: ExactLists, formulation: DividedFormulation, solution: Floats, objective: float
    ) -> None:
        """Travellers divide only on an exact tie, so the tolls for the solution's routes are worked out
        exactly.
        """
        promised = objective * self.scaling.unit * self.scaling.demand_unit
        if self.market.tariff.step or float(self.incumbent.revenue) > promised * (1 - 1e-8):
            return
        trips = {position: trip for trip, position in enumerate(np.flatnonzero(self.market.can_pay).tolist())}
        chosen = [
            Choice(
                trips[position],
                route,
                round(lists.demands[trips[position]] * solution.item(share) / LEAST_SHARE),
            )
            for position, shares in formulation.shares.items()
            for route, share in zip(lists.routes[trips[position]], shares, strict=True)
            if solution[share] > LEAST_SHARE
        ]
        program = RouteProgram(lists)
        if best := finished(program.best_rates(program.box(), chosen), self.work.budget):
            self.offer_rates(
                {at: best[1][at] * lists.tick for each in chosen for at, _ in each.route.terms}, promised
            )
