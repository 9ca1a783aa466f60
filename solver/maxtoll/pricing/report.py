"""From a pricing to tolls, rates, routes and classes in the user's own terms."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from decimal import ROUND_HALF_EVEN, Decimal, localcontext
from fractions import Fraction
from itertools import compress

import numpy as np

from maxtoll.model.answer import Answer, GroupRate, Toll, TravellerClass
from maxtoll.model.numbers import EXACT, ONE, ZERO, tidy, times, to_decimal, total, weighted_total
from maxtoll.model.routes import FoundRoutes, Route
from maxtoll.pricing.market import Market, Pricing
from maxtoll.pricing.tariff import Rate, Tariff, as_decimal


def traffic_of(market: Market, pricing: Pricing) -> dict[int, Decimal]:
    """The demand on each toll arc that is in use."""
    paths, demands, tolled = pricing.paths, market.trips.demands, market.network.tolled
    if len(demands) == 1:
        return dict.fromkeys(paths.arcs[tolled[paths.arcs]].tolist(), demands[0])
    traffic, crossings = defaultdict[int, Decimal](Decimal), np.flatnonzero(tolled[paths.arcs])
    with localcontext(EXACT):
        for trip, arc in zip(paths.owners(crossings).tolist(), paths.arcs[crossings].tolist(), strict=True):
            traffic[arc] += demands[trip]
    return traffic


def tolls_of(market: Market, pricing: Pricing, also: Collection[int] = ()) -> tuple[Toll, ...]:
    """The toll arcs in use, `also` these, and those of groups whose rate has had to be rounded."""
    network, tariff, traffic, listed = market.network, market.tariff, traffic_of(market, pricing), []
    arcs = {*traffic, *also}
    for rate in tariff.rates if tariff.rules.groups else ():
        if rate.group is not None and rate.factor != ONE and rate.arcs[0] in pricing.tolls:
            arcs.update(rate.arcs)
    for arc in sorted(arcs):
        toll = pricing.tolls[arc] if arc in pricing.tolls else tariff.caps[arc]
        crossing, names = tidy(traffic.get(arc, ZERO)), (network.links.id_of(arc), network.links.road_of(arc))
        listed.append(Toll(arc, *network.ends(arc), toll, crossing, times(crossing, toll), *names))
    return tuple(listed)


def users_rate(tariff: Tariff, rate: Rate, tolls: Mapping[int, Decimal]) -> Decimal:
    """A toll over its weight as the user gave it."""
    arc = max(rate.arcs, key=lambda arc: tariff.rate_of[arc][1])
    return as_decimal(Fraction(tolls[arc]) / Fraction(tariff.rules.weights.get(arc) or ONE), ROUND_HALF_EVEN)


def rates_of(market: Market, pricing: Pricing) -> tuple[GroupRate, ...]:
    tariff = market.tariff
    groups = tariff.rates if tariff.rules.groups else ()
    return tuple(
        [
            GroupRate(rate.group, users_rate(tariff, rate, pricing.tolls))
            for rate in groups
            if rate.group is not None
        ]
    )


def tolls_in(market: Market, answer: Answer) -> dict[int, Decimal]:
    """The tolls of the arcs that an answer lists, and of all those in groups."""
    rules, rates = market.tariff.rules, {each.group: each.rate for each in answer.rates}
    grouped = {arc: times(rules.weights.get(arc, ONE), rates[group]) for arc, group in rules.groups.items()}
    return grouped | {toll.arc: toll.toll for toll in answer.tolls}


def routes_of(market: Market, pricing: Pricing) -> Sequence[Route]:
    """The routes of a pricing whose paths are whole, in the order of the instance's commodities."""
    numbers, commodities = market.trips.columns.number, market.instance.commodities
    if len(numbers) == 1:  # Most jobs are of this kind, and the arrays below would double their time.
        only, arcs = commodities[numbers[0]], tuple(pricing.paths.arcs.tolist())
        revenue = times(only.demand, to_decimal(pricing.paid[0], pricing.scale))
        return (Route(only.origin, only.destination, only.demand, arcs, revenue, only.value_of_time),)
    order = np.argsort(numbers)
    served, paid = (
        [commodities[at] for at in numbers[order].tolist()],
        [pricing.paid[at] for at in order.tolist()],
    )
    routes = FoundRoutes(served, pricing.paths, order, paid, pricing.scale)
    return routes if market.is_large else tuple(routes)


def classes_of(market: Market, pricing: Pricing) -> tuple[TravellerClass, ...]:
    trips, classes = market.trips, []
    length = market.price(pricing.tolls).length if pricing.length is None else pricing.length
    assert length is not None
    scale = max(trips.scale, pricing.scale)
    shortest = trips.columns.shortest.astype(object) * 10 ** (scale - trips.scale)
    diverted = (length.astype(object) * 10 ** (scale - pricing.scale) > shortest).tolist()
    for value, span, _ in trips.classes():
        demands, paid = trips.demands[span], pricing.paid[span]
        paying, revenue = total(compress(demands, paid)), weighted_total(demands, paid, pricing.scale)
        mean, longer = float(revenue / paying) if paying else 0.0, total(compress(demands, diverted[span]))
        classes.append(TravellerClass(value, total(demands), paying, mean, longer, revenue))
    return tuple(classes)
