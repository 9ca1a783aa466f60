"""The LP for the best rates that keep every trip on its present route. It ignores any step."""

from typing import NamedTuple

import numpy as np

from maxtoll.lp import highs
from maxtoll.model.numbers import Flags, Floats, Ids
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.kernels import kernel
from maxtoll.search.annealer import Annealer
from maxtoll.search.route_pool import TIE, Pool, choices, refresh
from maxtoll.search.view import Rates

# Each round adds a route for every trip that would escape, so few are needed.
ROUNDS = 30


class Optimum(NamedTuple):
    """A rate that no route in use depends on is at its ceiling, and is not `taken`."""

    values: Floats
    taken: Flags
    revenue: float


class LpStep:
    """It uses an annealer's pool, and adds to it."""

    def __init__(self, annealer: Annealer) -> None:
        self.annealer, self.view, self.solver = annealer, annealer.view, highs.new_solver(presolve="off")

    def solve(self, values: Floats, to_beat: float, budget: Budget, margin: float = 0.0) -> Optimum | None:
        """For the routes taken under these values.

        Each must be cheaper by the `margin` than longer rivals.
        """
        annealer, view, rates = self.annealer, self.view, self.view.rates
        annealer.pool, _ = refresh(view, annealer.pool, view.tolls(values), annealer.sweeps, 0)
        # New routes go at the end of a trip's range, so a route keeps its rank within it.
        rank = choices(annealer.pool, view.tolls(values), TIE) - annealer.pool.first[:-1]
        for _ in range(ROUNDS):
            gain, upper, start, columns, entries = _rows(
                annealer.pool, annealer.pool.first[:-1] + rank, rates, view.weights
            )
            lower, upper = np.where(gain > 0, rates.floor, rates.ceiling), upper - margin * (upper > margin)
            integer, no_limit = np.zeros(len(gain), np.int32), np.full(len(upper), -highs.INF)
            highs.load(
                self.solver,
                highs.Matrices(gain, lower, rates.ceiling, integer, no_limit, upper, start, columns, entries),
            )
            if highs.run(self.solver, budget) != "kOptimal":
                return None
            values = np.clip(self.solver.getSolution().col_value, lower, rates.ceiling)
            if gain @ values <= to_beat:
                return None
            annealer.pool, escaped = refresh(view, annealer.pool, view.tolls(values), annealer.sweeps, 0)
            if not escaped:
                break
        return Optimum(values, gain > 0, float(gain @ values))


@kernel
def _rows(pool: Pool, chosen: Ids, rates: Rates, weights: Floats) -> tuple[Floats, Floats, Ids, Ids, Floats]:
    """Each rate's weighted flow, and a row "chosen route <= rival" for each rival that could be cheaper."""
    gain, coefficient = np.zeros(len(rates.floor)), np.zeros(len(rates.floor))
    upper, start, columns, values = [0.0][:0], [np.int32(0)][:0], [np.int32(0)][:0], [0.0][:0]
    for trip, route in enumerate(chosen):
        for arc in pool.arcs[pool.start[route] : pool.start[route + 1]]:
            gain[rates.rate[arc]] += weights[trip] * rates.weight[arc]
    for trip, route in enumerate(chosen):
        own = pool.arcs[pool.start[route] : pool.start[route + 1]]
        for rival in range(pool.first[trip], pool.first[trip + 1] if len(own) else 0):
            other, least = pool.arcs[pool.start[rival] : pool.start[rival + 1]], pool.base[rival]
            for arc in other:
                least += 0 if gain[rates.rate[arc]] else rates.ceiling[rates.rate[arc]] * rates.weight[arc]
            if rival == route or least > pool.base[pool.first[trip]]:
                continue
            upper.append(pool.base[rival] - pool.base[route])
            start.append(np.int32(len(columns)))
            for arcs, sign in ((own, 1), (other, -1)):
                for arc in arcs:
                    coefficient[rates.rate[arc]] += sign * rates.weight[arc]
            for arcs in (own, other):
                for arc in arcs:
                    if abs(coefficient[rates.rate[arc]]) > 1e-9:
                        columns.append(rates.rate[arc])
                        values.append(coefficient[rates.rate[arc]])
                    coefficient[rates.rate[arc]] = 0.0
    return gain, np.array(upper), np.array(start), np.array(columns), np.array(values)
