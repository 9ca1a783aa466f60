"""Commodities on a compiled graph, and what a set of tolls earns from them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxtoll.engine.graph import Graph
from maxtoll.engine.paths import priced_tree
from maxtoll.model.instance import Commodity
from maxtoll.model.network import Network
from maxtoll.model.numbers import INFINITE, Floats, Ids, Ints, times, total


class Trip(NamedTuple):
    """A commodity in the graph's node numbers. `shortest` and `toll_free` are L0 and L-infinity."""

    number: int
    commodity: Commodity
    origin: int
    destination: int
    shortest: int
    toll_free: int

    @property
    def lp_bound(self) -> int:
        return self.toll_free - self.shortest

    @property
    def captive(self) -> bool:
        return self.toll_free == INFINITE


class Pricing(NamedTuple):
    """The tolls of the open arcs in units, each trip's route and payment, and the total revenue."""

    tolls: Mapping[int, int]
    routes: list[Ids]
    paid: list[int]
    revenue: Decimal


def locate(graph: Graph, commodities: Iterable[Commodity]) -> list[Trip]:
    ends, trips = [(*graph.ends_of(commodity), commodity) for commodity in commodities], []
    # Going by destination grows each pair of trees once, however small the cache is.
    for number in sorted(range(len(ends)), key=lambda number: ends[number][1]):
        origin, destination, commodity = ends[number]
        shortest = graph.tree_to(destination, toll_free=False).distance[origin]
        toll_free = graph.tree_to(destination, toll_free=True).distance[origin]
        trips.append(Trip(number, commodity, origin, destination, int(shortest), int(toll_free)))
    return sorted(trips)


class Problem:
    """Trips that share one set of tolls."""

    def __init__(self, graph: Graph, trips: list[Trip]) -> None:
        self.graph = graph
        self.network: Network = graph.network
        self.trips = trips

    @cached_property
    def lp_bound(self) -> Decimal:
        return self.weighted(trip.lp_bound for trip in self.trips)

    @cached_property
    def demands(self) -> Floats:
        return np.array([float(trip.commodity.demand) for trip in self.trips])

    @cached_property
    def payers(self) -> list[int]:
        """The positions of the trips from which anything can be earned."""
        return [at for at, trip in enumerate(self.trips) if trip.lp_bound and trip.commodity.demand]

    @cached_property
    def _by_origin(self) -> dict[int, list[int]]:
        groups: dict[int, list[int]] = {}
        for at, trip in enumerate(self.trips):
            groups.setdefault(trip.origin, []).append(at)
        return groups

    def weighted(self, units: Iterable[int]) -> Decimal:
        """The revenue from each trip's travellers paying so many units."""
        amount = self.network.amount
        return total(
            times(trip.commodity.demand, amount(each))
            for trip, each in zip(self.trips, units, strict=True)
            if each
        )

    def toll_vector(self, tolls: Mapping[int, int]) -> Ints:
        """A toll for every arc: closed arcs at INFINITE, and capped ones at their cap at most."""
        graph = self.graph
        vector = np.where(graph.tolled, INFINITE, 0)
        vector[list(tolls)] = list(tolls.values())
        if graph.capped:
            vector[graph.capped] = np.minimum(vector[graph.capped], self.network.cap[graph.capped])
        return vector

    def route(self, tolls: Mapping[int, int]) -> Pricing:
        """Send every trip along its cheapest route under these tolls."""
        graph, vector = self.graph, self.toll_vector(tolls)
        routes: list[Ids] = [np.empty(0, np.int32)] * len(self.trips)
        paid = [0] * len(self.trips)
        subsidised = min(tolls.values(), default=0) < 0
        for origin, members in self._by_origin.items():
            if subsidised:
                from maxtoll.engine.signed import signed_tree

                payments, parent = signed_tree(graph, origin, vector)
            else:
                _, payments, parent = priced_tree(graph.forward, origin, vector)
            for at in members:
                destination = self.trips[at].destination
                routes[at] = graph.path_from_root(parent, destination)
                paid[at] = int(payments[destination])
        # A toll arc that nobody takes can be closed: no route gets cheaper.
        taken = np.unique(np.concatenate([np.empty(0, np.int32), *routes]))
        open_arcs = {arc: int(vector[arc]) for arc in taken[graph.tolled[taken]].tolist()}
        return Pricing(open_arcs, routes, paid, self.weighted(paid))

    def along(self, path: Ids, tolls: Mapping[int, int]) -> Pricing:
        """The pricing of a single trip whose `path` stays shortest under its `tolls`."""
        if self.graph.capped:  # Capped arcs off the path stay open, and may earn more on a tie.
            return self.route(tolls)
        paid = [sum(tolls.values())]
        return Pricing(tolls, [path], paid, self.weighted(paid))
