"""When to stop."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from threading import Event
from typing import TypeVar, cast

from maxtoll.runtime.clock import clock

T = TypeVar("T")


@dataclass(frozen=True)
class Budget:
    """A deadline, and two signals by which another thread can end the work sooner.

    `stop` is for the whole job, and `abandoned` for one of its own threads.
    """

    deadline: float
    stop: Event | None = None
    abandoned: Event | None = None

    @classmethod
    def of(cls, seconds: float, stop: Event | None = None) -> "Budget":
        return cls(clock() + seconds, stop)

    def is_stopped(self) -> bool:
        return bool((self.stop and self.stop.is_set()) or (self.abandoned and self.abandoned.is_set()))

    def left(self) -> float:
        return 0.0 if self.is_stopped() else max(0.0, self.deadline - clock())

    def spent(self) -> bool:
        return not self.left()

    def at_most(self, seconds: float) -> "Budget":
        return replace(self, deadline=min(self.deadline, clock() + seconds))

    def less(self, seconds: float) -> "Budget":
        """The budget that leaves these seconds for what follows."""
        return replace(self, deadline=self.deadline - seconds)

    def share(self, fraction: float) -> "Budget":
        return self.at_most(fraction * self.left())


def finished(steps: Generator[None, None, T], budget: Budget) -> T | None:
    """What the steps return, unless the budget ends first."""
    try:
        while not budget.spent():
            next(steps)
    except StopIteration as end:
        return cast(T, end.value)
    return None
