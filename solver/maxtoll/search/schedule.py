"""The search: which rounds to run for a problem of what size, and when to stop.

With a number of iterations (sweeps over all the tolls), nothing but the moment of stopping depends on the
clock or on the threads, so a seed gives the same answer on every run.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any, Generic

import numpy as np

from maxtoll.engine.incumbent import Incumbent, P
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.threads import side_by_side

# From so many paying trips, the search starts by gradient ascent, for up to so many sweeps and so much of
# its time. With fewer, the annealer finds as much on its own.
GRADIENT_FROM, ASCENT_SWEEPS, ASCENT_SHARE = 200, 400, 0.4
# From so many, the problem is a city: heat would only undo the ascent, and a sample can stand for all trips.
CITY_FROM, FIRST_SAMPLE, LARGEST_SAMPLE = 3000, 10_000, 160_000
CITY_COOLING, CITY_SWEEPS = (0.006, 0.0001), 160

# A chain's first round has so many sweeps, so that even a short limit sees one end. Later ones are longer.
SHORTEST_ROUND = 24
# The search gives up after this many fruitless sweeps for each pair of a toll arc and a trip. Even the
# smallest problem counts as so many pairs, which is enough for a few dozen rounds.
PATIENCE, LEAST_SIZE = 40, 40
# Below so many such pairs, a round is mostly Python, and a second thread would only wait for the first.
SHARED_FROM = 500


class Schedule(Generic[P]):
    """Runs chains of rounds side by side. It can be run again, and then goes on from where it stopped."""

    chains: "Sequence[Chain]"

    def __init__(self, incumbent: Incumbent[P], iterations: int | None, tolls: int, trips: int) -> None:
        self.incumbent, self.iterations = incumbent, iterations
        self.is_city, self.size = trips >= CITY_FROM, tolls * trips
        self.started, self.improved_at = False, 0

    def generators(self, seed: int, threads: int) -> list[np.random.Generator]:
        """One for each chain."""
        alone = self.iterations is not None or self.is_city or self.size < SHARED_FROM
        return [np.random.default_rng([seed, number]) for number in range(1 if alone else threads)]

    @property
    def sweeps(self) -> int:
        return sum(chain.sweeps for chain in self.chains)

    def run(
        self,
        budget: Budget,
        patience: float = PATIENCE,
        beside: Callable[[Callable[[float], bool]], None] | None = None,
    ) -> None:
        """Search until the bound is met, the time or the iterations run out, or nothing improves.

        `beside` is other work, which has the first thread until it returns. It gets a function that lends
        the thread back for one round, given a patience, and says whether the search had a round to run.
        """
        if not self.size:
            return
        if not self.started:
            self.started = True
            self.chains[0].start(budget)
        abandoned = Event()

        def work(chain: Chain) -> None:
            own = budget if chain is self.chains[0] else replace(budget, abandoned=abandoned)
            try:
                if beside and chain is self.chains[0]:
                    beside(partial(self._round, chain, own))
                while self._round(chain, own, patience):
                    pass
            except BaseException:
                abandoned.set()
                raise

        side_by_side(work, self.chains)

    def _round(self, chain: "Chain", budget: Budget, patience: float) -> bool:
        fruitless = self.sweeps - self.improved_at if self.iterations is None else 0
        is_fruitless = fruitless > patience * max(LEAST_SIZE, self.size)
        if self.incumbent.proof or budget.spent() or is_fruitless or not chain.allowed(1):
            return False
        (chain.city_round if self.is_city else chain.round)(budget)
        chain.rounds += 1
        return True


class Chain(ABC):
    """One thread's part of a search."""

    def __init__(self, schedule: Schedule[Any], random: np.random.Generator) -> None:
        self.schedule, self.random, self.iterations = schedule, random, schedule.iterations
        self.sweeps = self.rounds = 0

    @abstractmethod
    def start(self, budget: Budget) -> None: ...

    @abstractmethod
    def round(self, budget: Budget) -> None: ...

    @abstractmethod
    def city_round(self, budget: Budget) -> None:
        """Anneal gently on a sample that doubles each time. Where that gains nothing, ascend afresh."""

    def allowed(self, sweeps: float) -> int:
        left = math.inf if self.iterations is None else max(0, self.iterations - self.sweeps)
        return math.ceil(min(sweeps, left))

    @property
    def ascent_sweeps(self) -> int:
        return self.allowed(min(ASCENT_SWEEPS, (self.iterations or math.inf) / 2))

    @property
    def sample_size(self) -> int:
        return min(LARGEST_SAMPLE, FIRST_SAMPLE << min(self.rounds, 10))

    def round_length(self, longest: int) -> int:
        return self.allowed(min(longest, SHORTEST_ROUND * 1.6 ** min(self.rounds, 20)))

    def progress(self, sweeps: int, per_step: float, budget: Budget) -> Iterator[float]:
        """How far each step of a round has come. With no set iterations, it speeds up to end in time."""
        steps, seconds = math.ceil(sweeps / per_step), budget.left()
        for step in range(1, steps + 1):
            if budget.spent() or self.schedule.incumbent.proof:
                return
            self.sweeps += math.ceil(step * per_step) - math.ceil((step - 1) * per_step)
            yield max(step / steps, 0 if self.iterations else 1 - budget.left() / seconds)
