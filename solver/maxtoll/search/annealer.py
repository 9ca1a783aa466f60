"""Simulated annealing on the tolls, one round at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import Floats
from maxtoll.search.line_search import sweep
from maxtoll.search.pool import refresh, toll_free_pool
from maxtoll.search.scaled import ScaledProblem

# The pool learns new routes after each step of so many sweeps, which take about as long as that does.
SWEEPS_PER_STEP = 4
# Sweeps after which a route that has not mattered leaves the pool.
MEMORY = 200


class Cooling(NamedTuple):
    """A round's first and last settings, between which it moves geometrically.

    Temperatures are fractions of the LP bound for each toll arc. A toll that nobody pays would drift far up,
    where no single move can bring its route back into use. So every toll is pulled down, by `pull`
    temperatures for each mean toll of its height.
    """

    temperature: tuple[float, float]
    pull: tuple[float, float]
    mean_toll: float


class Annealer:
    """One chain of moves, with the routes that it has learnt."""

    def __init__(self, scaled: ScaledProblem, random: np.random.Generator) -> None:
        self.scaled, self.random, self.pool, self.sweeps = scaled, random, toll_free_pool(scaled), 0
        self._state = random.integers(2**62, size=1)

    def learn(self, tolls: Floats) -> None:
        """Add the routes that are cheapest under these tolls."""
        self.pool, _ = refresh(self.scaled, self.pool, tolls, self.sweeps, self.sweeps - MEMORY)

    def anneal(self, start: Floats, cooling: Cooling, progress: Iterable[float]) -> Floats:
        """Take a step for each value of `progress`, from 0 to 1."""
        scaled, tolls = self.scaled, start.copy()
        for step, fraction in enumerate(progress):
            temperature = between(cooling.temperature, fraction) * scaled.lp_bound / len(tolls)
            pull = temperature * between(cooling.pull, fraction) / cooling.mean_toll
            self.sweeps += SWEEPS_PER_STEP
            sweep(
                self.pool, scaled.weights, scaled.ceiling, tolls, temperature, pull,
                SWEEPS_PER_STEP, self.sweeps, self._state,
            )  # fmt: skip
            self.learn(tolls)
            if step % 2:
                # Routes that a cut in tolls would attract, which no line search could see otherwise.
                self.learn(tolls * np.minimum(1, 3 * self.random.random(len(tolls))))
        return tolls


def between(ends: tuple[float, float], fraction: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** fraction)
