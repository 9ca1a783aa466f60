"""The search's view of travellers at fixed costs: each takes one cheapest route."""

import copy

import numpy as np

from maxtoll.methods.method import Method, Work
from maxtoll.model.numbers import Floats
from maxtoll.model.paths import Paths
from maxtoll.pricing.market import Market
from maxtoll.routing.ceilings import toll_ceilings
from maxtoll.routing.loading import loader_for
from maxtoll.search.view import LARGEST_SAVING, View

# The unit is made finer for trips with smaller savings, so that theirs are not lost in those tolerances.
LEAST_SAVING, FINEST = 0.1, 1e7
# Each toll's own ceiling takes two searches for each origin. Past this many arcs in all, one serves for all.
MOST_CEILING_WORK = 2_000_000
# Tolls are moved by this share before routing, which settles each tie as the tie rule does.
NUDGE = 1e-9
# On a step, what looks like a tie may be lost in a cost's last digits. Once that has cost this share of a
# revenue, the search counts every tie as lost.
MISLED = 0.003


def fixed_view_of(work: Work) -> "FixedView":
    return FixedView(work.market)


class FixedView(View):
    """It holds the trips that can pay. `weights` are their demands."""

    def __init__(self, market: Market) -> None:
        graph, trips = market.graph, market.payers
        self.weights: Floats = trips.weights / trips.weights.max()
        worth, largest = self.weights * trips.savings, float(trips.savings.max())
        smallest = float(trips.savings[worth >= 1e-3 * worth.mean()].min())
        unit = max(min(largest / LARGEST_SAVING, smallest / LEAST_SAVING), largest / LARGEST_SAVING / FINEST)
        super().__init__(market, unit, float(trips.weights.max()))
        self.savings, self.lp_bound = trips.savings / unit, float(worth.sum()) / unit
        self.mean_saving, self.sign = self.lp_bound / float(self.weights.sum()), -1 if market.against else 1
        # The graph's units that the view's unit is worth to each trip.
        self.units: Floats = self.unit * 10.0**graph.scale * trips.time_factors
        self._loader = loader_for(
            graph, trips.by_origin, self.units[trips.by_origin.first[:-1]], market.threads
        )
        self.shares, self._shortest = self._loader.shares, self._loader.routes(np.zeros(len(self.arcs)))[0]
        self._set_rates(self._arc_ceilings())
        # Where caps leave no toll-free route, this is a little more than the dearest route can cost.
        self.toll_free: Floats = self.savings
        if market.tariff.caps:
            lengths, paths = self.routes(highest := self.tolls(self.rates.ceiling) * 1.01)
            self.toll_free = lengths + paths.sums(highest)

    def _arc_ceilings(self) -> Floats:
        """For each toll arc, the most that any trip can pay on a route through it."""
        graph, trips, threads = self.market.graph, self.market.payers, self.market.threads
        if len(trips.by_origin.origin) * len(graph.tail) > MOST_CEILING_WORK:
            return np.full(len(self.arcs), self.savings.max())
        limits, free = (
            self._shortest + (self.savings * self.units).astype(np.int64),
            np.zeros_like(graph.cost),
        )
        ceilings = (
            toll_ceilings(graph, free, self.arcs, own, limits[span], threads) / self.units[span.start]
            for _, span, own in trips.classes()
            if len(own.origin)
        )
        return np.asarray(np.max(list(ceilings), axis=0))

    def sample(self, size: int, random: np.random.Generator) -> "FixedView":
        """About `size` trips, which stand for all. One that can pay much is sure to be among them."""
        if size >= len(self.weights):
            return self
        chance = self.weights * self.savings * size / self.lp_bound
        for _ in range(20):  # A chance is 1 at most, and what is cut off is shared among the others.
            chance = np.minimum(1, chance * size / chance.sum())
        some, chosen = copy.copy(self), random.random(len(chance)) < chance
        some.weights, some._loader = (self.weights / chance)[chosen], self._loader.where(chosen)
        some.savings, some.toll_free = self.savings[chosen], self.toll_free[chosen]
        some._shortest, some.units = self._shortest[chosen], self.units[chosen]
        return some

    def routes(self, tolls: Floats) -> tuple[Floats, Paths]:
        """Each trip's cheapest route: how much longer it is than the shortest, and its toll arcs."""
        cost, paths = self._loader.routes(tolls)
        return (cost - self._shortest) / self.units, paths

    def traffic(self, tolls: Floats, share: int | None = None) -> Floats:
        factor = 2.0**60 / float(self.weights.sum())
        demand = (self.weights * factor).astype(np.int64)
        return self._loader.traffic(tolls * (1 - self.sign * NUDGE), demand, share) / factor

    def response(self, tolls: Floats, change: Floats, share: int) -> tuple[Floats, Floats]:
        dearer, cheaper = self.traffic(np.maximum(0, [tolls + change, tolls - change]), share)
        return (dearer + cheaper) / 2, (dearer - cheaper) / 2

    def submit(self, method: Method, values: Floats, revenue: float) -> None:
        method.offer_rates(self.exact_rates(values), revenue)
        may_be_ties = self.market.tariff.step and not self.market.network.limits
        if may_be_ties and self.sign > 0 and method.incumbent.revenue < revenue * (1 - MISLED):
            self.sign = -1
            self.offer(method, values)
