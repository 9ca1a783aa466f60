"""One commodity when tolls may be negative.

Tolls are then differences of node potentials. A path earns the rise in potential from origin to
destination less its length, where the potential rises by at most its cost along any toll-free arc, and
by exactly that along those of the path. HiGHS picks the path, and it is priced again in integers.
"""

import math
from collections import defaultdict

import networkx as nx
import numpy as np

from maxtoll.engine.graph import Graph
from maxtoll.engine.highs import Model, SolverError
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem, Trip
from maxtoll.exact.corridor import headroom
from maxtoll.exact.milp import solve_milp
from maxtoll.exact.scaling import bound_from
from maxtoll.exact.shared import TOO_LARGE
from maxtoll.model.numbers import Floats, Ids
from maxtoll.runtime.budget import Budget

# The model is built only if there is a second of time left for so many arcs.
ARCS_PER_SECOND = 2000


class SubsidyModel:
    """`takes` maps each arc that a path earning above `floor` could use to its binary."""

    def __init__(self, graph: Graph, trip: Trip, floor: int, unit: float, weight: float = 1.0) -> None:
        self.graph, self.trip, self.model = graph, trip, Model()
        # Costs are reduced by the distances to the destination, so that the numbers are of the size of the
        # revenue however long the trip. Some optimal potential then lies between `low` and `high`: see
        # `price_with_subsidies`.
        remaining = np.minimum(graph.tree_to(trip.destination, toll_free=False).distance, trip.toll_free)
        costs = (graph.cost + remaining[graph.head] - remaining[graph.tail]) / unit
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
                model.row(rise, upper=cost)
                if arc in self.takes:
                    model.row([*rise, (self.takes[arc], low - high - cost)], lower=low - high)
        model.conserve_flow(balance, trip.origin, trip.destination)

    def path(self, solution: Floats) -> Ids:
        taken = nx.DiGraph()
        for arc, column in self.takes.items():
            if solution[column] > 0.5:
                taken.add_edge(int(self.graph.tail[arc]), int(self.graph.head[arc]), arc=arc)
        nodes = nx.shortest_path(taken, self.trip.origin, self.trip.destination)
        return np.array([taken.edges[pair]["arc"] for pair in nx.utils.pairwise(nodes)], np.int32)


def price_with_subsidies(graph: Graph, trip: Trip, path: Ids) -> dict[int, int] | None:
    """The best tolls on a path, or None if no tolls make it shortest.

    The largest potential is the distance from the origin in the graph of toll-free arcs and the path's
    own toll-free arcs reversed at minus their cost. Nodes that this leaves unbounded start at a level
    too high to affect the destination.
    """
    limits = nx.MultiDiGraph()
    arcs = list(zip(graph.tail.tolist(), graph.head.tolist(), graph.cost.tolist(), strict=True))
    on_path = [(arc, *arcs[arc]) for arc in path.tolist()]
    high = trip.toll_free + sum(cost for *_, cost in on_path)
    limits.add_weighted_edges_from(arcs[arc] for arc in np.flatnonzero(~graph.tolled).tolist())
    for arc, tail, head, cost in on_path:
        limits.add_edge(trip.origin, head, weight=high)
        if not graph.tolled[arc]:
            limits.add_edge(head, tail, weight=-cost)
    try:
        potential = nx.single_source_bellman_ford_path_length(limits, trip.origin)
    except nx.NetworkXUnbounded:
        return None
    return {
        arc: potential[head] - potential[tail] - cost
        for arc, tail, head, cost in on_path
        if graph.tolled[arc]
    }


def solve_with_subsidies(problem: Problem, incumbent: Incumbent, gap: float, budget: Budget) -> None:
    graph, trip = problem.graph, problem.trip(0)
    if len(graph.tail) > ARCS_PER_SECOND * budget.left():
        incumbent.note(TOO_LARGE)
        return
    unit = trip.lp_bound / 100
    formulation = SubsidyModel(graph, trip, max(0, incumbent.pricing.paid[0]), unit)

    def take_solution(solution: Floats) -> None:
        tolls = price_with_subsidies(graph, trip, formulation.path(solution))
        if tolls is not None:
            incumbent.offer(problem.route(tolls))

    route = set(incumbent.pricing.paths.arcs.tolist())
    start = {column: float(arc in route) for arc, column in formulation.takes.items()}
    try:
        bound = solve_milp(
            formulation.model, start, gap, budget, take_solution, lambda _: bool(incumbent.proof)
        )
    except SolverError as error:
        incumbent.note(error.as_note())
        return
    if math.isfinite(bound):
        incumbent.bound_by_milp(bound_from(bound * unit * problem.weights[0], problem, gap), gap)
