"""Sharing one thread between a proof and the search, by how the proof is doing."""

import math
from collections.abc import Callable

from maxtoll.engine.incumbent import Incumbent
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.clock import clock

# The search's seconds for each second of a proof that may end in time, and of one that will not. The second
# goes on, since it still lowers the bound.
WHILE_HOPEFUL, WHILE_HOPELESS = 0.25, 3.0
# A proof gives way after so many seconds. Shorter turns would only cool the processor's caches.
TURN = 0.25
# Forecasts are rough, so a proof is hopeful if it should end within this many times the time that it has.
OPTIMISM = 4.0
# A bound that has stood still while the proof's time grew so many times has stalled.
STALLED = 20.0


class Turns:
    """A proof calls `give_way` often. `search_round` returns False if the search has nothing more to do.

    If the search `has_threads` of its own, a hopeful proof keeps this one to itself.
    """

    def __init__(
        self, incumbent: Incumbent, search_round: Callable[[], bool], budget: Budget, *, has_threads: bool
    ) -> None:
        self._incumbent, self._search_round, self._budget = incumbent, search_round, budget
        self._while_hopeful = 0.0 if has_threads else WHILE_HOPEFUL
        self._resumed, self._proving, self._owed = clock(), 0.0, 0.0
        self._bounds: list[tuple[float, float]] = []

    def give_way(self) -> None:
        turn, bound = clock() - self._resumed, float(self._incumbent.upper_bound)
        if not self._bounds or bound < self._bounds[-1][1]:
            self._bounds.append((self._proving + turn, bound))
        if turn < TURN:
            return
        self._proving += turn
        needed = seconds_to_close(self._bounds, float(self._incumbent.revenue), self._proving)
        hopeful = needed <= OPTIMISM * (self._proving + self._budget.left())
        until = clock() + self._owed + turn * (self._while_hopeful if hopeful else WHILE_HOPELESS)
        while clock() < until and self._search_round():
            pass
        # A round is never cut short, so the search may have had more than its due.
        self._resumed = clock()
        self._owed = min(0.0, until - self._resumed)


def seconds_to_close(bounds: list[tuple[float, float]], revenue: float, seconds: float) -> float:
    """When the bound should meet the revenue, from each (seconds, bound) at which it fell so far.

    In a branch and bound, the bound falls by about as much each time that the work doubles.
    """
    latest, bound = bounds[-1]
    if seconds > STALLED * max(latest, TURN):
        return math.inf
    # The first moments go to the root's cuts, which say nothing of the tree's pace.
    earlier = [(then, before) for then, before in bounds if TURN < then <= latest / 2]
    if not earlier:
        return 0.0
    then, before = earlier[-1]
    return latest * math.exp(min(50.0, math.log(latest / then) * (bound - revenue) / (before - bound)))
