"""Linear models, and HiGHS set up to solve them on one thread."""

from collections.abc import Iterable, Mapping
from concurrent.futures import wait
from typing import Any, NamedTuple

import numpy as np

from maxtoll.messages import Note
from maxtoll.model.numbers import Floats, Ids
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.threads import in_background, left_behind

INF = float("inf")
# How often the budget is looked at, and how long after its end HiGHS may take to stop.
POLL_SECONDS, GRACE_SECONDS = 0.1, 1.0
_ROW_WISE, _MAXIMIZE = 2, -1


class Matrices(NamedTuple):
    """Maximize `gain . x` within the bounds, with each row's sum within its own."""

    gain: Floats
    lower: Floats
    upper: Floats
    integer: Ids
    row_lower: Floats
    row_upper: Floats
    row_start: Ids
    columns: Ids
    values: Floats


class Model:
    """Collects a model a column and a row at a time."""

    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[float, float, int]] = []
        self._entries: list[int] = []
        self._values: list[float] = []

    def column(self, lower: float, upper: float, gain: float = 0.0, *, integer: bool = False) -> int:
        self._columns.append((gain, lower, upper, integer))
        return len(self._columns) - 1

    def row(self, terms: Iterable[tuple[int, float]], lower: float = -INF, upper: float = INF) -> None:
        """`terms` are (column, coefficient), with no column twice."""
        self._rows.append((lower, upper, len(self._entries)))
        for column, value in terms:
            if value:
                self._entries.append(column)
                self._values.append(value)

    def conserve_flow(
        self, outflows: Mapping[int, list[tuple[int, float]]], origin: int, destination: int
    ) -> None:
        """Rows that send one unit from `origin` to `destination`, given each node's net outflow."""
        for node, terms in outflows.items():
            supply = (node == origin) - (node == destination)
            self.row(terms, supply, supply)

    @property
    def nonzeros(self) -> int:
        return len(self._entries)

    def matrices(self) -> Matrices:
        gain, lower, upper, integer = np.array(self._columns, np.float64).reshape(-1, 4).T.copy()
        row_lower, row_upper, start = np.array(self._rows, np.float64).reshape(-1, 3).T.copy()
        return Matrices(
            gain, lower, upper, integer.astype(np.int32), row_lower, row_upper,
            start.astype(np.int32), np.array(self._entries, np.int32), np.array(self._values),
        )  # fmt: skip


class SolverError(Exception):
    """HiGHS failed, or did not stop in time. The job goes on without it, and says so."""

    def as_note(self) -> Note:
        return Note.of("solver_failed", f"HiGHS {self}, so the result may be less good than it could be.")


def new_solver(**options: object) -> Any:
    """One thread, because a process that forks after a threaded solve hangs."""
    import highspy

    solver = highspy.Highs()
    set_options(solver, output_flag=False, threads=1, **options)
    return solver


def run(solver: Any, budget: Budget) -> str:
    """Solve within the budget, and return the model's status.

    HiGHS runs in a thread of maxtoll's own, for two reasons. Each thread has a scheduler whose size the
    first run fixes, so the caller's own use of HiGHS neither disturbs this nor is disturbed. And a run that
    ignores its limit can be left behind. Its solver must not be used again.
    """
    # HiGHS counts its limit from the solver's creation, over all runs.
    set_options(solver, time_limit=solver.getRunTime() + budget.left())
    running = in_background(solver.run)
    try:
        while not (budget.spent() or wait([running], POLL_SECONDS).done):
            pass
        wait([running], GRACE_SECONDS)
    finally:
        if not running.done():
            left_behind.append(running)
    if not running.done():
        raise SolverError("did not stop at the time limit")
    status = str(solver.getModelStatus().name)
    require(running.result(), f"to solve the model ({status})")
    return status


def set_options(solver: Any, **options: object) -> None:
    for name, value in options.items():
        require(solver.setOptionValue(name, value), f"option {name}")


def load(solver: Any, model: Matrices) -> None:
    status = solver.passModel(
        len(model.gain), len(model.row_lower), len(model.values), _ROW_WISE, _MAXIMIZE, 0.0,
        model.gain, model.lower, model.upper, model.row_lower, model.row_upper,
        model.row_start, model.columns, model.values, model.integer,
    )  # fmt: skip
    require(status, "the model")


def require(status: Any, what: str) -> None:
    """HiGHS reports a refusal in a return value, which is easy to miss."""
    if status.name == "kError":
        raise SolverError(f"refused {what}")
