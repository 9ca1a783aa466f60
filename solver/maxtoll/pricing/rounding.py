"""From tolls that a method has found to allowed tolls, priced exactly.

The best tolls sit on ties, which floating point, rounded costs or a fraction such as a third can tip the
wrong way. Lowering all tolls by a common factor tips each tie toward the route that pays more.
"""

from collections.abc import Iterator, Mapping
from decimal import ROUND_FLOOR, Decimal
from fractions import Fraction

from maxtoll.model.numbers import EXACT, ONE, Ids
from maxtoll.pricing.market import Market, Pricing
from maxtoll.pricing.tariff import as_decimal
from maxtoll.routing.graph import Graph
from maxtoll.runtime.budget import Budget

# Tolls are lowered by each of these shares in turn.
CUTS = tuple(map(Decimal, ("1e-13", "1e-11", "1e-9", "1e-7", "4e-7", "1e-5")))
# The digits that the highest of some floating-point rates keeps. A vertex of an LP is often a short decimal.
FLOAT_DIGITS = 11


def made_exact(
    market: Market,
    rates: Mapping[int, Fraction] | Mapping[int, float],
    promised: float,
    budget: Budget | None = None,
) -> Pricing:
    """The first rounding of these rates that earns about the `promised` revenue, or else the best one."""
    pricings: list[Pricing] = []
    for cut, values in _roundings(rates, market.graph.amount(market.graph.error)):
        tolls = market.tolls_at(values)
        if all(tolls != each.tolls for each in pricings):
            pricings.append(market.price(tolls))
            # Lower tolls would not bring the traffic within a limit.
            is_kept = pricings[-1].excess or pricings[-1].revenue >= promised * (1 - 1e-9 - 2 * float(cut))
            if is_kept or (budget and budget.spent()):
                break
    return max(pricings, key=lambda pricing: pricing.rank)


def _roundings(
    rates: Mapping[int, Fraction] | Mapping[int, float], error: Decimal
) -> Iterator[tuple[Decimal, dict[int, Decimal]]]:
    if all(isinstance(rate, Fraction) for rate in rates.values()):
        values = {at: as_decimal(Fraction(rate)) for at, rate in rates.items()}
        yield Decimal(0), values
        values = {at: EXACT.divide(*rate.as_integer_ratio()) for at, rate in rates.items()}
    else:
        values = {at: Decimal(max(0.0, float(rate))) for at, rate in rates.items()}
        last_digit = ONE.scaleb(max(values.values()).adjusted() + 1 - FLOAT_DIGITS)
        yield Decimal(0), {at: EXACT.quantize(value, last_digit) for at, value in values.items()}
    noise = max(values.values(), default=ONE).scaleb(-20)
    least = min((value for value in values.values() if value > noise), default=ONE)
    # Costs that were rounded coarsely may need more.
    for cut in (*CUTS, *(each for each in (error / least / 10, error / least) if CUTS[-1] < each < 1)):
        last_digit = ONE.scaleb((least * cut).adjusted() - 1)
        yield (
            cut,
            {
                at: (value * (1 - cut)).quantize(last_digit, ROUND_FLOOR, EXACT)
                for at, value in values.items()
            },
        )


def path_made_exact(
    market: Market, graph: Graph, path: Ids, units: Mapping[int, int], promised: float
) -> Pricing:
    """The same for tolls in a graph's units, under which this path is a trip's cheapest."""
    if pricing := market.price_path(graph, path, units):
        return pricing
    rates = market.tariff.rates_under({arc: graph.amount(toll) for arc, toll in units.items()})
    return made_exact(market, rates, promised)
