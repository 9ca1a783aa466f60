"""Rounds of simulated annealing on the tolls, each finished by the re-pricing LP.

Nothing but the moment of stopping depends on the clock, so a seed and a number of iterations (sweeps
over all the tolls) give the same answer on every run.
"""

import numpy as np

from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.search.line_search import sweep
from maxtoll.search.market import Market
from maxtoll.search.pool import refresh, toll_free_pool
from maxtoll.search.reprice import Repricer

# No one setting suits every instance, so each round draws its own from these ranges.
# Temperatures are fractions of the LP bound for each toll arc.
HOT, WARM, COLD = (0.2, 0.7), (0.06, 0.2), 0.01
# A toll that nobody pays would drift far up, where no single move can bring its route back into use. So every
# toll is pulled down, by about this many temperatures for each mean toll of its height.
FIRST_PULL, LAST_PULL = (0.3, 7.0), (0.2, 0.9)
SHORTEST_ROUND, LONGEST_ROUND = 24, 1000
SWEEPS_PER_REFRESH = 4
# Sweeps after which a route that has not mattered leaves the pool.
MEMORY = 200
# The search gives up after this many fruitless sweeps for each pair of a toll arc and a trip.
PATIENCE = 40


class Search:
    """Improves an incumbent. It can be run again, and then goes on from where it stopped."""

    def __init__(self, problem: Problem, incumbent: Incumbent, seed: int) -> None:
        self.incumbent = incumbent
        self.market = Market(problem)
        self.pool = toll_free_pool(self.market)
        self.repricer = Repricer(self.market)
        self.random = np.random.Generator(np.random.PCG64(seed))
        self.state = self.random.integers(2**62, size=1)
        self.sweeps = self.rounds = self.improved_at = 0

    def run(self, budget: Budget, iterations: int | None, patience: float = PATIENCE) -> None:
        """Search until the bound is met, time or `iterations` run out, or nothing improves."""
        market = self.market
        fruitless = max(200, patience * len(market.arcs) * len(market.weights))
        if not self.sweeps:
            self.polish(market.floats(self.incumbent.pricing.tolls), budget)
        while not (self.incumbent.proof or budget.spent()):
            length = min(LONGEST_ROUND, int(SHORTEST_ROUND * 1.6 ** min(self.rounds, 20)))
            if iterations is not None:
                length = min(length, iterations - self.sweeps)
            if length <= 0 or (iterations is None and self.sweeps - self.improved_at > fruitless):
                return
            # The LP at the end of a round needs some of the time.
            self.polish(self._anneal(length, budget.share(0.9)), budget)
            self.rounds += 1

    def _anneal(self, length: int, budget: Budget) -> Floats:
        market = self.market
        tolls = market.floats(self.incumbent.pricing.tolls)
        if not self.sweeps:
            for level in np.linspace(0, 0.5, 12):
                self._learn(market.ceiling * level * self.random.random(len(tolls)))
                if budget.spent():
                    break
        # Rounds take turns: melt the best tolls, loosen them, and start afresh with every arc closed.
        start = self._between(*(HOT if self.rounds % 3 == 0 else WARM))
        if self.rounds % 3 == 2:
            tolls = market.ceiling.copy()
        steps = -(-length // SWEEPS_PER_REFRESH)
        schedule = np.geomspace(start, COLD, steps + 1)[1:] * market.lp_bound / len(tolls)
        paid = np.array(list(self.incumbent.pricing.tolls.values()) or [0]) / market.unit
        pulls = np.geomspace(self._between(*FIRST_PULL), self._between(*LAST_PULL), steps) / max(
            paid.mean(), 0.1
        )
        for step, temperature in enumerate(schedule.tolist()):
            count = min(SWEEPS_PER_REFRESH, length - step * SWEEPS_PER_REFRESH)
            self.sweeps += count
            sweep(
                self.pool, market.weights, market.ceiling, tolls, temperature, temperature * pulls[step],
                count, self.sweeps, self.state,
            )  # fmt: skip
            self._learn(tolls)
            if step % 2:
                # Routes that a cut in tolls would attract, which no line search could see otherwise.
                self._learn(tolls * np.minimum(1, 3 * self.random.random(len(tolls))))
            if budget.spent():
                break
        return tolls

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.random.random())

    def _learn(self, tolls: Floats) -> None:
        self.pool, _ = refresh(self.market, self.pool, tolls, self.sweeps, self.sweeps - MEMORY)

    def polish(self, tolls: Floats, budget: Budget) -> None:
        """Re-price the routes taken under `tolls`, again while ties move trips to dearer routes."""
        best, value = None, 0.0
        to_beat = self.market.value(self.incumbent.pricing)
        while not budget.spent():
            floor = max(value * (1 + 1e-9), 0.98 * to_beat)
            self.pool, found = self.repricer.reprice(self.pool, tolls, self.sweeps, floor, budget)
            if found is None:
                break
            best, value = found, found.value
            tolls = found.tolls.copy()
            tolls[found.taken] *= 1 - 1e-6
        if best and value > to_beat * (1 + 1e-12):
            gained = self.incumbent.offer(self.market.settle(*best))
            if gained and value > to_beat * (1 + 1e-6):
                self.improved_at = self.sweeps
