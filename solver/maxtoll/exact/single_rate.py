"""The best value of a tariff's only rate, from all the breakpoints of its revenue.

Revenue is the rate times a weighted flow that only falls, so the best rate lies at a breakpoint, or on the
last step before one. The breakpoints are ranked in floating point, and the best are priced exactly.
"""

import heapq
import math
from collections.abc import Generator
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np

from maxtoll.methods.method import Prover, Steps
from maxtoll.model.numbers import INFINITE, Floats, decimal_places, finest_scale, to_units, total
from maxtoll.routing.parametric import breakpoints
from maxtoll.runtime.threads import side_by_side

# A share that covers the rounding errors of floating point.
CLOSE = 1e-11
ORIGINS_AT_A_TIME = 16


class SingleRate(Prover):
    name = "parametric shortest paths"
    is_exact, part_of_search = False, True

    def applies(self) -> bool:
        return super().applies() and len(self.market.tariff.rates) == 1

    def steps(self) -> Steps:
        (rate,), step = self.market.tariff.rates, self.market.tariff.step
        low, top = float(rate.low) * (1 - CLOSE), float(self.market.highest(rate)) * (1 + CLOSE)
        scale = min(finest_scale(total(rate.weights)), max(map(decimal_places, rate.weights)))
        weights = [to_units(weight, scale) for weight in rate.weights]
        at, falls = yield from self._breakpoints(weights, scale, top)
        order = np.argsort(at, kind="stable")
        at, flow = np.minimum(at[order], top), np.cumsum(falls[order][::-1])[::-1] * (1 + CLOSE)
        for best in np.argsort(-at * flow * (at >= low))[: 0 if step else 3].tolist():
            if self.incumbent.revenue < (revenue := at.item(best) * flow.item(best)) * (1 - 1e-6):
                self.offer_rates({0: at.item(best)}, revenue)
        at, excess = self._allowing_for_rounding(at, flow, weights, scale)
        at, flow = np.minimum(at, top)[at >= low], np.append(flow[at >= low], 0.0)
        if not step:
            return self.bound_in_floats(float((at * flow[:-1]).max(initial=0)) + excess)

        def entry(count: int) -> tuple[float, int]:
            value = count * float(step)
            return -value * flow.item(np.searchsorted(at, value * (1 - CLOSE))) - excess, count

        heap, seen = sorted(map(entry, map(int, np.unique(np.floor(at / float(step))).tolist()))), set[int]()
        while heap and -heap[0][0] > self.incumbent.revenue:
            if (count := heapq.heappop(heap)[1]) not in seen and count * Fraction(step) >= rate.low:
                seen.add(count)
                self.offer_rates({0: count * Fraction(step)}, 0.0)
                heapq.heappush(heap, entry(count - 1))  # A tie may have been lost.
                self.bound_in_floats(
                    -heap[0][0] if -heap[0][0] > self.incumbent.revenue else self.incumbent.revenue
                )
                yield
        return self.bound_in_floats(max(self.incumbent.revenue, Decimal(excess)))

    def _breakpoints(
        self, weights: list[int], scale: int, top: float
    ) -> Generator[None, None, tuple[Floats, Floats]]:
        market, found, batch = self.market, [], ORIGINS_AT_A_TIME * self.market.threads
        for value, span, trips in market.payers.classes():
            graph, demands = market.graph_of(value), market.payers.weights[span]
            by_arc = np.where(np.arange(len(graph.tail)) < graph.arc_count, 0, INFINITE)
            by_arc[market.tariff.rates[0].arcs], per_rate = weights, 10.0 ** (graph.scale - scale)
            some = partial(breakpoints, graph, trips, demands, by_arc, top * per_rate)
            for origins in np.array_split(np.arange(len(trips.origin)), 1 + len(trips.origin) // batch):
                parts = side_by_side(
                    some, np.array_split(origins, min(market.threads, 1 + len(origins) // 8))
                )
                found += [np.array([rates / per_rate, falls * 10.0**-scale]) for rates, falls in parts]
                yield
        at, falls = np.concatenate(found, axis=1)
        return at, falls

    def _allowing_for_rounding(
        self, at: Floats, flow: Floats, weights: list[int], scale: int
    ) -> tuple[Floats, float]:
        """Later breakpoints, and an amount to add, with which the revenue is a bound on the costs as given.

        A traveller's real route is within some error e of cheapest. If weights differ by g at least, the
        route is cheapest at a rate that is e / g lower. In any case, it pays at most e / h more than the
        route that is cheapest at 1 - h times the rate.
        """
        market, rate = self.market, self.market.tariff.rates[0]
        graphs = map(market.graph_of, market.payers.values_of_time)
        error, best = (
            max(graph.error * 10.0**-graph.scale for graph in graphs),
            float((at * flow).max(initial=0)),
        )
        shift = error / (math.gcd(*weights) * 10.0**-scale)
        if scale < max(map(decimal_places, rate.weights)):
            error, shift = error + len(weights) * 10.0**-scale * float(market.highest(rate)), math.inf
        lost = error * float(market.payers.weights.sum())
        share = min(0.5, math.sqrt(lost / (best or float(market.lp_bound))))
        if not lost or shift * flow.max(initial=0) < 2 * share * best:
            return at * (1 + CLOSE) + shift, 0.0
        return at * (1 + CLOSE) / (1 - share), lost / share + lost
