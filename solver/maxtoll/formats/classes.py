"""Splitting commodities into classes by their value of time."""

from decimal import Decimal

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.model.instance import Commodity, as_value_of_time
from maxtoll.model.numbers import plain, times, total
from maxtoll.model.values import as_amount


def classes_in(given: object) -> dict[Decimal, Decimal]:
    """Each value's share, from V or V:SHARE,V:SHARE."""
    classes: dict[Decimal, Decimal] = {}
    try:
        for part in str(given).split(","):
            text, colon, share = part.partition(":")
            value = as_value_of_time(text, "a value")
            classes[value] = total([classes.get(value, 0), as_amount(share, "a share") if colon else 1])
        if (whole := total(classes.values())) != 1:
            raise InputError(f"the shares add up to {plain(whole)}, not 1; write them as in 0.5:0.25,1:0.75")
    except InputError as error:
        raise error.at(option("value_of_time")) from None
    return {value: share for value, share in classes.items() if share}


def split(commodities: list[Commodity], classes: dict[Decimal, Decimal]) -> list[Commodity]:
    return [
        Commodity(origin, destination, times(share, demand), value)
        for origin, destination, demand in commodities
        for value, share in classes.items()
    ]
