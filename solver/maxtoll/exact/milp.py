"""Running HiGHS on a MILP, under a budget, with news of each improvement."""

import math
from collections.abc import Callable, Mapping
from threading import Event, Lock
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
    """Return the solver's upper bound, or infinity if it has none. Raises SolverError if it fails.

    `start` gives every integer column or none: HiGHS would complete a partial start by a MILP of its
    own, and report that one's bounds as if they held for the whole. `on_pause` is called often with the
    bound so far, and stops the solver by returning True.
    """
    solver = highs.new_solver(mip_rel_gap=gap, mip_abs_gap=1e-9, **options)
    highs.load(solver, model.matrices())
    if start:
        columns, values = np.array(list(start), np.int32), np.array(list(start.values()))
        highs.require(solver.setSolution(len(start), columns, values), "the starting solution")
    failure: list[BaseException] = []
    ended, calling = Event(), Lock()

    def guarded(act: Callable[[Any], None]) -> Callable[[Any], None]:
        """No exception may unwind through the solver's frames, and a run left behind is not heard."""

        def call(event: Any) -> None:
            try:
                with calling:
                    if not (failure or ended.is_set()):
                        act(event)
            except BaseException as error:
                failure.append(error)
            if failure or ended.is_set():
                event.interrupt()

        return call

    def pause(event: Any) -> None:
        event.interrupt(on_pause(event.data_out.mip_dual_bound) or budget.spent())

    solver.cbMipInterrupt += guarded(pause)
    solver.cbMipImprovingSolution += guarded(lambda event: on_solution(np.array(event.data_out.mip_solution)))
    try:
        status = highs.run(solver, budget)
    finally:
        ended.set()
        with calling:  # Wait for a call that is under way.
            pass
    if failure:
        raise failure[0]
    if status not in _SOUND:  # The model always has a solution: nobody takes a toll arc.
        raise highs.SolverError(f"ended with the status {status}")
    if solver.getSolution().value_valid:
        on_solution(np.array(solver.getSolution().col_value))
    bound = float(solver.getInfo().mip_dual_bound)
    return bound if math.isfinite(bound) else math.inf
