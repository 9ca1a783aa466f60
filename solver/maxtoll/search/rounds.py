"""The search over tolls that no rule binds: annealing, with an LP to price each round's routes.

Each chain founds an island from closed arcs, and breeds its members until they go stale. The best of them
then joins the elite, which all chains share and breed in turn. Islands keep the search from settling for one
kind of solution, and the elite combines what they find.
"""

import numpy as np

from maxtoll.engine.highs import SolverError
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Pricing, Problem
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.search.annealer import SWEEPS_PER_STEP, Annealer, Cooling
from maxtoll.search.breeding import Trial, child, founder
from maxtoll.search.gradient import ascend, single_rate
from maxtoll.search.pool import payments
from maxtoll.search.population import Member, Population
from maxtoll.search.reprice import Repricer
from maxtoll.search.scaled import ScaledProblem
from maxtoll.search.schedule import (
    ASCENT_SHARE,
    ASCENT_SWEEPS,
    CITY_COOLING,
    CITY_SWEEPS,
    GRADIENT_FROM,
    Chain,
    Schedule,
)

# The members of an island and of the elite, and the fruitless children after which each is stale.
ISLAND, ELITE = (8, 60), (8, 30)
# The sweeps of a round, and its steps, after each of which the pool learns.
FOUNDER_SWEEPS, FOUNDER_STEPS, CHILD_SWEEPS, CHILD_STEPS = 192, 12, 24, 3
# Rounds that go back and forth between members repay a pool that forgets slowly.
BREEDING_MEMORY = 1500


class Search(Schedule[Pricing]):
    """Improves an incumbent whose tolls no rule binds."""

    def __init__(self, problem: Problem, incumbent: Incumbent, seed: int, iterations: int | None) -> None:
        self.scaled = ScaledProblem(problem)
        super().__init__(incumbent, iterations, len(self.scaled.arcs), len(self.scaled.weights))
        self.elite = Population(*ELITE)
        self.chains = chains = [_Chain(self, random) for random in self.generators(seed, problem.threads)]
        self.adopt = chains[0].adopt


