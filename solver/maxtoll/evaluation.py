"""What a user's own tolls would earn."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from maxtoll.checking.check import check_evaluation
from maxtoll.engine.problem import locate
from maxtoll.engine.report import routes_of, tolls_of
from maxtoll.model.answer import Evaluation, Pair
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import INFINITE, to_units, total
from maxtoll.runtime.threads import cores


def evaluate(
    instance: Instance, tolls: Mapping[int, Decimal | float | str], *, skip_captive: bool = False
) -> Evaluation:
    """Route the travellers under your own tolls, exactly, on the costs as they were given.

    Args:
        instance: The network and its commodities.
        tolls: A toll for each open arc's id. A toll arc that is left out is closed, or at its `max_toll`.
        skip_captive: Leave out the commodities that have no toll-free route, as `solve` does.

    Returns:
        The revenue, traffic and routes. Ties go to the toll setter.

    Raises:
        InputError: If an arc is not a toll arc, a toll is above its cap, or negative tolls pay for a cycle.

    >>> import maxtoll
    >>> int(maxtoll.evaluate(maxtoll.generators.worked_example(), {7: 7}).revenue)
    7
    """
    network, commodities = instance.network, instance.commodities
    given = {int(arc): network.valid_toll(arc, toll) for arc, toll in tolls.items()}
    amounts = network.amounts_as_given(given.values())
    units = {arc: to_units(toll, amounts.scale) for arc, toll in given.items()}
    everyone = locate(instance, cores())
    kept = (everyone.trips.toll_free < INFINITE) | (not skip_captive)
    problem = everyone.where(kept)
    pricing, arrives = problem.route_widely(units, amounts, whole=True)
    stranded = [commodities[number] for number in sorted(problem.trips.number[~arrives].tolist())]
    if stranded:
        problem = problem.where(arrives)
        pricing, _ = problem.route_widely(units, amounts, whole=True)
    skipped = [
        each for number in everyone.trips.number[~kept].tolist() if (each := commodities[number]).demand
    ]
    evaluation = Evaluation(
        instance.name,
        pricing.revenue,
        tolls_of(problem, pricing._replace(tolls={**units, **pricing.tolls}), amounts.scale),
        routes_of(problem, pricing, amounts.scale),
        tuple(Pair(origin, destination) for origin, destination, demand in stranded if demand),
        len(skipped),
        total(each.demand for each in skipped),
    )
    routed = np.zeros(len(commodities), np.bool_)
    routed[problem.trips.number] = True
    check_evaluation(instance, routed.tolist(), evaluation, cores())
    return evaluation
