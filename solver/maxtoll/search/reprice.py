"""The LP for the best tolls that keep every trip on its present route."""

from typing import NamedTuple

import numpy as np

from maxtoll.engine import highs
from maxtoll.model.numbers import Flags, Floats, Ids, Ints
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.kernels import kernel
from maxtoll.search.pool import Pool, arcs_taken, choices, refresh
from maxtoll.search.scaled import ScaledProblem

# Each round adds a route for every trip that would escape, so few are needed.
ROUNDS = 30


class Repriced(NamedTuple):
    tolls: Floats
    taken: Ints
    value: float


class Repricer:
    def __init__(self, scaled: ScaledProblem) -> None:
        self.scaled = scaled
        self.solver = highs.new_solver(presolve="off")

    def reprice(
        self, pool: Pool, tolls: Floats, now: int, floor: float, budget: Budget
    ) -> tuple[Pool, Repriced | None]:
        """The LP's optimum, unless it is no more than `floor`, and the pool with what it learnt."""
        scaled = self.scaled
        pool, _ = refresh(scaled, pool, tolls, now, 0)
        chosen = choices(pool, tolls)
        taken, rank = arcs_taken(pool, chosen) | scaled.capped, chosen - pool.first[:-1]
        for _ in range(ROUNDS):
            # New routes go at the end of a trip's range, so a route keeps its rank within it.
            gain, upper, start, columns, values = rows_for(
                pool, pool.first[:-1] + rank, taken, scaled.weights
            )
            solved = self._solve(gain, upper, start, columns, values, budget)
            if solved is None or gain @ solved <= floor:
                return pool, None
            tolls = np.where(taken, solved, scaled.ceiling)
            pool, escaped = refresh(scaled, pool, tolls, now, 0)
            if not escaped:
                break
        return pool, Repriced(tolls, np.flatnonzero(taken), float(gain @ tolls))

    def _solve(
        self, gain: Floats, upper: Floats, start: Ids, columns: Ids, values: Floats, budget: Budget
    ) -> Floats | None:
        zeros, lower = np.zeros(len(gain)), np.full(len(upper), -highs.INF)
        model = highs.Matrices(
            gain, zeros, self.scaled.ceiling, zeros.astype(np.int32), lower, upper,
            start, columns, values,
        )  # fmt: skip
        highs.load(self.solver, model)
        if highs.run(self.solver, budget) != "kOptimal":
            return None
        return np.maximum(self.solver.getSolution().col_value, 0.0)  # type: ignore[no-any-return]


@kernel
def rows_for(
    pool: Pool, chosen: Ids, taken: Flags, weights: Floats
) -> tuple[Floats, Floats, Ids, Ids, Floats]:
    """Traffic on each arc, and a row "chosen route <= rival" for each rival that stays open."""
    gain, sign = np.zeros(len(taken)), np.zeros(len(taken), np.int8)
    upper, start = [0.0][:0], [0][:0]
    columns, values = [np.int32(0)][:0], [0.0][:0]
    for trip in range(len(chosen)):
        own = pool.arcs[pool.start[chosen[trip]] : pool.start[chosen[trip] + 1]]
        for arc in own:
            gain[arc] += weights[trip]
        for rival in range(pool.first[trip], pool.first[trip + 1] if len(own) else 0):
            other = pool.arcs[pool.start[rival] : pool.start[rival + 1]]
            is_open = rival != chosen[trip]
            for arc in other:
                is_open &= taken[arc]
            if not is_open:
                continue
            upper.append(pool.base[rival] - pool.base[chosen[trip]])
            start.append(len(columns))
            for arc in own:
                sign[arc] += 1
            for arc in other:
                sign[arc] -= 1
            for arcs in (own, other):
                for arc in arcs:
                    if sign[arc]:
                        columns.append(arc)
                        values.append(float(sign[arc]))
                        sign[arc] = 0
    return (
        gain, np.array(upper), np.array(start, np.int32), np.array(columns, np.int32),
        np.array(values),
    )  # fmt: skip