class _Chain(Chain):
    def __init__(self, search: Search, random: np.random.Generator) -> None:
        super().__init__(search, random)
        self.incumbent, self.scaled = search.incumbent, search.scaled
        self.annealer = Annealer(self.scaled, random, BREEDING_MEMORY)
        self.repricer, self.elite = Repricer(self.scaled), search.elite
        self.island, self.founders = Population(*ISLAND), 0
        self.city_tolls = self.scaled.ceiling

    def start(self, budget: Budget) -> None:
        scaled, sweeps = self.scaled, self.ascent_sweeps
        if len(scaled.weights) < GRADIENT_FROM or not sweeps:
            if not self.schedule.is_city:
                self.adopt(scaled.floats(self.incumbent.pricing.tolls), budget)
            return
        tolls = single_rate(scaled, budget)
        self.incumbent.offer(scaled.floored(tolls))
        self.city_tolls = self._ascend(tolls, sweeps, budget.share(ASCENT_SHARE))
        if not budget.spent():
            self._offer(self.city_tolls)
        if not self.schedule.is_city:
            self.adopt(self.city_tolls, budget)

    def _ascend(self, tolls: Floats, sweeps: int, budget: Budget) -> Floats:
        return ascend(
            self.scaled, tolls, self.progress(sweeps, 1 / self.scaled.loader.shares, budget), self.random
        )

    def round(self, budget: Budget) -> None:
        scaled, annealer, random = self.scaled, self.annealer, self.random
        for level in np.linspace(0, 0.5, 0 if self.rounds else 12):
            if not budget.spent():
                annealer.learn(scaled.ceiling * level * random.random(len(scaled.arcs)))
        mean_toll = max(float(np.mean(list(self.incumbent.pricing.tolls.values()) or [0])) / scaled.unit, 0.1)
        population = self._population()
        if population is self.island and (self.founders < population.size or not population.members):
            self.founders += 1
            trial = founder(scaled, mean_toll, random)
            sweeps, steps = self.round_length(FOUNDER_SWEEPS), FOUNDER_STEPS
        else:
            trial = child(scaled, *population.parents(random), mean_toll, random)
            sweeps, steps = self.allowed(CHILD_SWEEPS), CHILD_STEPS
            for known in (*trial.sources, trial.start):  # The pool may have forgotten their routes.
                annealer.learn(known)
        # The LP at the end of a round needs some of the time.
        tolls = self._anneal(annealer, trial, sweeps, steps, budget.share(0.9))
        population.offer(self._polish(tolls, population.least_value, budget))

    def _anneal(self, annealer: Annealer, trial: Trial, sweeps: int, steps: int, budget: Budget) -> Floats:
        per_step = max(1, sweeps // steps)
        progress = self.progress(sweeps - sweeps % per_step, per_step, budget)
        return annealer.anneal(trial.start, trial.cooling, progress, per_step, trial.emphasis)

    def _population(self) -> Population:
        """The one to breed next. A stale island gives its best member to the elite, and makes way."""
        if self.island.is_stale and self.island.members:
            self.elite.offer(self.island.members[0])
            self.elite.fruitless, self.island, self.founders = 0, Population(*ISLAND), 0
        is_between_islands = not self.founders and self.rounds
        return self.elite if is_between_islands and not self.elite.is_stale else self.island

    def city_round(self, budget: Budget) -> None:
        scaled, tolls = self.scaled, self.city_tolls
        sample = scaled.sample(self.sample_size, self.random)
        annealer = Annealer(sample, self.random)
        for spread in (*[0.3] * 8, 0):
            if not budget.spent():
                annealer.learn(tolls * self.random.uniform(1 - spread, 1 + spread, len(tolls)))
        trial = Trial(tolls, Cooling(CITY_COOLING, (0.5, 0.5), float(tolls.mean()) or 1.0))
        sweeps, steps = self.allowed(CITY_SWEEPS), CITY_SWEEPS // SWEEPS_PER_STEP
        if not self._offer(self._anneal(annealer, trial, sweeps, steps, budget.share(0.95))):
            sweeps = self.allowed(ASCENT_SWEEPS * (2 + self.rounds))
            self._offer(self._ascend(tolls, sweeps, budget.share(0.95)))

    def _offer(self, tolls: Floats) -> bool:
        """Price tolls exactly, which takes a city a while, only if they look better than the best."""
        better = self.scaled.estimate(tolls) > self.scaled.value(self.incumbent.pricing) * (1 + 1e-6)
        if better and self.incumbent.offer(self.scaled.floored(tolls)):
            self.city_tolls, self.schedule.improved_at = tolls, self.schedule.sweeps
            return True
        return False

    def adopt(self, tolls: Floats, budget: Budget) -> None:
        """Take tolls that were found by other means. A slight cut tips their ties to the dearer routes."""
        self.island.offer(self._polish(tolls * (1 - 1e-7), 0.0, budget))

    def _polish(self, annealed: Floats, floor: float, budget: Budget) -> Member | None:
        """Re-price the routes taken under these tolls, again while ties move trips to dearer routes."""
        annealer, tolls, best, value = self.annealer, annealed, None, 0.0
        to_beat = self.scaled.value(self.incumbent.pricing)
        while not budget.spent():
            try:
                annealer.pool, found = self.repricer.reprice(
                    annealer.pool, tolls, annealer.sweeps, max(value * (1 + 1e-9), 0.997 * floor), budget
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
        if not best:
            if budget.spent():  # The LP had no time, but the tolls may be better as they are.
                self._offer(tolls)
            return None
        if value > to_beat * (1 + 1e-12):
            gained = self.incumbent.offer(self.scaled.settle(*best))
            if gained and value > to_beat * (1 + 1e-6):
                self.schedule.improved_at = self.schedule.sweeps
        # Arcs that nobody takes stay where annealing left them, within reach of the next round.
        within_reach = annealed.copy()
        within_reach[best.taken] = tolls[best.taken]
        return Member(within_reach, self.scaled.weights * payments(annealer.pool, tolls))
