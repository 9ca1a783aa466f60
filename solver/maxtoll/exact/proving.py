"""Closing the gap in floating point, by maxtoll's own branch and cut or by HiGHS."""

import math
from collections.abc import Callable

import numpy as np

from maxtoll.engine.highs import SolverError
from maxtoll.engine.incumbent import Incumbent
from maxtoll.exact.cutting.tree import Tree
from maxtoll.exact.formulation import Formulation
from maxtoll.exact.milp import solve_milp
from maxtoll.exact.scaling import Scaling, padding
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.clock import clock
from maxtoll.search.rounds import Search

# The tree closes this much more of the gap than it is asked to, which costs it next to nothing.
FREE_GAP = 1e-4
# Below this gap, it would chase its own rounding errors.
LEAST_GAP = 2e-7
# HiGHS's bound changes at every node, and each change is stored. It is taken once in so many seconds.
REPORTING = 1.0
# The search supplies good solutions, so the solver's own heuristics only cost time.
_TUNING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Prover:
    """Passes tolls and bounds between a solver and the incumbent.

    `meanwhile` is called often, and may improve the incumbent itself.
    """

    def __init__(
        self, scaling: Scaling, search: Search, gap: float, meanwhile: Callable[[], None], budget: Budget
    ) -> None:
        self.scaling, self.search, self.gap = scaling, search, gap
        self.meanwhile, self.budget = meanwhile, budget
        self.incumbent: Incumbent = search.incumbent
        # Under the gap by what is added to the solver's bound, and by a little more for rounding the tolls.
        added = padding(gap) + scaling.left_out / float(self.incumbent.revenue or self.incumbent.lp_bound)
        self.solver_gap = gap / 4 if scaling.left_out and added > gap / 2 else max(0.0, gap - 1.3 * added)

    def by_cutting(self) -> None:
        tree, incumbent = Tree(self.scaling, self._take_tolls), self.incumbent
        margin, known, bound = 1 + max(LEAST_GAP, self.solver_gap - FREE_GAP), None, math.inf
        steps = tree.steps()
        while not (incumbent.proof or self.budget.spent()):
            if incumbent.pricing is not known:
                known = incumbent.pricing
                tree.raise_floor(self.scaling.objective(known) * margin)
            is_over = next(steps, True)
            if tree.bound < bound:
                self._take_bound(bound := tree.bound)
            if is_over:
                return
            self.meanwhile()

    def by_highs(self, formulation: Formulation) -> None:
        reported = clock()

        def pause(bound: float) -> bool:
            nonlocal reported
            if clock() > reported + REPORTING:
                reported = clock()
                self._take_bound(bound)
            self.meanwhile()
            return self.incumbent.proof is not None

        def take_solution(solution: Floats) -> None:
            self._take_tolls(formulation.open_tolls(solution))

        model, start = formulation.model, formulation.start_from(self.incumbent.pricing)
        try:
            bound = solve_milp(model, start, self.solver_gap, self.budget, take_solution, pause, **_TUNING)
        except SolverError as error:
            self.incumbent.note(error.as_note())
        else:
            self._take_bound(bound)

    def _take_tolls(self, found: dict[int, float]) -> None:
        """A solver's tolls are only as good as its tolerances, so the routes are priced again."""
        scaled = self.search.scaled
        taken = scaled.number_of[list(found)].astype(np.int64)
        tolls = scaled.ceiling.copy()
        tolls[taken] = np.array(list(found.values())) / scaled.unit
        settled = scaled.settle(tolls, taken, math.inf)
        self.search.adopt(scaled.floats(settled.tolls), self.budget.less(-1))
        self.incumbent.offer(settled)

    def _take_bound(self, bound: float) -> None:
        if math.isfinite(bound):
            self.incumbent.bound_by_milp(self.scaling.revenue_bound(bound, self.gap), self.gap)
