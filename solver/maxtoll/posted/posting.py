"""A value for every rate, with exactly what it earns."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR, Decimal
from typing import NamedTuple

from maxtoll.engine.market import Load, Market
from maxtoll.model.routes import MANY_ROUTES


class Posting(NamedTuple):
    rates: tuple[Decimal, ...]
    load: Load
    revenue: Decimal


def post(market: Market, values: Sequence[Decimal], rounding: str = ROUND_FLOOR) -> Posting:
    """The allowed rates next to these values. Only a small market's routes are traced whole."""
    rates = market.allowed(values, rounding)
    load = market.load(market.tariff.tolls(rates), whole=len(market.instance.commodities) <= MANY_ROUTES)
    return Posting(rates, load, load.revenue)
