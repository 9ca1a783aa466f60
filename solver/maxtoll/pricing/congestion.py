"""Travellers in user equilibrium, on arcs whose times rise with their traffic."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, Context, Decimal
from functools import cached_property

import numpy as np

from maxtoll.model.answer import Equilibrium
from maxtoll.model.capacities import LIMIT_TOLERANCE
from maxtoll.model.instance import Instance
from maxtoll.model.network import Amounts
from maxtoll.model.numbers import ZERO, Floats, decimal_places, finest_scale, tidy, weighted_total
from maxtoll.options import Options
from maxtoll.pricing.market import Market, Pricing
from maxtoll.routing.equilibrium import UserEquilibrium
from maxtoll.routing.graph import Graph
from maxtoll.routing.route_flows import Travellers
from maxtoll.runtime.clock import clock

# The traffic on one arc settles later than the revenue does, so limits are judged at this gap at least.
GAP_FOR_LIMITS = 1e-9
# The bound allows for the gap of its equilibrium, so on a city that may be as loose as this.
GAP_FOR_BOUND = 1e-5
# Each of the bound's two equilibria may take this share of the time.
BOUND_SHARE = 0.3
# A route's flow keeps this many digits, and is dropped if it is under this share of its trip's demand.
FLOW_DIGITS, LEAST_FLOW = 15, 1e-18
# A traveller counts as diverted if the trip takes this share longer than it does with no tolls.
DETOUR = 1e-3


class CongestedMarket(Market):
    """Each pricing starts from the equilibrium of the one before."""

    tolerance, bound_name = LIMIT_TOLERANCE, "Beckmann bound"

    def __init__(self, instance: Instance, options: Options, threads: int = 1) -> None:
        super().__init__(instance, options, threads)
        self.stated_gap = options.equilibrium_gap
        self.gap = min(self.stated_gap, GAP_FOR_LIMITS) if self.network.limits else self.stated_gap

    @cached_property
    def untolled(self) -> UserEquilibrium:
        trips, values = self.trips, np.array(self.trips.values_of_time, np.float64)
        travellers = Travellers(trips.by_origin, trips.weights, trips.columns.kind)
        found = UserEquilibrium(self.network, travellers, values, self.threads)
        found.charge(found.in_time(np.zeros(self.network.toll_arc_count)))
        found.settle(self.gap, self.budget.share(BOUND_SHARE))
        return found

    @cached_property
    def at_highest_tolls(self) -> UserEquilibrium:
        found = self.untolled.copy(self.threads)
        found.charge(found.in_time(self._by_toll_arc(self.tariff.relaxed_caps)))
        found.settle(max(self.gap, GAP_FOR_BOUND * self.is_large), self.budget.share(BOUND_SHARE))
        return found

    @cached_property
    def latest(self) -> UserEquilibrium:
        return self.untolled.copy(self.threads)

    @property
    def lp_bound(self) -> Decimal:
        return self._beckmann_bound

    @cached_property
    def _beckmann_bound(self) -> Decimal:
        """The rise in the least value of Beckmann's objective, from no tolls to the highest.

        docs/algorithms.md derives it, and what it allows for the gaps.
        """
        if not self.highest_savings.any() or all(rate.high == 0 for rate in self.tariff.rates):
            return ZERO
        lowest, highest, curves = self.untolled, self.at_highest_tolls, self.untolled.curves
        share = min(0.5, 1e-13 + self.stated_gap * (1 + float(curves.power.max())))
        rise = highest.objective / (1 - share) - max(0.0, lowest.objective - lowest.excess)
        return tidy(Context(12, ROUND_CEILING).create_decimal(rise * float(lowest.values_of_time[-1])))

    @cached_property
    def highest_savings(self) -> Floats:
        """In money: each trip's least cost with all tolls at their highest, less that on empty, untolled
        roads.
        """
        found, trips = self.at_highest_tolls, self.trips
        shortest = trips.columns.shortest.astype(np.float64) * 10.0**-trips.scale
        savings = found.least * found.values_of_time[trips.columns.kind] - shortest
        return np.asarray(np.maximum(savings, trips.savings) * (trips.weights > 0))

    @property
    def largest_saving(self) -> Decimal:
        """Other tolls can leave a trip's roads fuller than the highest do, so this has room to spare."""
        return Context(3, ROUND_CEILING).create_decimal(2 * float(self.highest_savings.max(initial=0)))

    def _by_toll_arc(self, tolls: Mapping[int, Decimal]) -> Floats:
        return np.array(
            [float(tolls.get(arc, math.inf)) for arc in Graph.of(self.network).toll_arcs.tolist()]
        )

    def _settled(self, tolls: Mapping[int, Decimal]) -> UserEquilibrium:
        found = self.latest
        found.charge(found.in_time(self._by_toll_arc({**self.tariff.caps, **tolls})))
        found.settle(self.gap, self.budget)
        return found

    def price(self, tolls: Mapping[int, Decimal], *, whole: bool = True) -> Pricing:
        """The flows are rounded to decimals, and the revenue is exactly what those pay."""
        untolled, started, found = self.untolled, clock(), self._settled(tolls)
        owners, paths, flows = found.flows.in_use(LEAST_FLOW * self.trips.weights)
        scale = max([0, *map(decimal_places, {**self.tariff.caps, **tolls}.values())])
        trips, paid = self.trips.divided(owners, flows, FLOW_DIGITS), self.paid_on(paths, tolls, scale)
        figures = Equilibrium(
            found.gap, found.total_time, untolled.total_time, found.curves.beckmann(found.traffic.sum(axis=0))
        )
        pricing = Pricing(
            tolls, weighted_total(trips.demands, paid, scale), trips, paid, scale, paths,
            length=paths.sums(found.times), equilibrium=figures, is_settled=found.gap <= self.stated_gap,
        )  # fmt: skip
        self.seconds = max(self.seconds, clock() - started)
        return self.judged(pricing)

    def diverted(self, pricing: Pricing) -> list[bool]:
        least = np.zeros(len(self.everyone))
        least[self.trips.columns.number] = self.untolled.least
        assert pricing.length is not None
        return list(
            (
                pricing.length
                > least[pricing.trips.columns.number] * (1 + DETOUR) + 1e-12 * pricing.length.sum()
            ).tolist()
        )

    def graphs_under(self, tolls: Mapping[int, Decimal]) -> list[Graph]:
        found, graphs = self._settled(tolls), []
        for value in found.values_of_time:
            costs = value * np.minimum(found.times[: len(self.network)], 2 * found.least.max(initial=1))
            scale = finest_scale(Decimal(4 * costs.sum()) + self.largest_saving + sum(tolls.values()))
            amounts = Amounts(scale, np.rint(costs * 10.0**scale).astype(np.int64), self.network.cap[:0])
            graphs.append(Graph(self.network, amounts, len(costs)))
        return graphs
