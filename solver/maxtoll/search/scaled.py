"""The part of a problem that tolls can change, in floating point, and the way back to exact tolls."""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from maxtoll.engine.assignment import ByOrigin
from maxtoll.engine.problem import Pricing, Problem
from maxtoll.engine.trees import Star, grow, shortest_tree
from maxtoll.model.numbers import INFINITE, Flags, Floats, Ids, Ints
from maxtoll.model.paths import Paths
from maxtoll.runtime.kernels import kernel
from maxtoll.runtime.threads import in_ranges
from maxtoll.search.loading import loader_for

# What the trip with the largest bound can pay, in the floating-point unit. LP tolerances suit this size.
SPAN = 100.0
# The unit is made finer for trips with smaller bounds, so that theirs are not lost in those tolerances.
LEAST_BOUND, FINEST = 0.1, 1e7
# Each toll's own ceiling takes two searches for each origin. Past so many arcs in all, one serves for all.
MOST_CEILING_WORK = 2_000_000


class ScaledProblem:
    """The trips that can pay, and the toll arcs that they could take, each numbered from 0.

    Amounts count `unit`s of the network's own unit. No toll is above its `ceiling`, at which its arc is
    closed, unless it is `capped`: the ceiling is then its cap.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, graph, payers = problem, problem.graph, problem.where(problem.payers)
        self.weights: Floats = payers.weights / payers.weights.max()
        worth, largest = self.weights * payers.bounds, int(payers.bounds.max())
        smallest = int(payers.bounds[worth >= 1e-3 * worth.mean()].min())
        self.unit = max(min(largest / SPAN, smallest / LEAST_BOUND), largest / SPAN / FINEST)
        self.shortest, self.bounds = payers.trips.shortest, payers.bounds / self.unit
        self.lp_bound = float(worth.sum()) / self.unit
        self.loader = loader_for(payers)

        self._at_ceiling = problem.toll_vector({})[graph.toll_arcs]
        costly = len(payers.by_origin.origin) * len(graph.tail) > MOST_CEILING_WORK
        ceiling = np.full(len(graph.toll_arcs), largest) if costly else _toll_ceilings(payers)
        self._useful = np.flatnonzero(np.minimum(ceiling, self._at_ceiling) > 0)
        self.arcs: Ints = graph.toll_arcs[self._useful]
        self.ceiling: Floats = np.minimum(ceiling, self._at_ceiling)[self._useful] / self.unit
        self.floor, self.shares = np.zeros(len(self.arcs)), self.loader.shares
        self.capped: Flags = (self._at_ceiling <= ceiling)[self._useful]
        self.number_of: Ids = np.full(len(graph.tail), -1, np.int32)
        self.number_of[self.arcs] = np.arange(len(self.arcs))

    def sample(self, size: int, random: np.random.Generator) -> "ScaledProblem":
        """About so many trips, which stand for all. One that can pay much is sure to be among them."""
        if size >= len(self.weights):
            return self
        chance = chances(self.weights * self.bounds, size)
        some, chosen = copy.copy(self), random.random(len(chance)) < chance
        some.weights, some.loader = (self.weights / chance)[chosen], self.loader.where(chosen)
        some.shortest, some.bounds = self.shortest[chosen], self.bounds[chosen]
        return some

    def floats(self, tolls: Mapping[int, int]) -> Floats:
        vector = self.problem.toll_vector(tolls)[self.arcs]
        return np.minimum(vector / self.unit, self.ceiling)

    def routes(self, tolls: Floats) -> tuple[Floats, Paths]:
        """Each trip's cheapest route: how much longer it is than the shortest, and its toll arcs."""
        cost, paths = self.loader.routes(self._units(tolls, tolls < self.ceiling))
        arcs = self.number_of[self.problem.graph.toll_arcs[paths.arcs]]
        if len(arcs) and arcs.min() < 0:  # A capped arc that can earn nothing is as good as toll-free.
            paths, arcs = Paths(np.append(0, np.cumsum(arcs >= 0))[paths.start], arcs), arcs[arcs >= 0]
        return (cost - self.shortest) / self.unit, Paths(paths.start, arcs)

    def traffic(self, tolls: list[Floats], share: int | None = None) -> Floats:
        """A row of the arcs' traffic for each vector of tolls, which may pass their ceilings."""
        demand, factor = self._whole_weights
        rows = self.loader.traffic([self._units(each, np.True_) for each in tolls], demand, share)
        return rows[:, self._useful] / factor

    def estimate(self, tolls: Floats, share: int | None = None) -> float:
        """The revenue, but for ties, in the search's own units."""
        return float(self.traffic([tolls], share)[0] @ tolls)

    @cached_property
    def _whole_weights(self) -> tuple[Ints, float]:
        factor = 2.0**60 / float(self.weights.sum())
        return (self.weights * factor).astype(np.int64), factor

    def _units(self, tolls: Floats, is_open: Flags | np.bool_) -> Ints:
        vector = self._at_ceiling.copy()
        vector[self._useful] = np.where(is_open, tolls * self.unit, vector[self._useful])
        return vector

    def settle(self, tolls: Floats, taken: Ints, promised: float) -> Pricing:
        """The best exact pricing near these tolls on the arcs numbered in `taken`, others closed.

        Optimal tolls sit on ties, which rounding can tip the wrong way. A vertex of the LP is most
        often a simple fraction of the costs' grain, so that is tried first. Failing that, shrinking
        all tolls by a common factor tips each tie toward the route that pays more. The first
        rounding that earns the `promised` value is kept.
        """
        arcs, units = self.arcs[taken].tolist(), np.maximum(tolls[taken], 0) * self.unit
        pricings = []
        for candidate in self._roundings(units):
            pricings.append(self.problem.route(dict(zip(arcs, candidate.tolist(), strict=True))))
            if self.value(pricings[-1]) >= promised * (1 - 1e-8):
                break
        return max(pricings, key=lambda pricing: pricing.revenue)

    def value(self, pricing: Pricing) -> float:
        """The revenue in the search's own units."""
        return float(self.weights @ np.array(pricing.paid, np.float64)[self.problem.payers]) / self.unit

    def floored(self, tolls: Floats) -> Pricing:
        """The exact pricing just under tolls that sit on no tie, with nine digits for the highest."""
        step = 10 ** max(0, len(str(int(tolls.max() * self.unit))) - 9)
        units = np.floor(tolls * self.unit / step).astype(np.int64) * step
        below_cap = ~self.capped | (tolls < self.ceiling)
        return self.problem.route(
            dict(zip(self.arcs[below_cap].tolist(), units[below_cap].tolist(), strict=True))
        )

    def _roundings(self, units: Floats) -> Iterator[Ints]:
        top, grain = SPAN * self.unit, self.problem.graph.grain
        for step in (grain, grain // 100):
            if step and np.all(np.abs(units - np.round(units / step) * step) <= 1e-9 * top):
                yield np.round(units / step).astype(np.int64) * step
                break
        # Thirteen digits are plenty for a toll that is not exact anyway.
        step = 10 ** max(0, len(str(int(top))) - 13)
        for shrink in (1e-9, 1e-7, 1e-5):
            yield np.floor(units * (1 - shrink) / step).astype(np.int64) * step


def chances(worth: Floats, size: int) -> Floats:
    """Each trip's chance of being in a sample of about this size, in proportion to its worth."""
    chance = worth * size / worth.sum()
    for _ in range(20):  # A chance is 1 at most, and what is cut off is shared among the others.
        chance = np.minimum(1, chance * size / chance.sum())
    return np.asarray(chance)


def _toll_ceilings(problem: Problem) -> Ints:
    """For each toll arc, the most that any trip can pay on a route through it."""
    graph, arcs, trips = problem.graph, problem.graph.toll_arcs, problem.by_origin
    ends = graph.tail[arcs], graph.head[arcs], graph.cost[arcs]

    def some(low: int, high: int) -> Ints:
        return _ceilings(graph.forward, graph.backward, *ends, trips, problem.trips.toll_free, low, high)

    return np.asarray(np.max(in_ranges(some, len(trips.origin), problem.threads, len(graph.tail)), axis=0))


@kernel
def _ceilings(
    forward: Star,
    backward: Star,
    tail: Ids,
    head: Ids,
    cost: Ints,
    trips: ByOrigin,
    toll_free: Ints,
    low: int,
    high: int,
) -> Ints:
    """One search leaves the origin, and one comes back from all its destinations at once.

    Each destination starts that at minus its toll-free cost, so a sum below 0 is what a route can save.
    """
    ceiling, unaimed = np.zeros(len(tail), np.int64), np.empty(0, np.int64)
    for group in range(low, high):
        first, last = trips.first[group], trips.first[group + 1]
        before = shortest_tree(forward, trips.origin[group], unaimed, toll_free[first:last].max())[0]
        after = np.full(len(before), INFINITE)
        for trip in range(first, last):
            after[trips.destination[trip]] = -toll_free[trip]
        grow(backward, trips.destination[first:last], after, before, 0)
        for arc in range(len(tail)):
            ceiling[arc] = max(ceiling[arc], -(before[tail[arc]] + cost[arc] + after[head[arc]]))
    return ceiling
