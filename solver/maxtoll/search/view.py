"""A market in floating point, as the search sees it."""

import copy
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from maxtoll.methods.method import Method, Work
from maxtoll.model.numbers import Floats, Ids, Ints
from maxtoll.model.paths import Paths
from maxtoll.pricing.market import Market, Pricing
from maxtoll.routing.ceilings import toll_ceilings
from maxtoll.routing.loading import loader_for

# What the trip with the largest saving can pay, in the view's unit. LP tolerances suit this size.
LARGEST_SAVING = 100.0
# The unit is made finer for trips with smaller savings, so that theirs are not lost in those tolerances.
LEAST_SAVING, FINEST = 0.1, 1e7
# Each toll's own ceiling takes two searches for each origin. Past this many arcs in all, one serves for all.
MOST_CEILING_WORK = 2_000_000
# Tolls are moved by this share before routing, which settles each tie as the tie rule does.
NUDGE = 1e-9
# On a step, what looks like a tie may be lost in a cost's last digits. Once that has cost this share of a
# revenue, the search counts every tie as lost.
MISLED = 0.003


class Rates(NamedTuple):
    """Toll arc a costs `weight[a]` times rate `rate[a]`. Rate r has `arcs[start[r]:start[r + 1]]`.

    Each rate is scaled so that the mean weight of its arcs is 1. At its `ceiling`, it is at its cap or closes
    its arcs. Its `step` is 0 if there is none.
    """

    rate: Ids
    weight: Floats
    start: Ids
    arcs: Ids
    floor: Floats
    ceiling: Floats
    step: Floats


def view_of(work: Work) -> "View":
    return View(work.market)


