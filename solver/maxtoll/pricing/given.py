"""Tolls that come from a user, or from a user's own method."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import get_args

import numpy as np

from maxtoll.errors import InputError
from maxtoll.messages import Note, marked, option
from maxtoll.model.answer import Toll
from maxtoll.model.arc import Number
from maxtoll.model.network import Network
from maxtoll.model.numbers import ZERO, tidy, times
from maxtoll.options import Options
from maxtoll.options.solving import Unlisted
from maxtoll.pricing.market import Market
from maxtoll.pricing.tariff import Tariff, as_decimal
from maxtoll.text import shown

GivenTolls = Mapping[int, Number] | Sequence[Toll]


def by_arc(network: Network, tolls: GivenTolls, *, within_caps: bool = True) -> dict[int, Decimal]:
    if isinstance(tolls, list | tuple) and all(isinstance(each, Toll) for each in tolls):
        tolls = {each.arc: each.toll for each in tolls}
    if not hasattr(tolls, "items"):
        raise InputError(
            f"the tolls are of the type {type(tolls).__name__}, and not a mapping from arc to toll"
        )
    amounts = {arc: network.valid_toll(arc, toll, within_cap=within_caps) for arc, toll in tolls.items()}
    return {int(arc): tidy(Decimal(amount)) for arc, amount in amounts.items()}


def left_free(network: Network, given: Mapping[int, Decimal], unlisted: Unlisted) -> dict[int, Decimal]:
    """A toll of 0 for each toll arc that is left out, and does not follow a group, if those are free."""
    if unlisted not in get_args(Unlisted):
        raise InputError(f"{shown(unlisted)} is not closed or free", option("unlisted"))
    groups, arcs = network.rules.groups, np.flatnonzero(network.tolled).tolist() if unlisted == "free" else []
    listed = {groups[arc] for arc in given if arc in groups}
    return {arc: ZERO for arc in arcs if arc not in given and groups.get(arc) not in listed}


def given_tolls(
    market: Market, tolls: GivenTolls | None, unlisted: Unlisted
) -> tuple[dict[int, Decimal], dict[int, Decimal]]:
    """For an evaluation: the tolls with the rest of their groups, and then those that are left free."""
    given = market.tariff.completed(by_arc(market.network, {} if tolls is None else tolls))
    if type(market) is not Market and (least := min(given.values(), default=ZERO)) < 0:
        raise InputError(
            f"a toll is {least}; subsidies do not go with {option('congestion')} or limits on traffic"
        )
    return given, left_free(market.network, given, "free" if tolls is None else unlisted)


def start_tolls(network: Network, tolls: GivenTolls, unlisted: Unlisted) -> tuple[tuple[int, Decimal], ...]:
    """As a job's options hold them."""
    given = by_arc(network, tolls, within_caps=False)
    return tuple(sorted((given | left_free(network, given, unlisted)).items()))


def allowed_tolls(network: Network, options: Options, tolls: GivenTolls) -> dict[int, Decimal]:
    """With the rest of their groups. Raises InputError if a job with these options may not have them."""
    given = Tariff.of(network, options.step).completed(by_arc(network, tolls))
    for arc, toll in given.items():
        if toll < 0 and not options.subsidies:
            raise InputError(
                f"the toll of arc {arc} is {toll}, and only {option('subsidies')} allows one below 0"
            )
    return given


def start_of(market: Market, options: Options) -> tuple[dict[int, Decimal], list[Note]]:
    """A job's start, or else the allowed tolls nearest to it, with a note."""
    given = dict(options.start_tolls or ())
    try:
        return market.tolls_at({}) | allowed_tolls(market.network, options, given), []
    except InputError as error:
        text = f"The tolls of {option('start')} were moved to allowed ones, since {marked(error.parts)}."
        return _nearest(market, {arc: max(ZERO, toll) for arc, toll in given.items()}), [
            Note.of("start_moved", text)
        ]


def scaled_tolls(market: Market, tolls: Mapping[int, Decimal], factor: Decimal) -> dict[int, Decimal]:
    """Subsidies are only multiplied, since no floor applies to them."""
    if factor == 1:
        return dict(tolls)
    moved = {arc: times(factor, toll) for arc, toll in tolls.items()}
    allowed = _nearest(market, {arc: toll for arc, toll in moved.items() if toll >= 0})
    return {arc: allowed.get(arc, toll) for arc, toll in moved.items()}


def _nearest(market: Market, tolls: Mapping[int, Decimal]) -> dict[int, Decimal]:
    return market.tolls_at({at: as_decimal(value) for at, value in market.tariff.rates_under(tolls).items()})
