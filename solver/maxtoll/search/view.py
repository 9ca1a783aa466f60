"""A market in floating point, as the search sees it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from maxtoll.methods.method import Method
from maxtoll.model.numbers import Floats, Ids, Ints
from maxtoll.pricing.market import Market, Pricing
from maxtoll.runtime.budget import Budget

# What the trip with the largest saving can pay, in the view's unit. LP tolerances suit this size.
LARGEST_SAVING = 100.0
# A rate whose arc is past its limit is first raised by this share of its size for each share of excess, and
# by at least the second share. Both grow by the third factor for as long as the arc stays past it.
FIRST_RAISE, LEAST_RAISE, RAISE_GROWTH = 0.1, 1e-4, 1.6
MOST_RAISES = 80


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


class View(ABC):
    """The toll `arcs` go by position. Amounts count `unit`s of money, and traffic counts `demand_unit`s.

    The travellers come in `shares`, each of which can be routed alone. `mean_saving` is about what one can
    pay. `limits` are infinite where an arc has none, and `shadow_prices` are the ascent's latest for them.
    """

    shares, mean_saving = 1, 1.0
    # At the ascent's last spread, less than 0.1% is left to gain.
    last_spread = 0.003

    def __init__(self, market: Market, unit: float, demand_unit: float) -> None:
        self.market, self.unit, self.demand_unit, self.revenue_unit = (
            market,
            unit,
            demand_unit,
            unit * demand_unit,
        )
        self.arcs: Ints = market.graph.toll_arcs
        self.limits, self.shadow_prices = np.full(len(self.arcs), np.inf), np.zeros(len(self.arcs))
        limits = market.network.limits
        self.limits[np.searchsorted(self.arcs, list(limits))] = [
            float(each) / demand_unit for each in limits.values()
        ]

    @abstractmethod
    def traffic(self, tolls: Floats, share: int | None = None) -> Floats:
        """A row of traffic for each row of tolls. With a `share`, it is a quick estimate from that one."""

    @abstractmethod
    def response(self, tolls: Floats, change: Floats, share: int) -> tuple[Floats, Floats]:
        """The traffic around these tolls, and its change along `change` as the revenue's gradient weighs
        that.
        """

    @abstractmethod
    def submit(self, method: Method, values: Floats, revenue: float) -> None:
        """Have allowed rates priced in the market, where they should earn about this revenue."""

    def _set_rates(self, arc_ceilings: Floats) -> None:
        """The ceilings are tolls that nobody would pay more than."""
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
        np.maximum.at(useful, rate, arc_ceilings / np.where(weight, weight, np.inf))
        closing = useful * (1 + 1e-6) + 1e-6
        ceiling = np.clip(np.ceil(closing / step) * step if tariff.step else closing, floor, cap)
        self.is_useful = (useful > 0) & (floor < closing) & (cap > 0)
        self.rates = Rates(
            rate, weight, np.append(0, np.cumsum(counts)).astype(np.int32), members, floor, ceiling, step
        )

    def tolls(self, values: Floats) -> Floats:
        """By arc, from one vector of the rates' values or from rows of them."""
        return np.ascontiguousarray(values[..., self.rates.rate] * self.rates.weight)

    def allowed(self, values: Floats, rounding: float = 0.5) -> Floats:
        """Within the rates' ranges and on their steps. A `rounding` of 0 rounds down."""
        floor, ceiling, step = self.rates[-3:]
        stepped = np.floor(values / step + rounding + 1e-7) * step if self.market.tariff.step else values
        return np.asarray(np.clip(stepped, floor, ceiling))

    def sizes(self, values: Floats) -> Floats:
        """What each rate's moves are in proportion to. Even a rate of 0 must be able to move."""
        mean = values[self.is_useful].sum() / max(1, self.is_useful.sum())
        return np.asarray(values + max(mean, self.mean_saving / 1000) / 2)

    def by_rate(self, by_arc: Floats) -> Floats:
        """From the derivatives by the tolls to those by the rates."""
        return np.asarray(np.bincount(self.rates.rate, by_arc * self.rates.weight))

    def estimates(self, values: Floats, share: int | None = None) -> Floats:
        """The revenue of each row of values."""
        return np.asarray((self.traffic(tolls := self.tolls(values), share) * tolls).sum(axis=1))

    def overloads(self, traffic: Floats) -> Floats:
        """The share by which each arc is past its limit, from -1 to 1."""
        with np.errstate(invalid="ignore"):
            loads = traffic / np.maximum(self.limits, 1e-300)
        return np.asarray(np.minimum(loads - 1, 1))

    def assess(self, values: Floats) -> tuple[Floats, Floats]:
        """For rows of values: the revenue, and the overload of each arc that is too full."""
        traffic = self.traffic(tolls := self.tolls(values))
        overloads, allowed = self.overloads(traffic), float(self.market.tolerance) / 4 + 1e-12
        return (traffic * tolls).sum(axis=1), overloads * (overloads > allowed)

    def fitted(self, values: Floats, to_beat: float, budget: Budget) -> tuple[Floats, float]:
        """Raise the rates of the arcs that are past their limits until none is. If that fails, the revenue is
        0.
        """
        rates, growth = self.rates, np.ones(len(values))
        for _ in range(MOST_RAISES):
            (revenue,), (overloads,) = self.assess(values[None])
            worst = np.zeros(len(values))
            np.maximum.at(worst, rates.rate, overloads * (values < rates.ceiling)[rates.rate])
            if not worst.any() or budget.spent() or revenue < to_beat / 2:
                break
            raised = growth * np.maximum(LEAST_RAISE, FIRST_RAISE * worst) * self.sizes(values)
            values = self.allowed(values + np.maximum(raised, rates.step) * (worst > 0))
            growth = np.where(worst > 0, growth * RAISE_GROWTH, np.maximum(1, growth / RAISE_GROWTH**0.5))
        return values, 0.0 if overloads.any() else float(revenue)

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
        """Round to the steps and fit to the limits.

        Only what then looks better than the incumbent is priced.
        """
        incumbent, before = method.incumbent, method.incumbent.pricing
        roundings, to_beat = (
            (0.5, 0.25, 0.0, -0.25) if self.market.tariff.step else (0.0,),
            float(incumbent.revenue) / self.revenue_unit,
        )
        candidates = np.unique([self.allowed(values, each) for each in roundings], axis=0)
        revenues, overloads = self.assess(candidates)
        best = int(np.argmax(revenues * (1 - overloads.mean(axis=1))))
        values, revenue = candidates[best], float(revenues[best])
        if overloads[best].any():
            values, revenue = self.fitted(values, to_beat, self.market.budget)
        if revenue > to_beat * (1 + 1e-9) or before.excess:
            self.submit(method, values, revenue * self.revenue_unit)
        return incumbent.pricing is not before
