"""The problem: a tariff, and travellers who take cheapest routes at fixed costs.

Two subclasses change what travellers do under given tolls: `LimitedMarket` and `CongestedMarket`.
"""

import copy
import math
from collections import defaultdict
from collections.abc import Mapping
from decimal import ROUND_CEILING, Context, Decimal, localcontext
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from maxtoll.model.answer import Equilibrium
from maxtoll.model.instance import Commodity, Instance
from maxtoll.model.numbers import (
    EXACT,
    ONE,
    ZERO,
    Flags,
    Ids,
    decimal_places,
    times,
    to_decimal,
    to_units,
    total,
    weighted_total,
)
from maxtoll.model.paths import Paths
from maxtoll.model.routes import MANY_ROUTES
from maxtoll.options import Options
from maxtoll.pricing.costs import costs_in_money, exact_scale, graph_in_money
from maxtoll.pricing.tariff import Rate, Tariff
from maxtoll.pricing.trips import Trips, locate
from maxtoll.routing.assignment import Assignment
from maxtoll.routing.bigint import assign_exactly
from maxtoll.routing.graph import Graph, Trip
from maxtoll.runtime.budget import Budget

_NO_PATHS, _ENDLESS = Paths.of([]), Decimal("inf")


class Pricing(NamedTuple):
    """The tolls of the open arcs, and exactly what travellers do under them, on the costs as given.

    `trips` has a row for each route in use, with its share of the demand. `paid` is one traveller's tolls on
    each, and `length` the cost without them, in units of 10**-scale, or under congestion its time. Unless
    they are `whole`, the paths hold only their toll arcs. `excess` is the traffic above the limits, and the
    tolls are allowed only if there is none.
    """

    tolls: Mapping[int, Decimal]
    revenue: Decimal
    trips: Trips
    paid: list[int]
    scale: int
    paths: Paths
    whole: bool = True
    length: NDArray[Any] | None = None
    excess: Decimal = ZERO
    shadow_prices: Mapping[int, float] | None = None
    equilibrium: Equilibrium | None = None
    is_settled: bool = True

    @property
    def rank(self) -> tuple[Decimal, Decimal]:
        return -self.excess, self.revenue


