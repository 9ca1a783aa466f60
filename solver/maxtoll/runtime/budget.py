"""When to stop."""

from dataclasses import dataclass, replace
from threading import Event

from maxtoll.runtime.jit import clock


@dataclass(frozen=True)
class Budget:
    """A deadline, and a signal by which another thread can end the work sooner."""

    deadline: float
    stop: Event | None = None

    @classmethod
    def of(cls, seconds: float, stop: Event | None = None) -> "Budget":
        return cls(clock() + seconds, stop)

    def left(self) -> float:
        return 0.0 if self.stop and self.stop.is_set() else max(0.0, self.deadline - clock())

    def spent(self) -> bool:
        return not self.left()

    def at_most(self, seconds: float) -> "Budget":
        return replace(self, deadline=min(self.deadline, clock() + seconds))

    def share(self, fraction: float) -> "Budget":
        return self.at_most(fraction * self.left())
