"""The search: which rounds to run for a problem of what size, and when to stop.

With a number of iterations (sweeps over all the tolls), nothing but the moment of stopping depends on the
clock or on the threads, so a seed gives the same answer on every run.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from threading import Event

import numpy as np

from maxtoll.engine.highs import SolverError
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.threads import side_by_side
from maxtoll.search.annealer import SWEEPS_PER_STEP, Annealer, Cooling
from maxtoll.search.gradient import ascend, single_rate
from maxtoll.search.reprice import Repricer
from maxtoll.search.scaled import ScaledProblem

# From so many paying trips, the search starts by gradient ascent, for up to so many sweeps and so much of
# its time. With fewer, the annealer finds as much on its own.
GRADIENT_FROM, ASCENT_SWEEPS, ASCENT_SHARE = 200, 400, 0.4
# From so many, the problem is a city: heat would only undo the ascent, and a sample can stand for all trips.
CITY_FROM, FIRST_SAMPLE, LARGEST_SAMPLE = 3000, 10_000, 160_000
CITY_COOLING, CITY_SWEEPS = (0.006, 0.0001), 160

# No one setting suits every smaller instance, so each round draws its own from these ranges.
HOT, WARM, COLD = (0.2, 0.7), (0.06, 0.2), 0.01
FIRST_PULL, LAST_PULL = (0.3, 7.0), (0.2, 0.9)
SHORTEST_ROUND, LONGEST_ROUND = 24, 1000
# The search gives up after this many fruitless sweeps for each pair of a toll arc and a trip.
PATIENCE = 40
# Below so many such pairs, a round is mostly Python, and a second thread would only wait for the first.
SHARED_FROM = 500


class Search:
    """Improves an incumbent. It can be run again, and then goes on from where it stopped."""

    def __init__(self, problem: Problem, incumbent: Incumbent, seed: int, iterations: int | None) -> None:
        self.incumbent, self.iterations, self.scaled = incumbent, iterations, ScaledProblem(problem)
        self.is_city = len(self.scaled.weights) >= CITY_FROM
        self.size = len(self.scaled.arcs) * len(self.scaled.weights)
        alone = iterations is not None or self.is_city or self.size < SHARED_FROM
        chains = range(1 if alone else problem.threads)
        self.chains = [_Chain(self, np.random.default_rng([seed, number])) for number in chains]
        self.started, self.improved_at = False, 0

    @property
    def sweeps(self) -> int:
        return sum(chain.sweeps for chain in self.chains)

    def run(self, budget: Budget, patience: float = PATIENCE) -> None:
        """Search until the bound is met, the time or the iterations run out, or nothing improves."""
        if not len(self.scaled.arcs):
            return
        if not self.started:
            self.started = True
            self.chains[0].start(budget)
        fruitless = math.inf if self.iterations is not None else max(200, patience * self.size)
        abandoned = Event()

        def work(chain: _Chain) -> None:
            own = budget if chain is self.chains[0] else replace(budget, abandoned=abandoned)
            try:
                while (
                    not (self.incumbent.proof or own.spent()) and self.sweeps - self.improved_at <= fruitless
                ):
                    if not chain.allowed(1):
                        break
                    (chain.city_round if self.is_city else chain.round)(own)
            except BaseException:
                abandoned.set()
                raise

        side_by_side(work, self.chains)

    def polish(self, tolls: Floats, budget: Budget) -> None:
        self.chains[0].polish(tolls, budget)


class _Chain:
    """One thread's part of the search. All start their rounds from the same incumbent."""

    def __init__(self, search: Search, random: np.random.Generator) -> None:
        self.incumbent, self.iterations, self.scaled = search.incumbent, search.iterations, search.scaled
        self.search, self.random = search, random
        self.annealer, self.repricer = Annealer(self.scaled, random), Repricer(self.scaled)
        self.sweeps = self.rounds = 0
        self.city_tolls = self.scaled.ceiling

    def allowed(self, sweeps: float) -> int:
        left = math.inf if self.iterations is None else max(0, self.iterations - self.sweeps)
        return math.ceil(min(sweeps, left))

    def start(self, budget: Budget) -> None:
        scaled, sweeps = self.scaled, self.allowed(min(ASCENT_SWEEPS, (self.iterations or math.inf) / 2))
        if len(scaled.weights) < GRADIENT_FROM or not sweeps:
            if not self.search.is_city:
                self.polish(scaled.floats(self.incumbent.pricing.tolls), budget)
            return
        tolls = single_rate(scaled, budget)
        self.incumbent.offer(scaled.floored(tolls))
        self.city_tolls = self._ascend(tolls, sweeps, budget.share(ASCENT_SHARE))
        if not budget.spent():
            self._offer(self.city_tolls)
        if not self.search.is_city:
            self.polish(self.city_tolls, budget)

    def _ascend(self, tolls: Floats, sweeps: int, budget: Budget) -> Floats:
        return ascend(
            self.scaled, tolls, self._progress(sweeps, 1 / self.scaled.loader.shares, budget), self.random
        )

    def round(self, budget: Budget) -> None:
        """Rounds take turns: melt the best tolls, loosen them, and start afresh with every arc closed."""
        scaled, best = self.scaled, self.incumbent.pricing.tolls
        for level in np.linspace(0, 0.5, 0 if self.rounds else 12):
            if not budget.spent():
                self.annealer.learn(scaled.ceiling * level * self.random.random(len(scaled.arcs)))
        heat = self._drawn(HOT if self.rounds % 3 == 0 else WARM)
        mean_toll = max(np.mean(list(best.values()) or [0]) / scaled.unit, 0.1)
        cooling = Cooling((heat, COLD), (self._drawn(FIRST_PULL), self._drawn(LAST_PULL)), float(mean_toll))
        sweeps = self.allowed(min(LONGEST_ROUND, SHORTEST_ROUND * 1.6 ** min(self.rounds, 20)))
        start = scaled.ceiling if self.rounds % 3 == 2 else scaled.floats(best)
        # The LP at the end of a round needs some of the time.
        progress = self._progress(sweeps, SWEEPS_PER_STEP, budget.share(0.9))
        self.polish(self.annealer.anneal(start, cooling, progress), budget)
        self.rounds += 1

    def city_round(self, budget: Budget) -> None:
        """Anneal gently on a sample that doubles each time. Where that gains nothing, ascend afresh."""
        scaled, tolls = self.scaled, self.city_tolls
        sample = scaled.sample(min(LARGEST_SAMPLE, FIRST_SAMPLE << min(self.rounds, 10)), self.random)
        annealer = Annealer(sample, self.random)
        for spread in (*[0.3] * 8, 0):
            if not budget.spent():
                annealer.learn(tolls * self.random.uniform(1 - spread, 1 + spread, len(tolls)))
        cooling = Cooling(CITY_COOLING, (0.5, 0.5), float(tolls.mean()) or 1.0)
        progress = self._progress(self.allowed(CITY_SWEEPS), SWEEPS_PER_STEP, budget.share(0.95))
        if not self._offer(annealer.anneal(tolls, cooling, progress)):
            sweeps = self.allowed(ASCENT_SWEEPS * (2 + self.rounds))
            self._offer(self._ascend(tolls, sweeps, budget.share(0.95)))
        self.rounds += 1

    def _offer(self, tolls: Floats) -> bool:
        """Price tolls exactly, which takes a city a while, only if they look better than the best."""
        better = self.scaled.estimate(tolls) > self.scaled.value(self.incumbent.pricing) * (1 + 1e-6)
        if better and self.incumbent.offer(self.scaled.floored(tolls)):
            self.city_tolls, self.search.improved_at = tolls, self.search.sweeps
            return True
        return False

    def _progress(self, sweeps: int, per_step: float, budget: Budget) -> Iterator[float]:
        """How far each step of a round has come. With no set iterations, it speeds up to end in time."""
        steps, seconds = math.ceil(sweeps / per_step), budget.left()
        for step in range(1, steps + 1):
            if budget.spent() or self.incumbent.proof:
                return
            self.sweeps += math.ceil(step * per_step) - math.ceil((step - 1) * per_step)
            yield max(step / steps, 0 if self.iterations else 1 - budget.left() / seconds)

    def _drawn(self, ends: tuple[float, float]) -> float:
        return float(ends[0] * (ends[1] / ends[0]) ** self.random.random())

    def polish(self, tolls: Floats, budget: Budget) -> None:
        """Re-price the routes taken under `tolls`, again while ties move trips to dearer routes."""
        annealer, best, value = self.annealer, None, 0.0
        to_beat = self.scaled.value(self.incumbent.pricing)
        while not budget.spent():
            floor = max(value * (1 + 1e-9), 0.98 * to_beat)
            try:
                annealer.pool, found = self.repricer.reprice(
                    annealer.pool, tolls, annealer.sweeps, floor, budget
                )
            except SolverError as error:
                self.incumbent.note(error.as_note())
                self.repricer, found = Repricer(self.scaled), None
                self._offer(tolls)
            if found is None:
                break
            best, value = found, found.value
            tolls = found.tolls.copy()
            tolls[found.taken] *= 1 - 1e-6
        if best and value > to_beat * (1 + 1e-12):
            gained = self.incumbent.offer(self.scaled.settle(*best))
            if gained and value > to_beat * (1 + 1e-6):
                self.search.improved_at = self.search.sweeps
        elif not best and budget.spent():  # The LP had no time, but the tolls may be better as they are.
            self._offer(tolls)
