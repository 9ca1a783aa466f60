"""Running HiGHS on a MILP in steps, between which it stands still."""

import math
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import wait
from queue import SimpleQueue
from threading import Event, Semaphore
from typing import Any

import numpy as np

from maxtoll.lp import highs
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.threads import in_background

# HiGHS pauses this often. Its bound changes at every node and each is stored, so that is passed on less
# often.
STEP_SECONDS, BOUND_SECONDS = 0.02, 1.0
_SOUND = {"kOptimal", "kTimeLimit", "kInterrupt", "kHighsInterrupt"}


class InfeasibleError(highs.SolverError):
    """A failure, unless there are limits on traffic: with none, every toll at its highest is a solution."""


def solve_in_steps(
    model: highs.Model,
    start: Mapping[int, float],
    budget: Budget,
    on_solution: Callable[[Floats, float], None],
    on_bound: Callable[[float], None],
    **options: object,
) -> Generator[None, None, None]:
    """Pass on each better solution with its objective, and the upper bound.

    Raises SolverError if HiGHS fails. `start` gives every integer column or none: HiGHS would complete a
    partial start by a MILP of its own, and report that one's bounds as if they held for the whole.
    """
    solver, matrices = highs.new_solver(mip_abs_gap=1e-9, **options), model.matrices()
    highs.load(solver, matrices)
    if start:
        columns, values = np.array(list(start), np.int32), np.array(list(start.values()))
        highs.require(solver.setSolution(len(start), columns, values), "the starting solution")
    news, resumed, closed = SimpleQueue[Floats | float | None](), Semaphore(0), Event()
    budget, bound, stepped, reported = (
        budget._replace(abandoned=closed),
        math.inf,
        time.monotonic(),
        time.monotonic(),
    )

    def pause(event: Any) -> None:
        nonlocal stepped
        if time.monotonic() > stepped + STEP_SECONDS:
            news.put(float(event.data_out.mip_dual_bound))
            while not (budget.spent() or resumed.acquire(timeout=highs.POLL_SECONDS)):
                pass
            stepped = time.monotonic()
        event.interrupt(budget.spent())

    solver.cbMipInterrupt += pause
    solver.cbMipImprovingSolution += lambda event: news.put(np.array(event.data_out.mip_solution))
    running = in_background(lambda: highs.run(solver, budget))
    running.add_done_callback(lambda _: news.put(None))
    try:
        while (item := news.get()) is not None:
            if isinstance(item, np.ndarray):
                on_solution(item, float(matrices.gain @ item))
                continue
            bound = item
            if time.monotonic() > reported + BOUND_SECONDS:
                reported = time.monotonic()
                on_bound(bound)
            yield
            resumed.release()
        bound, status = math.inf, running.result()
        if status not in _SOUND:
            raise (InfeasibleError if status == "kInfeasible" else highs.SolverError)(
                f"ended with the status {status}"
            )
        if solver.getSolution().value_valid:
            on_solution(np.array(solver.getSolution().col_value), solver.getObjectiveValue())
        bound = float(solver.getInfo().mip_dual_bound)
    finally:
        closed.set()
        resumed.release()
        wait([running])
        on_bound(bound)
