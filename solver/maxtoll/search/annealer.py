"""Simulated annealing on the tolls, one round at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import Floats
from maxtoll.search.line_search import sweep
from maxtoll.search.pool import refresh, toll_free_pool
from maxtoll.search.scaled import ScaledProblem

# The pool learns new routes after each step. So many sweeps take about as long as that does.
SWEEPS_PER_STEP = 4
# Sweeps after which a route that has not mattered leaves the pool.
MEMORY = 200
# The range of a round's last pull, and its last temperature.
LAST_PULL, COLD = (0.2, 0.9), 0.01
# The points of a round's progress between which its emphasis fades away.
FADING = (0.45, 0.75)


class Cooling(NamedTuple):
    """A round's first and last settings, between which it moves geometrically.

    Temperatures are fractions of the LP bound for each toll arc. A toll that nobody pays would drift far up,
    where no single move can bring its route back into use. So every toll is pulled down, by `pull`
    temperatures for each mean toll of its height. A `spread` smooths the revenue, as `line_search` explains.
    """

    temperature: tuple[float, float]
    pull: tuple[float, float]
    mean_toll: float
    spread: tuple[float, float] | None = None


class Annealer:
    """One chain of moves, with the routes that it has learnt."""

    def __init__(self, scaled: ScaledProblem, random: np.random.Generator, memory: int = MEMORY) -> None:
        self.scaled, self.random, self.memory = scaled, random, memory
        self.pool, self.sweeps, self._state = toll_free_pool(scaled), 0, random.integers(2**62, size=1)

    def learn(self, tolls: Floats) -> None:
        """Add the routes that are cheapest under these tolls."""
        self.pool, _ = refresh(self.scaled, self.pool, tolls, self.sweeps, self.sweeps - self.memory)

    def anneal(
        self,
        start: Floats,
        cooling: Cooling,
        progress: Iterable[float],
        sweeps_per_step: int,
        emphasis: Floats | None = None,
    ) -> Floats:
        """Take a step for each value of `progress`, from 0 to 1. At first, `emphasis` weighs the trips."""
        scaled, tolls, spread = self.scaled, start.copy(), 0.0
        for step, fraction in enumerate(progress):
            temperature = between(cooling.temperature, fraction) * scaled.lp_bound / len(tolls)
            pull = temperature * between(cooling.pull, fraction) / cooling.mean_toll
            weights = scaled.weights * (
                1 if emphasis is None else emphasis ** np.interp(fraction, FADING, (1, 0))
            )
            spread = between(cooling.spread, fraction) if cooling.spread else 0.0
            self.sweeps += sweeps_per_step
            sweep(
                self.pool, weights, scaled.ceiling, tolls, spread, temperature, pull,
                sweeps_per_step, self.sweeps, self._state,
            )  # fmt: skip
            self.learn(tolls)
            if spread:
                self.learn(tolls * (1 - spread))
            if step % 2:
                # Routes that a cut in tolls would attract, which no line search could see otherwise.
                self.learn(tolls * np.minimum(1, 3 * self.random.random(len(tolls))))
        # Under these tolls, each trip takes the route of those who gave tolls the least weight.
        return tolls * (1 - spread)


def drawn(ends: tuple[float, float], random: np.random.Generator) -> float:
    return between(ends, random.random())


def between(ends: tuple[float, float], fraction: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** fraction)
