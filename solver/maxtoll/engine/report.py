"""From a pricing in the graph's units to tolls and routes in the user's own terms."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal, localcontext
from itertools import compress

import numpy as np

from maxtoll.engine.problem import Pricing, Problem
from maxtoll.model.answer import Toll, TravellerClass
from maxtoll.model.numbers import EXACT, ONE, tidy, times, to_decimal, total
from maxtoll.model.routes import CHUNK, FoundRoutes, Route


def tolls_of(problem: Problem, pricing: Pricing, scale: int) -> tuple[Toll, ...]:
    """Each toll of the pricing, which counts units of 10**-scale, with the traffic that pays it."""
    network, paths, demands = problem.network, pricing.paths, problem.demands
    traffic: dict[int, Decimal] = defaultdict(Decimal)
    if len(demands) == 1:
        traffic.update(dict.fromkeys(pricing.tolls.keys() & paths.arcs.tolist(), demands[0]))
    else:
        crossings = np.flatnonzero(problem.graph.tolled[paths.arcs])
        with localcontext(EXACT):
            for trip, arc in zip(
                paths.owners(crossings).tolist(), paths.arcs[crossings].tolist(), strict=True
            ):
                traffic[arc] += demands[trip]
    listed = []
    for arc in sorted(pricing.tolls):
        toll, crossing = to_decimal(pricing.tolls[arc], scale), tidy(traffic[arc])
        names = network.links.id_of(arc), network.links.road_of(arc)
        listed.append(Toll(arc, *network.ends(arc), toll, crossing, times(crossing, toll), *names))
    return tuple(listed)


def routes_of(problem: Problem, pricing: Pricing, scale: int) -> Sequence[Route]:
    """The routes of a pricing whose paths are whole, in the order of the instance's commodities."""
    if len(problem) == 1:  # Most jobs are of this kind, and the arrays below would double their time.
        origin, destination, demand = problem.commodities[problem.trips.number[0]]
        revenue = times(demand, to_decimal(pricing.paid[0], scale))
        return (Route(origin, destination, demand, tuple(pricing.paths.arcs.tolist()), revenue),)
    order = np.argsort(problem.trips.number)
    commodities = [problem.commodities[number] for number in problem.trips.number[order].tolist()]
    routes = FoundRoutes(
        commodities, pricing.paths, order, [pricing.paid[at] for at in order.tolist()], scale
    )
    return routes if problem.is_large else tuple(routes)


def class_of(problem: Problem, pricing: Pricing, value_of_time: Decimal = ONE) -> TravellerClass:
    """From a pricing whose paths are whole."""
    network, paths, demands = problem.network, pricing.paths, problem.demands
    lengths = [
        paths.between(low, min(len(demands), low + CHUNK)).sums(network.cost)
        for low in range(0, len(demands), CHUNK)
    ]
    longer = np.concatenate([*lengths, np.empty(0, np.int64)]) - problem.trips.shortest
    diverted = longer > (len(network.nodes) if network.rounded else 0)
    paying = total(compress(demands, pricing.paid))
    mean = float(pricing.revenue / paying) if paying else 0.0
    return TravellerClass(
        value_of_time,
        total(demands),
        paying,
        mean,
        total(compress(demands, diverted.tolist())),
        pricing.revenue,
    )
