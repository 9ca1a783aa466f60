"""From a pricing to tolls, rates, routes and classes in the user's own terms."""

from collections.abc import Collection, Mapping, Sequence
from decimal import ROUND_HALF_EVEN, Decimal
from fractions import Fraction
from itertools import compress

import numpy as np

from maxtoll.model.answer import Answer, BindingLimit, GroupRate, Toll, TravellerClass
from maxtoll.model.instance import Commodity
from maxtoll.model.numbers import ONE, ZERO, tidy, times, to_decimal, total, weighted_total
from maxtoll.model.routes import FoundRoutes, Route
from maxtoll.pricing.market import Market, Pricing
from maxtoll.pricing.tariff import Rate, Tariff, as_decimal

# A limit binds once the traffic is the first share of it. Commodities come in lumps, so where the limit has a
# shadow price, the second share is enough.
BINDING_FROM = Decimal("0.995"), Decimal("0.9")


def tolls_of(market: Market, pricing: Pricing, also: Collection[int] = ()) -> tuple[Toll, ...]:
    """The toll arcs in use, `also` these, and those of groups whose rate has had to be rounded."""
    network, tariff, traffic, listed = market.network, market.tariff, market.traffic_of(pricing), []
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
    numbers, commodities = pricing.trips.columns.number, market.instance.commodities
    if len(numbers) == 1:  # Most jobs are of this kind, and the arrays below would double their time.
        only, arcs = commodities[numbers[0]], tuple(pricing.paths.arcs.tolist())
        revenue = times(only.demand, to_decimal(pricing.paid[0], pricing.scale))
        return (Route(only.origin, only.destination, only.demand, arcs, revenue, only.value_of_time),)
    order = np.argsort(numbers, kind="stable")
    served, paid = (
        [commodities[at] for at in numbers[order].tolist()],
        [pricing.paid[at] for at in order.tolist()],
    )
    if len(numbers) > len(market.trips):
        shares = (pricing.trips.demands[at] for at in order.tolist())
        served = [
            each
            if share is each.demand
            else Commodity(each.origin, each.destination, share, each.value_of_time)
            for each, share in zip(served, shares, strict=True)
        ]
    routes = FoundRoutes(served, pricing.paths, order, paid, pricing.scale)
    return routes if market.is_large else tuple(routes)


def classes_of(market: Market, pricing: Pricing) -> tuple[TravellerClass, ...]:
    trips, classes, diverted = pricing.trips, [], market.diverted(pricing)
    for value, span, _ in trips.classes():
        demands, paid = trips.demands[span], pricing.paid[span]
        paying, revenue = total(compress(demands, paid)), weighted_total(demands, paid, pricing.scale)
        mean, longer = float(revenue / paying) if paying else 0.0, total(compress(demands, diverted[span]))
        classes.append(TravellerClass(value, total(demands), paying, mean, longer, revenue))
    return tuple(classes)


def binding_limits(
    market: Market, pricing: Pricing, estimates: Mapping[int, float]
) -> tuple[BindingLimit, ...]:
    """The limits that the traffic all but reaches. The search's `estimates` serve if no tie was divided."""
    network, traffic, prices = market.network, market.traffic_of(pricing), pricing.shadow_prices or estimates
    return tuple(
        BindingLimit(
            arc, *network.ends(arc), limit, tidy(traffic.get(arc, ZERO)), price and float(f"{price:.3g}")
        )
        for arc, limit in network.limits.items()
        if traffic.get(arc, ZERO) >= times(BINDING_FROM[bool(prices.get(arc))], limit)
        for price in [prices.get(arc)]
    )
