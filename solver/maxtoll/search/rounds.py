"""The search over tolls that no rule binds: annealing, with an LP to price each round's routes."""

import numpy as np

from maxtoll.engine.highs import SolverError
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Pricing, Problem
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.search.annealer import SWEEPS_PER_STEP, Annealer, Cooling
from maxtoll.search.gradient import ascend, single_rate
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


class Search(Schedule[Pricing]):
    """Improves an incumbent whose tolls no rule binds."""

    def __init__(self, problem: Problem, incumbent: Incumbent, seed: int, iterations: int | None) -> None:
        self.scaled = ScaledProblem(problem)
        super().__init__(incumbent, iterations, len(self.scaled.arcs), len(self.scaled.weights))
        self.chains = chains = [_Chain(self, random) for random in self.generators(seed, problem.threads)]
        self.polish = chains[0].polish


class _Chain(Chain):
    def __init__(self, search: Search, random: np.random.Generator) -> None:
        super().__init__(search, random)
        self.incumbent, self.scaled = search.incumbent, search.scaled
        self.annealer, self.repricer = Annealer(self.scaled, random), Repricer(self.scaled)
        self.city_tolls = self.scaled.ceiling

    def start(self, budget: Budget) -> None:
        scaled, sweeps = self.scaled, self.ascent_sweeps
        if len(scaled.weights) < GRADIENT_FROM or not sweeps:
            if not self.schedule.is_city:
                self.polish(scaled.floats(self.incumbent.pricing.tolls), budget)
            return
        tolls = single_rate(scaled, budget)
        self.incumbent.offer(scaled.floored(tolls))
        self.city_tolls = self._ascend(tolls, sweeps, budget.share(ASCENT_SHARE))
        if not budget.spent():
            self._offer(self.city_tolls)
        if not self.schedule.is_city:
            self.polish(self.city_tolls, budget)

    def _ascend(self, tolls: Floats, sweeps: int, budget: Budget) -> Floats:
        return ascend(
            self.scaled, tolls, self.progress(sweeps, 1 / self.scaled.loader.shares, budget), self.random
        )

    def round(self, budget: Budget) -> None:
        scaled, best = self.scaled, self.incumbent.pricing.tolls
        for level in np.linspace(0, 0.5, 0 if self.rounds else 12):
            if not budget.spent():
                self.annealer.learn(scaled.ceiling * level * self.random.random(len(scaled.arcs)))
        mean_toll = max(np.mean(list(best.values()) or [0]) / scaled.unit, 0.1)
        cooling, sweeps, afresh = self.plan(float(mean_toll))
        start = scaled.ceiling if afresh else scaled.floats(best)
        # The LP at the end of a round needs some of the time.
        progress = self.progress(sweeps, SWEEPS_PER_STEP, budget.share(0.9))
        self.polish(self.annealer.anneal(start, cooling, progress), budget)

    def city_round(self, budget: Budget) -> None:
        scaled, tolls = self.scaled, self.city_tolls
        sample = scaled.sample(self.sample_size, self.random)
        annealer = Annealer(sample, self.random)
        for spread in (*[0.3] * 8, 0):
            if not budget.spent():
                annealer.learn(tolls * self.random.uniform(1 - spread, 1 + spread, len(tolls)))
        cooling = Cooling(CITY_COOLING, (0.5, 0.5), float(tolls.mean()) or 1.0)
        progress = self.progress(self.allowed(CITY_SWEEPS), SWEEPS_PER_STEP, budget.share(0.95))
        if not self._offer(annealer.anneal(tolls, cooling, progress)):
            sweeps = self.allowed(ASCENT_SWEEPS * (2 + self.rounds))
            self._offer(self._ascend(tolls, sweeps, budget.share(0.95)))

    def _offer(self, tolls: Floats) -> bool:
        """Price tolls exactly, which takes a city a while, only if they look better than the best."""
        better = self.scaled.estimate(tolls) > self.scaled.value(self.incumbent.pricing) * (1 + 1e-6)
        if better and self.incumbent.offer(self.scaled.floored(tolls)):
            self.city_tolls, self.schedule.improved_at = tolls, self.schedule.sweeps
            return True
        return False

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
                self.schedule.improved_at = self.schedule.sweeps
        elif not best and budget.spent():  # The LP had no time, but the tolls may be better as they are.
            self._offer(tolls)
