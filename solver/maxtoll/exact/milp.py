"""Running HiGHS on a MILP, under a budget, with news of each improvement."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from maxtoll.engine import highs
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget

_SOUND = {"kOptimal", "kTimeLimit", "kInterrupt", "kHighsInterrupt"}


def solve_milp(
    model: highs.Model,
    start: Mapping[int, float],
    gap: float,
    budget: Budget,
    on_solution: Callable[[Floats], None],
    on_pause: Callable[[float], bool],
    **options: object,
) -> float:
    """Return the solver's upper bound, or infinity if it has none.

    `start` gives every integer column or none: HiGHS would complete a partial start by a MILP of its
    own, and report that one's bounds as if they held for the whole. `on_pause` is called often with the
    bound so far, and stops the solver by returning True.
    """
    solver = highs.new_solver(mip_rel_gap=gap, mip_abs_gap=1e-9, **options)
    highs.load(solver, model.matrices())
    if start:
        solver.setSolution(len(start), np.array(list(start), np.int32), np.array(list(start.values())))
    failure: list[BaseException] = []

    def guarded(act: Callable[[Any], None]) -> Callable[[Any], None]:
        """An exception must not unwind through the solver's own frames."""

        def call(event: Any) -> None:
            try:
                if not failure:
                    act(event)
            except BaseException as error:
                failure.append(error)
            if failure:
                event.interrupt()

        return call

    def pause(event: Any) -> None:
        event.interrupt(on_pause(event.data_out.mip_dual_bound) or budget.spent())

    solver.cbMipInterrupt += guarded(pause)
    solver.cbMipImprovingSolution += guarded(lambda event: on_solution(np.array(event.data_out.mip_solution)))
    highs.set_options(solver, time_limit=budget.left())
    solver.run()
    if failure:
        raise failure[0]
    if solver.getSolution().value_valid:
        on_solution(np.array(solver.getSolution().col_value))
    bound = float(solver.getInfo().mip_dual_bound)
    return bound if highs.status_of(solver) in _SOUND and math.isfinite(bound) else math.inf
