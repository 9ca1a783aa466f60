"""Sharing one thread between the provers and the search, by how fast the bound is falling."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from maxtoll.methods.method import Prover, Work
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.clock import clock

# Forecasts are rough, so a proof is hopeful if it should end within this many times the time that it has.
OPTIMISM = 4.0
# A bound has stalled once it has stood still while the prover's time grew by this factor.
STALLED = 20.0
# A prover's first seconds go to its root node, and say nothing of its pace.
ROOT_SECONDS = 0.25


class Turns:
    """If the search `has_threads` of its own, a hopeful prover keeps this one to itself."""

    def __init__(self, work: Work, *, has_threads: bool) -> None:
        self._work, self._while_hopeful = work, 0.0 if has_threads else work.tuning.search_while_hopeful
        self._leader: Prover | None = None
        self._proving, self._owed, self._bounds = 0.0, 0.0, list[tuple[float, float]]()

    @contextmanager
    def after(self, leader: Prover, seconds: float) -> Iterator[Budget]:
        """The search's turn, after the provers have had these seconds."""
        work, bound = self._work, float(self._work.incumbent.bound.value)
        if leader is not self._leader:
            self._leader, self._proving, self._bounds = leader, 0.0, []
        self._proving += seconds
        if not self._bounds or bound < self._bounds[-1][1]:
            self._bounds.append((self._proving, bound))
        needed = seconds_to_close(self._bounds, float(work.incumbent.revenue), self._proving)
        is_hopeful = needed <= OPTIMISM * (self._proving + work.budget.left())
        due = self._owed + seconds * (
            self._while_hopeful if is_hopeful else work.tuning.search_while_hopeless
        )
        until = clock() + due
        yield work.budget.at_most(due)
        self._owed = min(0.0, until - clock())  # An annealing run is never cut short for a turn.


def seconds_to_close(bounds: list[tuple[float, float]], revenue: float, seconds: float) -> float:
    """When the bound should meet the revenue, from each (seconds, bound) at which it fell so far.

    In a branch and bound, the bound falls by about as much each time that the work doubles.
    """
    latest, bound = bounds[-1]
    if seconds > STALLED * max(latest, ROOT_SECONDS):
        return math.inf
    earlier = [(then, before) for then, before in bounds if ROOT_SECONDS < then <= latest / 2]
    if not earlier:
        return 0.0
    then, before = earlier[-1]
    return latest * math.exp(min(50.0, math.log(latest / then) * (bound - revenue) / (before - bound)))
