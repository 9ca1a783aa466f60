"""Simulated annealing on the rates, one run at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from maxtoll.methods.tuning import Range
from maxtoll.model.numbers import Floats
from maxtoll.search.fixed_view import FixedView
from maxtoll.search.grid_moves import move_on_grids
from maxtoll.search.line_moves import Setting, move_on_lines
from maxtoll.search.route_pool import TIE, payments, refresh, toll_free_pool

# The points of a run's progress between which its mutation fades away.
FADING = (0.45, 0.75)
# The descent on a step updates the pool up to this many times, and makes this many sweeps between updates.
DESCENT_UPDATES, DESCENT_SWEEPS = 6, 4
# The common factors by which rates are tried before they are rounded down to a fine step.
SHRINKING = np.linspace(0.995, 1, 20)


class Cooling(NamedTuple):
    """A run's first and last settings, between which it moves geometrically.

    Temperatures are fractions of the LP bound for each rate. The objective has an L1 penalty of
    `penalty` x temperature x rate / `mean_toll`. Without it, a toll that nobody pays would drift too high for
    any one move to bring its route back into use. A `spread` smooths the revenue, as `line_moves` explains.
    """

    temperature: Range
    penalty: Range
    mean_toll: float
    spread: Range | None = None


class Run(NamedTuple):
    """Each trip's demand is at first multiplied by its `mutation`.

    `parents` were crossed to make the start.
    """

    start: Floats
    cooling: Cooling
    mutation: Floats | None = None
    parents: tuple[Floats, ...] = ()


class Annealer:
    """One chain of moves, with its pool of routes. A route leaves after `memory` sweeps out of use."""

    def __init__(self, view: FixedView, random: np.random.Generator, memory: int) -> None:
        self.view, self.random, self.memory = view, random, memory
        self.pool, self.sweeps, self._state = toll_free_pool(view), 0, random.integers(2**62, size=1)
        self._is_grouped = len(view.size) < len(view.arcs)

    def learn(self, values: Floats) -> int:
        """Add the routes that are cheapest under these values, and count those that were new."""
        view = (
            self.view
        )  # Ties are common on a step, so the tolls are moved to the side that the tie rule takes.
        tolls = view.tolls(values) * (1 - 1e-5 * view.sign * bool(view.market.tariff.step))
        self.pool, added = refresh(view, self.pool, tolls, self.sweeps, self.sweeps - self.memory)
        return added

    def payments(self, values: Floats) -> Floats:
        """What all the travellers of each trip pay, on the pool's routes."""
        return self.view.weights * payments(self.pool, self.view.tolls(values), TIE * self.view.sign)

    def anneal(self, run: Run, progress: Iterable[float], sweeps: int, *, on_step: bool) -> Floats:
        """For each value of `progress`, from 0 to 1, make these `sweeps` and update the pool."""
        view, cooling, spread = self.view, run.cooling, 0.0
        values = view.allowed(run.start) if on_step else run.start.copy()
        for update, fraction in enumerate(progress):
            temperature = (
                between(cooling.temperature, fraction) * view.lp_bound / max(1, view.is_useful.sum())
            )
            penalty = temperature * between(cooling.penalty, fraction) / cooling.mean_toll
            factors = 1 if run.mutation is None else run.mutation ** np.interp(fraction, FADING, (1, 0))
            spread = between(cooling.spread, fraction) if cooling.spread else 0.0
            self._move(
                values,
                view.weights * factors,
                (spread, temperature, penalty, cooling.mean_toll),
                sweeps,
                on_step,
            )
            self.learn(values)
            if spread:
                self.learn(values * (1 - spread))
            if update % 2:  # Routes that a cut in tolls would attract, which no move could see otherwise.
                self.learn(
                    np.maximum(view.rates.floor, values * np.minimum(1, 3 * self.random.random(len(values))))
                )
        return np.maximum(view.rates.floor, values * (1 - spread))  # The low end of the smoothing interval.

    def onto_step(self, near: list[Floats], mean_toll: float) -> Floats:
        """The best of some roundings of these values, improved by moves that only gain."""
        view = self.view
        roundings = [view.allowed(near[0] * factor, 0.0) for factor in SHRINKING]
        values = max([*roundings, *map(view.allowed, near)], key=lambda each: self.payments(each).sum())
        for update in range(DESCENT_UPDATES):
            self._move(values, view.weights, (0.0, 0.0, 0.0, mean_toll), DESCENT_SWEEPS, on_step=True)
            if not self.learn(values) and update:
                break
        return values

    def _move(
        self, values: Floats, weights: Floats, heat: tuple[float, ...], sweeps: int, on_step: bool
    ) -> None:
        view, self.sweeps = self.view, self.sweeps + sweeps
        setting = Setting(*map(float, heat), 1e-11 * view.sign, sweeps, self.sweeps)  # type: ignore[call-arg, arg-type]
        rates = view.rates if on_step else view.rates._replace(step=0 * view.rates.step)
        move = move_on_grids if on_step or self._is_grouped else move_on_lines
        move(self.pool, weights, rates, values, setting, self._state)
        if on_step:
            values[:] = view.allowed(values)


def between(ends: Range, fraction: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** fraction)
