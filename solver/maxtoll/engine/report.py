"""Between a pricing in the graph's units and an answer in the user's own terms."""

from decimal import Decimal

import numpy as np

from maxtoll.engine.problem import Pricing, Problem
from maxtoll.model.numbers import EXACT, ZERO, tidy, times, to_units
from maxtoll.results import Answer, Route, Toll


def tolls_and_routes(problem: Problem, pricing: Pricing) -> tuple[tuple[Toll, ...], tuple[Route, ...]]:
    graph, network = problem.graph, problem.network
    tolls = dict(pricing.tolls)
    traffic: dict[int, Decimal] = dict.fromkeys(tolls, ZERO)
    routes = []
    for trip, path, paid in zip(problem.trips, pricing.routes, pricing.paid, strict=True):
        origin, destination, demand = trip.commodity
        arcs = graph.own_arcs(path.tolist())
        if graph.capped:  # Only a cap of 0 lets a twin tie with its arc and be taken in its place.
            tolls.update({arc: 0 for arc in arcs if network.tolled[arc] and arc not in tolls})
        for arc in tolls.keys() & arcs:
            traffic[arc] = EXACT.add(traffic.get(arc, ZERO), demand)
        routes.append(Route(origin, destination, demand, arcs, times(demand, network.amount(paid))))
    listed = []
    for arc in sorted(tolls):
        toll, crossing = network.amount(tolls[arc]), tidy(traffic[arc])
        listed.append(Toll(arc, *network.ends(arc), toll, crossing, times(crossing, toll)))
    return tuple(listed), tuple(routes)


def pricing_of(problem: Problem, answer: Answer) -> Pricing:
    """The pricing behind an answer that has passed the check."""
    tolls = {toll.arc: to_units(toll.toll, problem.network.scale) for toll in answer.tolls}
    paid = [sum(tolls.get(arc, 0) for arc in route.arcs) for route in answer.routes]
    routes = [np.array(route.arcs, np.int32) for route in answer.routes]
    return Pricing(tolls, routes, paid, problem.weighted(paid))
