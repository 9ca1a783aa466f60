"""Counting the search's sweeps over the rates, which `--iterations` limits.

With set iterations, nothing but the moment of stopping depends on the clock or on the threads, so a seed
gives the same answer on every run.
"""

import math
from collections.abc import Iterator

from maxtoll.methods.method import Work
from maxtoll.runtime.budget import Budget


class Sweeps:
    def __init__(self, work: Work) -> None:
        self.incumbent, self.limit = work.incumbent, work.options.iterations
        self.done = self.at_last_gain = 0

    def allowed(self, sweeps: float) -> int:
        return math.ceil(min(sweeps, math.inf if self.limit is None else max(0, self.limit - self.done)))

    def progress(self, sweeps: int, per_step: float, budget: Budget) -> Iterator[float]:
        """How far each step of a run has come. With no set iterations, it speeds up to end in time."""
        steps, seconds = math.ceil(sweeps / per_step), budget.left()
        for step in range(1, steps + 1):
            if budget.spent() or self.incumbent.proof:
                return
            self.done += math.ceil(step * per_step) - math.ceil((step - 1) * per_step)
            yield max(step / steps, 0 if self.limit else 1 - budget.left() / seconds)
