"""What the rules allow on each toll arc."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction

import numpy as np

from maxtoll.errors import CheckError
from maxtoll.model.answer import GroupRate, Toll
from maxtoll.model.columns import NO_CAP
from maxtoll.model.network import Network
from maxtoll.model.numbers import EXACT, ONE, ZERO, times

# A group's rate, or a cap that follows from it, may be no decimal. A stated one is then this near to it.
NEAR = Decimal("1e-11")


def require(condition: object, failure: str) -> None:
    if not condition:
        raise CheckError(failure)


def highest_tolls(network: Network, step: Decimal | None) -> dict[int, Decimal]:
    """For the arcs that have one: by their own cap or one in their group, the step, or a weight of 0."""
    groups, weights = network.rules.groups, network.rules.weights
    caps = {arc: network.max_toll_of(arc) or ZERO for arc in np.flatnonzero(network.cap != NO_CAP).tolist()}
    if step or groups:
        tops: dict[object, Fraction] = {}
        for arc in (arc for arc in caps if weights.get(arc, ONE)):
            top, key = Fraction(caps[arc]) / Fraction(weights.get(arc, ONE)), groups.get(arc, (arc,))
            tops[key] = min(top - top % Fraction(step) if step else top, tops.get(key, top))
        for arc in (arc for arc in {*caps, *groups} if groups.get(arc, (arc,)) in tops):
            toll = tops[groups.get(arc, (arc,))] * Fraction(weights.get(arc, ONE))
            caps[arc] = Context(60, ROUND_FLOOR).divide(*toll.as_integer_ratio())
    return caps | {arc: ZERO for arc, weight in weights.items() if not weight}


def stated_tolls(network: Network, listed: Sequence[Toll]) -> dict[int, Decimal]:
    tolls = {}
    for each in listed:
        if not (0 <= each.arc < len(network) and network.tolled[each.arc]) or each.arc in tolls:
            raise CheckError(f"arc {each.arc} is not a toll arc, or is listed twice")
        if network.has_caps and (cap := network.max_toll_of(each.arc)) is not None and each.toll > cap:
            raise CheckError(f"arc {each.arc} cannot have the toll {each.toll}")
        if network.ends(each.arc) != (each.tail, each.head):
            raise CheckError(f"arc {each.arc} does not join the nodes that its toll names")
        tolls[each.arc] = each.toll
    return tolls


def under_rules(
    network: Network, tolls: dict[int, Decimal], stated: Sequence[GroupRate], step: Decimal | None
) -> dict[int, Decimal]:
    """These tolls, with those of the groups' other arcs. Raises CheckError if one breaks a rule."""
    rules, rates = network.rules, {each.group: Fraction(each.rate) for each in stated}
    require(rates.keys() == set(rules.groups.values()), "its rates are not those of the groups")
    exact = {
        group: Fraction(tolls[arc]) / Fraction(share)
        for arc, group in rules.groups.items()
        if arc in tolls and (share := rules.weights.get(arc, ONE))
    }
    for arc, group in rules.groups.items():
        rate, weight = exact.get(group, rates[group]), Fraction(rules.weights.get(arc, ONE))
        toll = tolls.setdefault(arc, EXACT.divide(*(rate * weight).as_integer_ratio()))
        is_near = abs(rate - rates[group]) <= rate * Fraction(NEAR)
        require(toll == rate * weight and is_near, f"arc {arc} does not have its group's rate")
    for arc, toll in tolls.items():
        cap, share = network.max_toll_of(arc), rules.weights.get(arc, ONE)
        is_within = rules.floors.get(arc, toll) <= toll <= (toll if cap is None else cap)
        require(is_within and (share or not toll), f"arc {arc} cannot have the toll {toll}")
        if step and share and EXACT.remainder(toll, times(share, step)):
            raise CheckError(f"the rate of arc {arc} is not a multiple of the step")
    return tolls
