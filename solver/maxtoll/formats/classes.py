"""Splitting commodities into classes by their value of time."""

import re
from decimal import Context, Decimal
from functools import lru_cache

from maxtoll.errors import InputError
from maxtoll.formats.tabular.table import CURRENCY_SIGNS
from maxtoll.messages import option
from maxtoll.model.instance import Commodity, as_value_of_time
from maxtoll.model.numbers import plain, times, total
from maxtoll.model.values import as_amount
from maxtoll.options.reading import CostUnit

_AN_HOUR = {"second": 3600, "minute": 60, "hour": 1}
_HOURLY = re.compile(r"\s*(?:/|per|an)\s*h(?:ou)?r?\s*$", re.IGNORECASE)
# 20 an hour has no exact value for a minute, and every further digit makes the solver's unit finer.
_FOUR_DIGITS = Context(prec=4)


@lru_cache(maxsize=8)
def classes_in(given: str, cost_unit: CostUnit | None) -> dict[Decimal, Decimal]:
    """The share of each value for a unit of cost, from V or V:SHARE,V:SHARE. V/h is a value for an hour."""
    classes: dict[Decimal, Decimal] = {}
    try:
        for part in given.split(","):
            text, colon, share = part.partition(":")
            value = _value(text, cost_unit)
            classes[value] = total([classes.get(value, 0), as_amount(share, "a share") if colon else 1])
        if (whole := total(classes.values())) != 1:
            raise InputError(f"the shares add up to {plain(whole)}, not 1; write them as in 0.5:0.25,1:0.75")
    except InputError as error:
        raise error.at(option("value_of_time")) from None
    return {value: share for value, share in classes.items() if share}


def _value(text: str, cost_unit: CostUnit | None) -> Decimal:
    amount, is_hourly = _HOURLY.subn("", text)
    value = as_value_of_time(amount.strip().strip(CURRENCY_SIGNS), "a value")
    if not is_hourly:
        return value
    if cost_unit is None:
        raise InputError(
            "a value for an hour needs the unit of the costs, which no file states; "
            f"give {option('cost_unit')}",
            kind="ambiguous",
        )
    exact = Context().divide(value, _AN_HOUR[cost_unit])
    is_exact = exact * _AN_HOUR[cost_unit] == value and len(exact.as_tuple().digits) < 15
    return as_value_of_time(exact if is_exact else _FOUR_DIGITS.plus(exact), "a value")


def split(commodities: list[Commodity], classes: dict[Decimal, Decimal]) -> list[Commodity]:
    return [
        Commodity(origin, destination, times(share, demand), value)
        for origin, destination, demand in commodities
        for value, share in classes.items()
    ]
