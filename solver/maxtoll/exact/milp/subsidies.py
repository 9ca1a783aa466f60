"""One commodity when tolls may be negative.

Tolls are then differences of node potentials. A path earns the rise in potential from origin to
destination less its length, where the potential rises by at most its cost along any toll-free arc, and
by exactly that along those of the path. HiGHS picks the path, and it is priced again in integers.
"""

from collections import defaultdict
from decimal import Decimal

import numpy as np

from maxtoll.exact.paths.corridor import headroom
from maxtoll.exact.scaling import SPAN, padding
from maxtoll.lp.highs import Model
from maxtoll.lp.milp import solve_in_steps
from maxtoll.methods.method import Prover, Steps
from maxtoll.model.numbers import Floats, Ids, to_decimal, to_units
from maxtoll.pricing.costs import costs_in_money
from maxtoll.pricing.market import Market
from maxtoll.routing.graph import Graph, Trip

# The model is built only if it has at most this many arcs for each second that is left.
ARCS_PER_SECOND = 2000


class SubsidyModel:
    """`takes` maps each arc that a path earning above `floor` could use to its binary.

    Where costs were rounded, each row is loosened by the rounding of one arc.
    """

    def __init__(self, graph: Graph, trip: Trip, floor: int, unit: float, weight: float = 1.0) -> None:
        self.graph, self.trip, self.model = graph, trip, Model()
        # Costs are reduced by the distances to the destination, so that the numbers are of the size of the
        # revenue however long the trip. Some optimal potential then lies between `low` and `high`: see
        # `price_with_subsidies`.
        remaining = np.minimum(graph.tree_to(trip.destination, toll_free=False).distance, trip.toll_free)
        costs = (graph.cost + remaining[graph.head] - remaining[graph.tail]) / unit
        floor, slack = floor - 3 * graph.error, bool(graph.error) / unit
        low, high = (floor - trip.lp_bound) / unit, (2 * trip.lp_bound - floor) / unit
        model, arcs = self.model, np.flatnonzero((graph.tail != graph.head) & (costs <= high - low))
        usable = arcs[headroom(graph, trip, arcs) >= floor].tolist()
        self.takes = {arc: model.column(0, 1, -weight * costs[arc], integer=True) for arc in usable}
        potential = [
            model.column(0, 0)
            if node == trip.origin
            else model.column(low, high, weight * (node == trip.destination))
            for node in range(graph.node_count)
        ]
        balance = defaultdict(list)
        for arc in arcs.tolist():
            tail, head, cost = int(graph.tail[arc]), int(graph.head[arc]), costs[arc]
            rise = [(potential[head], 1.0), (potential[tail], -1.0)]
            if arc in self.takes:
                balance[tail].append((self.takes[arc], 1.0))
                balance[head].append((self.takes[arc], -1.0))
            if not graph.tolled[arc]:
                model.row(rise, upper=cost + slack)
                if arc in self.takes:
                    model.row([*rise, (self.takes[arc], low - high - cost)], lower=low - high - slack)
        model.conserve_flow(balance, trip.origin, trip.destination)

    def path(self, solution: Floats) -> Ids:
        import networkx as nx

        taken = nx.DiGraph()
        for arc, column in self.takes.items():
            if solution[column] > 0.5:
                taken.add_edge(int(self.graph.tail[arc]), int(self.graph.head[arc]), arc=arc)
        nodes = nx.shortest_path(taken, self.trip.origin, self.trip.destination)
        return np.array([taken.edges[pair]["arc"] for pair in nx.utils.pairwise(nodes)], np.int32)


def price_with_subsidies(market: Market, trip: Trip, path: Ids) -> dict[int, Decimal] | None:
    """The best tolls on a path, on the costs as given, or None if no tolls make it shortest.

    The largest potential is the distance from the origin in the graph of toll-free arcs and the path's
    own toll-free arcs reversed at minus their cost. Nodes that this leaves unbounded start at a level
    too high to affect the destination.
    """
    import networkx as nx

    graph, scale, caps, limits = market.graph, market.trips.scale, market.tariff.caps, nx.MultiDiGraph()
    costs = costs_in_money(market.network, market.trips.values_of_time[0], scale).tolist()
    costs += [costs[arc] + to_units(caps[arc], scale) for arc in graph.capped]
    arcs = list(zip(graph.tail.tolist(), graph.head.tolist(), costs, strict=True))
    on_path = [(arc, *arcs[arc]) for arc in path.tolist()]
    high = (
        market.trips.columns.shortest.item()
        + market.trips.columns.saving.item()
        + sum(each[3] for each in on_path)
    )
    limits.add_weighted_edges_from(arcs[arc] for arc in np.flatnonzero(~graph.tolled).tolist())
    for arc, tail, head, cost in on_path:
        limits.add_edge(trip.origin, head, weight=high)
        if not graph.tolled[arc]:
            limits.add_edge(head, tail, weight=-cost)
    try:
        potential = nx.single_source_bellman_ford_path_length(limits, trip.origin)
    except nx.NetworkXUnbounded:
        return None
    tolled = (each for each in on_path if graph.tolled[each[0]])
    return {
        arc: to_decimal(potential[head] - potential[tail] - cost, scale) for arc, tail, head, cost in tolled
    }


class SubsidyMilp(Prover):
    name = "subsidy MILP"
    is_exact = False

    def applies(self) -> bool:
        return self.work.options.subsidies

    def is_quick(self) -> bool:
        return self.work.is_small

    def steps(self) -> Steps:
        market, work, pricing = self.market, self.work, self.incumbent.pricing
        (graph, trip), demand = market.located(market.trips, 0), market.trips.weights.item()
        if len(graph.tail) > ARCS_PER_SECOND * work.budget.left():
            return work.leave_out(
                "milp_too_large", "The MILP was too large for the time limit, so it was not run."
            )
        paid, unit = (
            to_units(to_decimal(pricing.paid[0], pricing.scale), graph.scale),
            max(1, trip.lp_bound) / SPAN,
        )
        formulation, route = SubsidyModel(graph, trip, max(0, paid), unit), set(pricing.paths.arcs.tolist())

        def take_solution(solution: Floats, _: float) -> None:
            if (tolls := price_with_subsidies(market, trip, formulation.path(solution))) is not None:
                self.offer(market.price(tolls))

        def take_bound(objective: float) -> None:
            units = objective * unit * (1 + padding(work.gap)) + graph.error
            self.bound_in_floats(units * 10.0**-graph.scale * demand)

        start = {column: float(arc in route) for arc, column in formulation.takes.items()}
        yield from solve_in_steps(
            formulation.model, start, work.budget, take_solution, take_bound, mip_rel_gap=0.9 * work.gap
        )