class View:
    """The trips that can pay, and the toll `arcs` by position. Amounts count `unit`s of money."""

    def __init__(self, market: Market) -> None:
        self.market, graph, trips = market, market.graph, market.payers
        self.arcs: Ints = graph.toll_arcs
        self.weights: Floats = trips.weights / trips.weights.max()
        worth, largest = self.weights * trips.savings, float(trips.savings.max())
        smallest = float(trips.savings[worth >= 1e-3 * worth.mean()].min())
        self.unit = max(
            min(largest / LARGEST_SAVING, smallest / LEAST_SAVING), largest / LARGEST_SAVING / FINEST
        )
        self.savings, self.lp_bound = trips.savings / self.unit, float(worth.sum()) / self.unit
        self.revenue_unit, self.sign = self.unit * float(trips.weights.max()), -1 if market.against else 1
        # The graph's units that the view's unit is worth to each trip.
        self.units: Floats = self.unit * 10.0**graph.scale * trips.time_factors
        self._loader = loader_for(
            graph, trips.by_origin, self.units[trips.by_origin.first[:-1]], market.threads
        )
        self.shares, self._shortest = self._loader.shares, self._loader.routes(np.zeros(len(self.arcs)))[0]
        self._set_rates()
        # Where caps leave no toll-free route, this is a little more than the dearest route can cost.
        self.toll_free: Floats = self.savings
        if market.tariff.caps:
            lengths, paths = self.routes(highest := self.tolls(self.rates.ceiling) * 1.01)
            self.toll_free = lengths + paths.sums(highest)

    def _set_rates(self) -> None:
        tariff, counts = self.market.tariff, [len(rate.arcs) for rate in self.market.tariff.rates]
        members = np.searchsorted(self.arcs, [arc for rate in tariff.rates for arc in rate.arcs]).astype(
            np.int32
        )
        rate, weight = np.zeros(len(members), np.int32), np.zeros(len(members))
        rate[members] = np.repeat(np.arange(len(counts)), counts)
        weight[members] = [float(each) for own in tariff.rates for each in own.weights]
        mean_weight = np.bincount(rate, weight) / counts
        weight /= np.where(mean_weight, mean_weight, 1)[rate]
        # The view's value of a rate is the tariff's times this.
        self.size: Floats = np.where(mean_weight, mean_weight, 1) / self.unit
        floor = np.array([float(own.low) for own in tariff.rates]) * self.size
        cap = np.array([np.inf if own.high is None else float(own.high) for own in tariff.rates]) * self.size
        useful, step = np.zeros(len(counts)), float(tariff.step or 0) * self.size
        np.maximum.at(useful, rate, self._arc_ceilings() / np.where(weight, weight, np.inf))
        closing = useful * (1 + 1e-6) + 1e-6
        ceiling = np.clip(np.ceil(closing / step) * step if tariff.step else closing, floor, cap)
        self.is_useful = (useful > 0) & (floor < closing) & (cap > 0)
        self.rates = Rates(
            rate, weight, np.append(0, np.cumsum(counts)).astype(np.int32), members, floor, ceiling, step
        )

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

    def sample(self, size: int, random: np.random.Generator) -> "View":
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

    def tolls(self, values: Floats) -> Floats:
        """By arc, from one vector of the rates' values or from rows of them."""
        return np.ascontiguousarray(values[..., self.rates.rate] * self.rates.weight)

    def allowed(self, values: Floats, rounding: float = 0.5) -> Floats:
        """Within the rates' ranges and on their steps. A `rounding` of 0 rounds down."""
        floor, ceiling, step = self.rates[-3:]
        stepped = np.floor(values / step + rounding + 1e-7) * step if self.market.tariff.step else values
        return np.asarray(np.clip(stepped, floor, ceiling))

    def routes(self, tolls: Floats) -> tuple[Floats, Paths]:
        """Each trip's cheapest route: how much longer it is than the shortest, and its toll arcs."""
        cost, paths = self._loader.routes(tolls)
        return (cost - self._shortest) / self.units, paths

    def traffic(self, values: Floats, share: int | None = None) -> Floats:
        """For rows of values, each rate's weighted flow: the derivative of revenue on fixed routes."""
        factor = 2.0**60 / float(self.weights.sum())
        demand, nudged = (
            (self.weights * factor).astype(np.int64),
            self.tolls(values) * (1 - self.sign * NUDGE),
        )
        rows = self._loader.traffic(nudged, demand, share) * (self.rates.weight / factor)
        return np.array([np.bincount(self.rates.rate, row) for row in rows])

    def estimates(self, values: Floats, share: int | None = None) -> Floats:
        """The revenue of each row of values."""
        return np.asarray((self.traffic(values, share) * values).sum(axis=1))

    def values_from(self, rates: Mapping[int, float]) -> Floats:
        """From the tariff's rates. One that is left out is at its ceiling."""
        values, given = self.rates.ceiling.copy(), list(rates)
        values[given] = np.array(list(rates.values())) * self.size[given]
        return np.asarray(np.clip(values, self.rates.floor, self.rates.ceiling))

    def values_of(self, pricing: Pricing) -> Floats:
        return self.values_from(
            {at: float(rate) for at, rate in self.market.tariff.rates_under(pricing.tolls).items()}
        )

    def exact_rates(self, values: Floats) -> dict[int, float]:
        """The tariff's rates, without those at their ceilings.

        On a step, each is a little above its multiple.
        """
        rates = (values + self.rates.step / 4) / self.size
        return {at: rates.item(at) for at in np.flatnonzero(values < self.rates.ceiling).tolist()}

    def offer(self, method: Method, values: Floats) -> bool:
        """Round to the steps, and price the result exactly only if it looks better than the incumbent."""
        step, before = self.market.tariff.step, method.incumbent.revenue
        roundings = (0.5, 0.25, 0.0, -0.25) if step else (0.0,)
        candidates = np.unique([self.allowed(values, each) for each in roundings], axis=0)
        revenues = self.estimates(candidates) * self.revenue_unit
        if (revenue := revenues.max()) > float(before) * (1 + 1e-9):
            method.offer_rates(self.exact_rates(candidates[revenues.argmax()]), revenue)
            if step and self.sign > 0 and method.incumbent.revenue < revenue * (1 - MISLED):
                self.sign = -1
                self.offer(method, values)
        return method.incumbent.revenue > before
