"""A user equilibrium of several classes, kept as flows on routes, so that each starts from the one before.

An iteration grows a tree from every origin, on all the threads, which measures the gap and gives each trip
its cheapest route. Flow is then balanced among the known routes, which is where most of the progress is made.
"""

import copy
import math
from functools import partial

import numpy as np

from maxtoll.model.network import Network
from maxtoll.model.numbers import Floats
from maxtoll.routing.balancing import Curves, balance
from maxtoll.routing.graph import Graph
from maxtoll.routing.route_flows import RouteFlows, Travellers, add_cheapest, traffic_by_class
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.threads import in_ranges

# Balancing ends when the known routes have this share of the gap left, or after this many passes.
BALANCED_SHARE, MOST_PASSES = 0.01, 100
# Rounding errors have stopped the progress once the gap has not fallen by a tenth in this many iterations.
STALLED_AFTER = 60


def curves_of(network: Network) -> Curves:
    """For the arcs of the network's graph. A power of 0 gives a fixed time, as no capacity does."""
    (capacity, alpha, beta), cost = network.capacities.columns(len(network)), network.float_costs
    rise, twins = cost * alpha * np.isfinite(capacity), len(Graph.of(network).capped)
    is_fixed = (beta == 0) | (rise == 0)
    columns = cost + rise * is_fixed, rise * ~is_fixed, ~is_fixed / capacity, np.where(is_fixed, 4.0, beta)
    return Curves(
        *(
            np.pad(column, (0, twins), constant_values=fill)
            for column, fill in zip(columns, (0, 0, 0, 4), strict=True)
        )
    )


class UserEquilibrium:
    """Costs are in units of time. `tolls` has a row for each class, and an infinite one closes its arc.

    After `settle`, these describe the present flows: the `traffic` by class, each trip's `least` cost, what
    all travellers pay in `excess` of that, and the relative `gap`. With classes, the gap differs a little as
    costs are added up in time or in money, and is the larger of the two.
    """

    def __init__(
        self, network: Network, travellers: Travellers, values_of_time: Floats, threads: int
    ) -> None:
        self.graph, self.curves = Graph.of(network), network.derived(curves_of)
        self.travellers, self.values_of_time, self.threads = travellers, values_of_time, threads
        self.flows, self.least = RouteFlows.none(len(travellers.demand)), np.zeros(len(travellers.demand))
        self.traffic, self.tolls = np.zeros((2, len(values_of_time), len(self.graph.tail)))
        self.excess = self.gap = math.inf

    def copy(self, threads: int) -> "UserEquilibrium":
        other = copy.copy(self)
        other.flows, other.threads = self.flows._replace(flow=self.flows.flow.copy()), threads
        return other

    def in_time(self, tolls: Floats) -> Floats:
        """From money, on the graph's toll arcs alone, to each class's time."""
        return tolls / self.values_of_time[:, None]

    def charge(self, tolls: Floats) -> None:
        """Set the toll arcs' tolls, in each class's time. The twins of capped arcs stay closed."""
        self.tolls = np.zeros_like(self.tolls)
        self.tolls[:, self.graph.toll_arcs], self.tolls[:, self.graph.arc_count :] = tolls, math.inf

    @property
    def times(self) -> Floats:
        return self.curves.free + self.curves.delays(self.traffic.sum(axis=0))

    @property
    def total_time(self) -> float:
        return float(np.sum(self.traffic.sum(axis=0) * self.times))

    @property
    def objective(self) -> float:
        """Beckmann's, with the tolls paid. It is at most `excess` above its least value."""
        used = self.traffic > 0
        return self.curves.beckmann(self.traffic.sum(axis=0)) + float(
            np.sum(self.traffic[used] * self.tolls[used])
        )

    def settle(self, gap: float, budget: Budget) -> None:
        """Iterate until the gap is reached, the budget ends, or the progress stops."""
        record, stalled = math.inf, 0
        while True:
            self._add_routes()
            record, stalled = (self.gap, 0) if self.gap < 0.9 * record else (record, stalled + 1)
            if self.gap <= gap or stalled > STALLED_AFTER or (budget.spent() and self.gap < math.inf):
                return
            self._balance(MOST_PASSES, BALANCED_SHARE)

    def step(self, passes: int, *, with_new_routes: bool) -> None:
        """One iteration, for tolls that keep changing a little."""
        if with_new_routes:
            self._add_routes()
        self._balance(passes, BALANCED_SHARE)

    def _add_routes(self) -> None:
        graph, (trips, demand, kind) = self.graph, self.travellers
        some = partial(
            add_cheapest, graph.forward, graph.tail, self.times + self.tolls, self.travellers, self.flows
        )
        flows, least, excess = zip(
            *in_ranges(some, len(trips.origin), self.threads, len(graph.tail)), strict=True
        )
        self.flows, self.least, by_trip = (
            RouteFlows.joined(flows),
            np.concatenate(least),
            np.concatenate(excess),
        )
        self.excess = float(by_trip.sum())
        if self.excess == math.inf:
            self.gap = math.inf
            self._load()
            return
        spent, money = demand * self.least + by_trip, self.values_of_time[kind]
        self.gap = max(float(np.sum(by_trip * each) / (np.sum(spent * each) or 1)) for each in (1.0, money))

    def _balance(self, passes: int, share: float) -> None:
        enough, passes = (share * self.excess, passes) if self.excess < math.inf else (0.0, 1)
        balance(
            self.curves,
            self.tolls,
            self.travellers.kind,
            self.flows,
            self.traffic.sum(axis=0),
            passes,
            enough,
        )
        self._load()

    def _load(self) -> None:
        self.traffic = traffic_by_class(self.flows, self.travellers.kind, *self.traffic.shape)
