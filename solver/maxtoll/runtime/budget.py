"""When to stop."""

from collections.abc import Generator
from threading import Event
from typing import NamedTuple, TypeVar, cast

from maxtoll.runtime.clock import clock

T = TypeVar("T")


class Budget(NamedTuple):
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
        return Budget(min(self.deadline, clock() + seconds), self.stop, self.abandoned)

    def less(self, seconds: float) -> "Budget":
        """The budget that leaves these seconds for what follows."""
        return Budget(self.deadline - seconds, self.stop, self.abandoned)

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