class Market:
    """`everyone` holds all the commodities, and `trips` those that are priced, which are not captive.

    A pricing that iterates keeps to the `budget`, and `seconds` is the most that one has taken. Traffic may
    pass a limit by the share `tolerance`.
    """

    budget, tolerance, bound_name, seconds = Budget(math.inf), ZERO, "LP bound", 0.0

    def __init__(self, instance: Instance, options: Options, threads: int = 1) -> None:
        self.instance, self.network, self.threads = instance, instance.network, threads
        self.tariff, self.against = Tariff.of(instance.network, options.step), options.ties == "against"
        self.everyone = everyone = locate(instance, self.tariff, threads)
        self.has_captives = True in everyone.columns.captive.tolist()
        self.trips = everyone.where(~everyone.columns.captive) if self.has_captives else everyone
        self._lp_bound = weighted_total(
            self.trips.demands, self.trips.columns.saving.tolist(), everyone.scale
        )

    @property
    def lp_bound(self) -> Decimal:
        """What the travellers lose when every toll goes from 0 to its highest. They never pay more."""
        return self._lp_bound

    @property
    def relaxed(self) -> "Market":
        """The paper's problem: the same with fixed costs and no limits."""
        if type(self) is Market:
            return self
        plain = Market.__new__(Market)
        vars(plain).update(vars(self))
        return plain

    def serving(self, trips: Trips) -> Self:
        """The same for other trips, to route them under given tolls. The bounds stay those of this one."""
        other = copy.copy(self)
        other.trips = trips
        return other

    def travellers(self, chosen: Flags) -> list[Commodity]:
        """These of `everyone`, in the instance's order. A commodity with no demand counts for nothing."""
        numbers = sorted(self.everyone.columns.number[chosen].tolist())
        return [each for number in numbers if (each := self.instance.commodities[number]).demand]

    @property
    def is_large(self) -> bool:
        return len(self.everyone) > MANY_ROUTES

    @cached_property
    def can_pay(self) -> Flags:
        """For each trip, whether anything can be earned from it."""
        return np.asarray((self.trips.columns.saving > 0) & (self.trips.weights > 0))

    @cached_property
    def payers(self) -> Trips:
        return self.trips if self.can_pay.all() else self.trips.where(self.can_pay)

    @property
    def largest_saving(self) -> Decimal:
        return self._largest_saving

    @cached_property
    def _largest_saving(self) -> Decimal:
        return to_decimal(max(self.trips.columns.saving.tolist(), default=0), self.trips.scale)

    @cached_property
    def graph(self) -> Graph:
        """That of the class with the lowest value of time."""
        return self.graph_of(self.trips.values_of_time[0])

    @property
    def grain(self) -> Decimal | None:
        """For one trip, fixed costs and no rule or limit, the best tolls are multiples of this amount."""
        if type(self) is not Market or len(self.trips) != 1 or self.tariff.binds or self.graph.error:
            return None
        return self.graph.amount(self.graph.grain)

    def graph_of(self, value_of_time: Decimal) -> Graph:
        graph = graph_in_money(self.network, self.tariff, value_of_time, None)
        if not graph.error:
            return graph
        # No route or useful detour costs four times the dearest trip. A power of ten lets jobs share a graph.
        ceiling = ONE.scaleb(times(value_of_time, self._dearest_trip).adjusted() + 2)
        is_dwarfed = graph.amount(int(graph.cost.max())) > 100 * ceiling
        return graph_in_money(self.network, self.tariff, value_of_time, ceiling) if is_dwarfed else graph

    @cached_property
    def _dearest_trip(self) -> Decimal:
        """In units of time, or more, with every toll at its highest."""
        trips = self.trips
        dearest = max((trips.columns.shortest + trips.columns.saving).tolist(), default=0)
        return to_decimal(dearest or 1, trips.scale) / trips.values_of_time[0]

    def located(self, trips: Trips, at: int) -> tuple[Graph, Trip]:
        """A trip on the graph of its class."""
        columns = trips.columns
        graph = self.graph_of(trips.values_of_time[columns.kind.item(at)])
        return graph, graph.trip(columns.origin.item(at), columns.destination.item(at))

    def highest(self, rate: Rate) -> Decimal:
        """The rate's highest value that is of any use: that of its caps, or one that closes all its arcs."""
        beyond = times(self.largest_saving, Decimal("1.001"))
        closing = Context(3, ROUND_CEILING).divide(beyond, min(filter(None, rate.weights), default=1))
        return self.tariff.allowed(rate, closing, ROUND_CEILING)

    def tolls_at(self, values: Mapping[int, Decimal]) -> dict[int, Decimal]:
        """The allowed tolls at or just under these rates. A group that is left out is at its highest."""
        tariff, tolls = self.tariff, dict[int, Decimal]()
        for at, value in values.items():
            tolls |= tariff.rates[at].tolls(tariff.allowed(tariff.rates[at], value))
        for at, rate in enumerate(tariff.rates if tariff.rules.groups else ()):
            if rate.group is not None and at not in values:
                tolls |= rate.tolls(self.highest(rate))
        return tolls

    def assign(
        self, tolls: Mapping[int, Decimal], listed: Flags, charges: Mapping[int, Decimal] | None = None
    ) -> tuple[Assignment, int]:
        """With the scale of its amounts. A toll arc that is left out is at its cap, or else closed.

        `charges` move that much of some open arcs' tolls into their costs, which changes only how ties go.
        """
        prices, graph, charges = {**self.tariff.caps, **tolls}, Graph.of(self.network), charges or {}
        scale = exact_scale(self.network, prices, self.trips.values_of_time)
        scale = max([scale, *map(decimal_places, charges.values())])
        moved = {arc: to_units(charge, scale) for arc, charge in charges.items()}
        units = {arc: to_units(toll, scale) - moved.get(arc, 0) for arc, toll in prices.items()}
        parts = []
        for value, _, own in self.trips.classes():
            cost = costs_in_money(self.network, value, scale)
            for arc, charge in moved.items():
                cost[arc] += charge
            parts.append(assign_exactly(graph, own, cost, units, listed, self.threads, self.against))
        return Assignment.joined(parts), scale

    def price(self, tolls: Mapping[int, Decimal], *, whole: bool = False) -> Pricing:
        """Send every trip along its cheapest route. A large market traces `whole` paths only if asked."""
        whole, tolled = whole or not self.is_large, Graph.of(self.network).tolled
        found, scale = self.assign(tolls, np.ones_like(tolled) if whole else tolled)
        paid = found.paid.tolist()
        revenue = weighted_total(self.trips.demands, paid, scale)
        return Pricing(tolls, revenue, self.trips, paid, scale, found.paths, whole, found.cost - found.paid)

    def no_pricing(self) -> Pricing:
        """What any tolls are better than."""
        return Pricing({}, ZERO, self.trips, [], 0, _NO_PATHS, excess=_ENDLESS)

    def price_path(self, graph: Graph, path: Ids, units: Mapping[int, int]) -> Pricing | None:
        """Without a search, if there is one trip, no rule, and no rounding to tip the path's ties."""
        is_plain = type(self) is Market and graph is Graph.of(self.network)
        if len(self.trips) > 1 or not is_plain or graph.capped or graph.error:
            return None
        paid, tolls = [sum(units.values())], {arc: graph.amount(toll) for arc, toll in units.items()}
        revenue = weighted_total(self.trips.demands, paid, graph.scale)
        return Pricing(tolls, revenue, self.trips, paid, graph.scale, Paths(np.array([0, len(path)]), path))

    def paid_on(self, paths: Paths, tolls: Mapping[int, Decimal], scale: int) -> list[int]:
        """One traveller's tolls on each path, in units of 10**-scale."""
        return paths.totals(
            {arc: to_units(toll, scale) for arc, toll in {**self.tariff.caps, **tolls}.items()}
        )

    def traffic_of(self, pricing: Pricing) -> dict[int, Decimal]:
        """The demand on each toll arc that is in use."""
        paths, demands, tolled = pricing.paths, pricing.trips.demands, self.network.tolled
        if len(demands) == 1:
            return dict.fromkeys(filter(tolled.item, paths.arcs.tolist()), demands[0])
        traffic, crossings = defaultdict[int, Decimal](Decimal), np.flatnonzero(tolled[paths.arcs])
        with localcontext(EXACT):
            for trip, arc in zip(
                paths.owners(crossings).tolist(), paths.arcs[crossings].tolist(), strict=True
            ):
                traffic[arc] += demands[trip]
        return traffic

    def overflows(self, pricing: Pricing, tolerance: Decimal) -> dict[int, Decimal]:
        """The traffic above each limit that is exceeded by more than this share, the largest first."""
        limits = self.network.limits
        traffic = self.traffic_of(pricing) if limits else {}
        above = (
            (EXACT.subtract(traffic[arc], times(1 + tolerance, limits[arc])), arc)
            for arc in traffic.keys() & limits
        )
        return {arc: excess for excess, arc in sorted(above, reverse=True) if excess > 0}

    def judged(self, pricing: Pricing) -> Pricing:
        """With its `excess`. Half of the tolerance is kept, for an equilibrium that is computed afresh."""
        return pricing._replace(excess=total(self.overflows(pricing, self.tolerance / 2).values()))

    def diverted(self, pricing: Pricing) -> list[bool]:
        """For each route, whether it is longer than its trip's shortest."""
        trips, length = (
            pricing.trips,
            self.price(pricing.tolls).length if pricing.length is None else pricing.length,
        )
        assert length is not None
        scale = max(trips.scale, pricing.scale)
        shortest = trips.columns.shortest.astype(object) * 10 ** (scale - trips.scale)
        return list((length.astype(object) * 10 ** (scale - pricing.scale) > shortest).tolist())

    def graphs_under(self, tolls: Mapping[int, Decimal]) -> list[Graph]:
        """Each class's graph, with the costs that it meets under these tolls."""
        return list(map(self.graph_of, self.trips.values_of_time))
