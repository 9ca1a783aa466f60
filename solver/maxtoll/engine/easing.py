"""Tolls that earn the same on the costs as they were given and as they were rounded for solving.

The best tolls sit on ties, which the digits that were rounded away can tip. Lowering all tolls by a tiny
common factor tips each tie back toward the route that pays more.
"""

from decimal import Decimal

from maxtoll.engine.problem import Pricing, Problem
from maxtoll.model.guarantee import ROUNDING_LOSS
from maxtoll.model.numbers import to_decimal, to_units

# Tolls are lowered by one part in so many. The first that works is kept, or else the one that earns most.
PARTS = (10**14, 10**12, 10**10, 10**8, 2 * 10**6)


def eased(problem: Problem, pricing: Pricing) -> tuple[Pricing, Decimal]:
    """The pricing, lowered if it needs that and loses next to nothing, and what it earns as given."""
    best, earned = pricing, _as_given(problem, pricing)
    for parts in PARTS if earned != pricing.revenue else ():
        lower = problem.route({arc: toll + -toll // parts for arc, toll in pricing.tolls.items()})
        # A cut of a few units can lose a tie by its own rounding, where a larger one does not.
        if lower.revenue < pricing.revenue * (1 - ROUNDING_LOSS):
            continue
        as_given = _as_given(problem, lower)
        if as_given == lower.revenue:
            return lower, as_given
        if as_given > earned:
            best, earned = lower, as_given
    return best, earned


def _as_given(problem: Problem, pricing: Pricing) -> Decimal:
    network = problem.network
    amounts = network.amounts_as_given(())
    tolls = {
        arc: to_units(to_decimal(toll, network.scale), amounts.scale) for arc, toll in pricing.tolls.items()
    }
    return problem.route_widely(tolls, amounts, whole=False)[0].revenue
