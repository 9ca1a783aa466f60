"""The part of a problem that tolls can change, in floating point, and the way back to exact tolls."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from maxtoll.engine.problem import Pricing, Problem
from maxtoll.model.numbers import INFINITE, Floats, Ids, Ints

# The largest bound of a trip, in the floating-point unit. LP tolerances are set for numbers this big.
SPAN = 100.0


class Payers(NamedTuple):
    """The trips that can pay, sorted by origin."""

    origin: Ints
    destination: Ints
    shortest: Ints


class Market:
    """Toll arcs that some trip could take are numbered from 0. At its `ceiling`, an arc is closed."""

    def __init__(self, problem: Problem) -> None:
        self.problem, graph = problem, problem.graph
        self.order = sorted(problem.payers, key=lambda at: problem.trips[at].origin)
        trips = [problem.trips[at] for at in self.order]
        self.payers = Payers(*np.array([(t.origin, t.destination, t.shortest) for t in trips]).T.copy())
        self.unit = max(trip.lp_bound for trip in trips) / SPAN
        demands = problem.demands[self.order]
        self.weights: Floats = demands / demands.max()
        self.lp_bound = float(self.weights @ [trip.lp_bound / self.unit for trip in trips])

        arcs = graph.toll_arcs
        tails, heads, costs = graph.tail[arcs], graph.head[arcs], graph.cost[arcs]
        ceiling, origin = np.zeros(len(arcs), np.int64), None
        for trip in trips:
            if trip.origin != origin:
                origin = trip.origin
                past = graph.tree_from(origin, toll_free=False).distance[tails] + costs
            rest = graph.tree_to(trip.destination, toll_free=False).distance[heads]
            np.maximum(ceiling, trip.toll_free - past - rest, out=ceiling)
        self.arcs: Ints = arcs[ceiling > 0]
        self.ceiling: Floats = ceiling[ceiling > 0] / self.unit
        self.number_of: Ids = np.full(len(graph.tail), -1, np.int32)
        self.number_of[self.arcs] = np.arange(len(self.arcs))
        self._closed = np.where(graph.tolled, INFINITE, 0)

    def floats(self, tolls: Mapping[int, int]) -> Floats:
        vector = self.problem.toll_vector(tolls)[self.arcs]
        return np.minimum(vector / self.unit, self.ceiling)

    def toll_vector(self, tolls: Floats) -> Ints:
        vector = self._closed.copy()
        vector[self.arcs] = np.where(tolls < self.ceiling, tolls * self.unit, INFINITE)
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
        return float(self.weights @ np.array(pricing.paid, np.float64)[self.order]) / self.unit

    def _roundings(self, units: Floats) -> Iterator[Ints]:
        top = SPAN * self.unit
        grain = self.problem.graph.grain
        for step in (grain, grain // 100):
            if step and np.all(np.abs(units - np.round(units / step) * step) <= 1e-9 * top):
                yield np.round(units / step).astype(np.int64) * step
                break
        # Thirteen digits are plenty for a toll that is not exact anyway.
        step = 10 ** max(0, len(str(int(top))) - 13)
        for shrink in (1e-9, 1e-7, 1e-5):
            yield np.floor(units * (1 - shrink) / step).astype(np.int64) * step
