"""A market in floating point, as the search sees it: the trips that can pay, class after class."""

import copy
from typing import NamedTuple

import numpy as np

from maxtoll.engine.assignment import NO_ARCS_LISTED, assign
from maxtoll.engine.market import Market
from maxtoll.engine.problem import Problem
from maxtoll.model.numbers import INFINITE, Floats, Ids, Ints
from maxtoll.model.paths import Paths
from maxtoll.search.loading import Loader, loader_for
from maxtoll.search.scaled import SPAN, chances

# Tolls are moved by this share before routing, which settles each tie as the tie rule does.
NUDGE = 1e-9


class _Class(NamedTuple):
    """`units` turns the search's amounts into the class's own, and no toll need be above `closing`."""

    loader: Loader
    units: float
    closing: int
    shortest: Ints
    weights: Floats


class RateMap(NamedTuple):
    """Toll arc a has `weight[a]` times rate `rate[a]`. Rate r has the arcs `arcs[start[r]:start[r + 1]]`."""

    rate: Ids
    weight: Floats
    start: Ids
    arcs: Ids


class Estimates:
    """Amounts count `unit`s of money, and toll arcs go by their position among those.

    The ascent sees each rate times its `size`, the mean weight of its arcs, so that all are alike.
    """

    def __init__(self, market: Market) -> None:
        rates, payers = (
            market.tariff.rates,
            [each.where(each.payers) for each in market.problems if len(each.payers)],
        )
        self.arcs, self.unit = payers[0].graph.toll_arcs, float(market.most_paid) / SPAN
        self.nudge = 1 + NUDGE if market.against else 1 - NUDGE
        members = np.searchsorted(self.arcs, [arc for rate in rates for arc in rate.arcs]).astype(np.int32)
        counts = [len(rate.arcs) for rate in rates]
        rate, weight = np.zeros(len(members), np.int32), np.zeros(len(members))
        rate[members] = np.repeat(np.arange(len(rates)), counts)
        weight[members] = [float(each) for rate in rates for each in rate.weights]
        self.map = RateMap(rate, weight, np.append(0, np.cumsum(counts)).astype(np.int32), members)
        self.size: Floats = np.bincount(rate, weight) / counts
        self.size[self.size == 0] = 1
        self.low: Floats = np.array([float(rate.low) for rate in rates]) / self.unit
        self.high: Floats = np.array(market.tops, np.float64) / self.unit
        self.floor, self.ceiling = self.low * self.size, self.high * self.size
        self.classes = [
            _Class(loader_for(each), self.unit * 10.0**each.network.scale, int(each.bounds.max() * 1.01) + 1,
                   each.trips.shortest, each.weights)
            for each in payers
        ]  # fmt: skip
        self.shares = min(each.loader.shares for each in self.classes)
        self.weights: Floats = np.concatenate([each.weights for each in payers])
        self.bounds: Floats = np.concatenate(
            [_toll_free(each) / its.units for each, its in zip(payers, self.classes, strict=True)]
        )
        self.lp_bound = float(market.lp_bound) / self.unit

    def tolls(self, rates: Floats) -> Floats:
        return rates[self.map.rate] * self.map.weight

    def _units(self, tolls: Floats, each: _Class) -> Ints:
        return np.minimum(tolls * self.nudge * each.units, each.closing).astype(np.int64)

    def routes(self, tolls: Floats) -> tuple[Floats, Paths]:
        found = [each.loader.routes(self._units(tolls, each)) for each in self.classes]
        longer = [
            (cost - each.shortest) / each.units for (cost, _), each in zip(found, self.classes, strict=True)
        ]
        return np.concatenate(longer), Paths.joined([paths for _, paths in found])

    def traffic(self, tolls: list[Floats], share: int | None = None) -> Floats:
        """For each vector of sized rates, how much is paid for each unit of each."""
        rows, vectors = (
            np.zeros((len(tolls), len(self.arcs))),
            [self.tolls(each / self.size) for each in tolls],
        )
        factor = 2.0**60 / float(self.weights.sum())
        for each in self.classes:
            units, demand = (
                [self._units(vector, each) for vector in vectors],
                (each.weights * factor).astype(np.int64),
            )
            # A class with more origins has more shares, of which these are spread over all.
            for own in [None] if share is None else range(share, each.loader.shares, self.shares):
                rows += each.loader.traffic(units, demand, own) / factor
        return np.array([np.bincount(self.map.rate, row * self.map.weight) for row in rows]) / self.size

    def estimate(self, rates: Floats, share: int | None = None) -> float:
        sized = rates * self.size
        return float(self.traffic([sized], share)[0] @ sized)

    def sample(self, size: int, random: np.random.Generator) -> "Estimates":
        """About so many trips, which stand for all."""
        if size >= len(self.weights):
            return self
        chance = chances(self.weights * self.bounds, size)
        some, chosen = copy.copy(self), random.random(len(chance)) < chance
        some.weights, some.bounds = (self.weights / chance)[chosen], self.bounds[chosen]
        parts = np.split(chosen, np.cumsum([len(each.weights) for each in self.classes])[:-1])
        some.classes = [
            each._replace(loader=each.loader.where(part), shortest=each.shortest[part])
            for each, part in zip(self.classes, parts, strict=True)
        ]
        return some


def _toll_free(problem: Problem) -> Floats:
    """How much longer each trip's toll-free way is. Where caps rule it out, a little too long."""
    graph, closed = problem.graph, problem.graph.all_closed.copy()
    if not graph.capped:
        return problem.bounds.astype(np.float64)
    closed[len(problem.network) :] = INFINITE
    cost = assign(graph, problem.by_origin, closed, NO_ARCS_LISTED, problem.threads).cost
    return np.asarray(np.minimum(cost - problem.trips.shortest, problem.bounds * 1.01))
