"""What a user's own tolls would earn."""

from collections.abc import Mapping
from decimal import Decimal

from maxtoll.checking.check import check_routes
from maxtoll.engine.graph import Graph
from maxtoll.engine.problem import Problem, locate
from maxtoll.engine.report import tolls_and_routes
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import to_units, total
from maxtoll.results import Evaluation, Pair


def evaluate(instance: Instance, tolls: Mapping[int, Decimal | float | str]) -> Evaluation:
    """Route the travellers under `tolls`, a toll for each open arc's id.

    A toll arc that is left out is closed, or at its `max_toll`. Ties go to the toll setter.

    >>> import maxtoll
    >>> int(maxtoll.evaluate(maxtoll.generators.worked_example(), {7: 7}).revenue)
    7
    """
    amounts = {arc: instance.network.valid_toll(arc, toll) for arc, toll in tolls.items()}
    # Travellers with no other way pay any toll, so the unit must leave room for all of them.
    headroom = total(abs(Decimal(amount)) for amount in amounts.values())
    network = instance.network.with_arcs(instance.network.arcs(), headroom)
    units = {arc: to_units(amount, network.scale) for arc, amount in amounts.items()}
    graph = Graph.of(network)
    everyone = Problem(graph, locate(graph, instance.commodities))
    routed = everyone.route(units)
    arrives = [
        len(route) > 0 or trip.origin == trip.destination
        for trip, route in zip(everyone.trips, routed.routes, strict=True)
    ]
    problem = Problem(graph, [trip for trip, ok in zip(everyone.trips, arrives, strict=True) if ok])
    pricing = routed if all(arrives) else problem.route(units)
    listed, routes = tolls_and_routes(problem, pricing._replace(tolls={**units, **pricing.tolls}))
    stranded = (trip.commodity for trip, ok in zip(everyone.trips, arrives, strict=True) if not ok)
    evaluation = Evaluation(
        instance.name, pricing.revenue, listed, routes, tuple(Pair(o, d) for o, d, _ in stranded)
    )
    check_routes(network, [trip.commodity for trip in problem.trips], evaluation)
    return evaluation
