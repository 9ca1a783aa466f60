"""Commodities on a compiled graph, and what a set of tolls earns from them."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxtoll.engine.assignment import NO_ARCS_LISTED, ByOrigin, assign
from maxtoll.engine.graph import Graph
from maxtoll.engine.wide import assign_widely
from maxtoll.model.instance import Commodity, Instance
from maxtoll.model.network import Amounts, Network
from maxtoll.model.numbers import INFINITE, Flags, Floats, Ids, Ints, weighted_total
from maxtoll.model.paths import Paths
from maxtoll.model.routes import MANY_ROUTES


class Trip(NamedTuple):
    """A commodity in the graph's node numbers. `shortest` and `toll_free` are L0 and L-infinity.

    `number` is its position in the instance.
    """

    number: int
    origin: int
    destination: int
    shortest: int
    toll_free: int

    @property
    def lp_bound(self) -> int:
        return self.toll_free - self.shortest


class Trips(NamedTuple):
    """The fields of many trips, sorted by origin. `toll_arcs` counts those of a shortest path."""

    number: Ints
    origin: Ints
    destination: Ints
    shortest: Ints
    toll_free: Ints
    toll_arcs: Ints

    def where(self, chosen: Flags | Ints) -> "Trips":
        return Trips(*(column[chosen] for column in self))


class Pricing(NamedTuple):
    """The tolls of the arcs in use, in units, each trip's payment and path, and the total revenue.

    Unless they are `whole`, the paths hold only their toll arcs.
    """

    tolls: Mapping[int, int]
    paid: list[int]
    revenue: Decimal
    paths: Paths
    whole: bool = True


def locate(instance: Instance, threads: int = 1) -> "Problem":
    """The problem of all the instance's commodities, the captive ones included."""
    graph, commodities = Graph.of(instance.network), instance.commodities
    if len(commodities) == 1:  # The trees of its destination are kept, for the jobs that share them.
        origin, goal = graph.ends_of(commodities[0])
        shortest = graph.tree_to(goal, toll_free=False).distance[origin]
        toll_free = graph.tree_to(goal, toll_free=True).distance[origin]
        alone = np.array([[0], [origin], [goal], [shortest], [toll_free], [0]])
        return Problem(graph, commodities, Trips(*alone), threads)
    origins, goals = instance.ends
    goals = np.where(goals == origins, goals, graph.arrives_at[goals])
    order = np.argsort(origins, kind="stable")
    by_origin = ByOrigin.of(origins[order], goals[order])
    untolled = assign(graph, by_origin, np.zeros_like(graph.cost), graph.tolled, threads)
    closed = assign(graph, by_origin, graph.all_closed, NO_ARCS_LISTED, threads)
    trips = Trips(
        order, origins[order], goals[order], untolled.cost, closed.cost, np.diff(untolled.paths.start)
    )
    return Problem(graph, commodities, trips, threads)


class Problem:
    """Some of an instance's `commodities`, which share one set of tolls, and the threads to route them."""

    def __init__(
        self, graph: Graph, commodities: Sequence[Commodity], trips: Trips, threads: int = 1
    ) -> None:
        self.graph, self.commodities, self.trips, self.threads = graph, commodities, trips, threads
        self.network: Network = graph.network
        self.demands = [commodities[number].demand for number in trips.number.tolist()]

    def __len__(self) -> int:
        return len(self.demands)

    def where(self, chosen: Flags | Ints) -> "Problem":
        return Problem(self.graph, self.commodities, self.trips.where(chosen), self.threads)

    def trip(self, at: int) -> Trip:
        return Trip(*[column.item(at) for column in self.trips[:5]])

    @property
    def is_large(self) -> bool:
        return len(self.commodities) > MANY_ROUTES

    @cached_property
    def bounds(self) -> Ints:
        """What one traveller of each trip can pay at most."""
        return self.trips.toll_free - self.trips.shortest

    @cached_property
    def lp_bound(self) -> Decimal:
        return self.weighted(self.bounds.tolist())

    @cached_property
    def weights(self) -> Floats:
        """The demands in floating point."""
        return np.array(self.demands, np.float64)

    @cached_property
    def payers(self) -> Ints:
        """The positions of the trips from which anything can be earned."""
        return np.flatnonzero((self.bounds > 0) & (self.weights > 0))

    @cached_property
    def by_origin(self) -> ByOrigin:
        return ByOrigin.of(self.trips.origin, self.trips.destination)

    def weighted(self, units: Sequence[int]) -> Decimal:
        """The revenue from each trip's travellers paying so many units."""
        return weighted_total(self.demands, units, self.network.scale)

    def toll_vector(self, tolls: Mapping[int, int]) -> Ints:
        """A toll for every arc: closed arcs at INFINITE, and capped ones at their cap at most."""
        graph, vector = self.graph, self.graph.all_closed.copy()
        vector[list(tolls)] = list(tolls.values())
        if graph.capped:
            vector[graph.capped] = np.minimum(vector[graph.capped], self.network.cap[graph.capped])
            vector[len(self.network) :] = INFINITE  # The arc itself now does what its twin stood for.
        return vector

    def route(self, tolls: Mapping[int, int], *, whole: bool = False) -> Pricing:
        """Send every trip along its cheapest route. Large problems keep `whole` paths only if asked."""
        whole = whole or not self.is_large
        if min(tolls.values(), default=0) < 0:
            return self.route_widely(tolls, self.network.amounts, whole=whole)[0]
        graph, vector = self.graph, self.toll_vector(tolls)
        _, payments, paths = assign(graph, self.by_origin, vector, self._listed(whole), self.threads)
        paid = payments.tolist()
        # A toll arc that nobody takes can be closed: no route gets cheaper.
        taken = self._taken(paths)
        return Pricing(
            dict(zip(taken, vector[taken].tolist(), strict=True)), paid, self.weighted(paid), paths, whole
        )

    def route_widely(
        self, tolls: Mapping[int, int], amounts: Amounts, *, whole: bool, against: bool = False
    ) -> tuple[Pricing, Flags]:
        """The same for any tolls, in the unit of `amounts`. The flags say which trips have a route."""
        prices = {arc: int(amounts.cap[arc]) for arc in self.graph.capped} | dict(tolls)
        paths, arrives = assign_widely(
            self.graph, self.by_origin, amounts, prices, self._listed(whole), self.threads, against
        )
        used = {arc: prices[arc] for arc in self._taken(paths)}
        paid = [0] * len(self)
        crossings = np.flatnonzero(self.graph.tolled[paths.arcs])
        for trip, arc in zip(paths.owners(crossings).tolist(), paths.arcs[crossings].tolist(), strict=True):
            paid[trip] += used[arc]
        return Pricing(used, paid, weighted_total(self.demands, paid, amounts.scale), paths, whole), arrives

    def along(self, path: Ids, tolls: Mapping[int, int]) -> Pricing:
        """The pricing of a single trip whose `path` stays shortest under its `tolls`."""
        if self.graph.capped:  # Capped arcs off the path stay open, and may earn more on a tie.
            return self.route(tolls)
        paid = [sum(tolls.values())]
        return Pricing(tolls, paid, self.weighted(paid), Paths(np.array([0, len(path)]), path))

    def _listed(self, whole: bool) -> Flags:
        return np.ones_like(self.graph.tolled) if whole else self.graph.tolled

    def _taken(self, paths: Paths) -> list[int]:
        taken = np.zeros_like(self.graph.tolled)
        taken[paths.arcs] = True
        return list(np.flatnonzero(taken & self.graph.tolled).tolist())
