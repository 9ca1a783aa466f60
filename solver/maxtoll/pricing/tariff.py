"""Which tolls are allowed: each is a rate times its arc's weight, and each rate has a range and a step."""

import math
import weakref
from collections.abc import Callable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxtoll.errors import InputError
from maxtoll.model.network import Network
from maxtoll.model.numbers import EXACT, ONE, ZERO, decimal_places, plain, tidy, times, to_units
from maxtoll.model.values import Amount, Node
from maxtoll.text import shown
from maxtoll.wording import arc_in_words

# With no step, a rate that is no terminating decimal is rounded to this many digits.
RATE_DIGITS = 13
_NOTHING = Fraction(0)


class Rate(NamedTuple):
    """The arcs that share a rate, and its range. `group` is None for an arc on its own.

    With no step, a common `factor` is taken out of the weights, so that every rate whose tolls are decimals
    is a decimal too. The user's rate is this one divided by that factor.
    """

    group: Node | None
    arcs: list[int]
    weights: list[Decimal]
    factor: Decimal
    low: Fraction
    high: Fraction | None

    def tolls(self, value: Decimal) -> dict[int, Decimal]:
        return {arc: times(weight, value) for arc, weight in zip(self.arcs, self.weights, strict=True)}


def as_decimal(value: Fraction, rounding: str = ROUND_FLOOR) -> Decimal:
    """Exactly, if it has up to 50 digits."""
    quotient = Context(50).divide(*value.as_integer_ratio())
    return tidy(
        quotient if quotient == value else Context(RATE_DIGITS, rounding).divide(*value.as_integer_ratio())
    )


def _tariffs(network: Network) -> dict[Decimal | None, "Tariff"]:
    return {}


class Tariff:
    """The paper's case has a rate for each toll arc, from 0 up. It `binds` if it allows less than caps do."""

    def __init__(self, network: Network, step: Decimal | None) -> None:
        # The network keeps its tariffs. A strong reference back would leave both to the cycle collector.
        self.network: Network = weakref.proxy(network)
        self.step, self.rules = step, network.rules
        self.binds = bool(
            step or self.rules.floors or self.rules.groups or ZERO in self.rules.weights.values()
        )

    @classmethod
    def of(cls, network: Network, step: Decimal | None) -> "Tariff":
        known = network.derived(_tariffs)
        if step not in known:
            known[step] = cls(network, step)
        return known[step]

    @cached_property
    def rates(self) -> list[Rate]:
        """In the order of their first arcs. Raises InputError if the rules cannot be met."""
        members: dict[tuple[Node | None, int], list[int]] = {}
        for arc in np.flatnonzero(self.network.tolled).tolist():
            group = self.rules.groups.get(arc)
            members.setdefault((group, arc if group is None else 0), []).append(arc)
        return [self._rate(group, arcs) for (group, _), arcs in members.items()]

    @cached_property
    def rate_of(self) -> dict[int, tuple[int, Decimal]]:
        """Each toll arc's rate, by its position, and its weight."""
        return {
            arc: (at, weight) for at, rate in enumerate(self.rates) for arc, weight in rate.tolls(ONE).items()
        }

    @cached_property
    def caps(self) -> dict[int, Decimal]:
        """The highest allowed toll of each arc that has one."""
        return self._caps(ROUND_FLOOR)

    @cached_property
    def relaxed_caps(self) -> dict[int, Decimal]:
        """The same for bounds: rounded up where the highest rate is no decimal."""
        return self._caps(ROUND_CEILING) if self.rules.groups else self.caps

    def _caps(self, rounding: str) -> dict[int, Decimal]:
        rates = self.rates if self.binds or self.network.has_caps else ()
        tops = (rate.tolls(as_decimal(rate.high, rounding)) for rate in rates if rate.high is not None)
        free = {arc: ZERO for arc, weight in self.rules.weights.items() if not weight}
        return free | {arc: toll for tolls in tops for arc, toll in tolls.items()}

    def _rate(self, group: Node | None, arcs: list[int]) -> Rate:
        weights = [self.rules.weights.get(arc, ONE) for arc in arcs]
        factor = ONE if self.step or not self.rules.weights else _common_factor(weights, alone=group is None)
        weights = weights if factor is ONE else [tidy(EXACT.divide(weight, factor)) for weight in weights]
        low, high, floored, capped = _NOTHING, None if any(weights) else _NOTHING, arcs[0], arcs[0]
        for arc, weight in zip(arcs, weights, strict=True):
            floor, cap = self.rules.floors.get(arc), self.network.max_toll_of(arc)
            if floor and not weight:
                raise InputError(
                    f"{arc_in_words(self.network, arc)} has a min_toll, but its toll_weight is 0"
                )
            if floor and (least := self._stepped(Fraction(floor) / Fraction(weight), math.ceil)) > low:
                low, floored = least, arc
            if cap is not None and weight:
                most = self._stepped(Fraction(cap) / Fraction(weight), math.floor)
                high, capped = (most, arc) if high is None or most < high else (high, capped)
        if low and high is not None and as_decimal(high) < as_decimal(low, ROUND_CEILING):
            first, second = (arc_in_words(self.network, arc) for arc in (floored, capped))
            kind = f"multiple of the step {plain(self.step)}" if self.step else "decimal rate"
            raise InputError(
                (f"group {shown(group)} has no common rate: " if group is not None else "")
                + f"no {kind} gives {first} its min_toll of {self.rules.floors[floored]} "
                + f"and keeps {'it' if floored == capped else second} within its max_toll of "
                + str(self.network.max_toll_of(capped))
            )
        return Rate(group, arcs, weights, factor, low, high)

    def _stepped(self, value: Fraction, rounding: Callable[[Fraction], int]) -> Fraction:
        return rounding(value / Fraction(self.step)) * Fraction(self.step) if self.step else value

    def allowed(self, rate: Rate, value: Decimal, rounding: str = ROUND_FLOOR) -> Decimal:
        """The allowed value next to this one, on the side that `rounding` names if the range has room."""
        if self.step:
            value = times(EXACT.divide(value, self.step).to_integral_value(rounding), self.step)
        if rate.high is not None and value > rate.high:
            return as_decimal(rate.high)
        return as_decimal(rate.low, ROUND_CEILING) if value < rate.low else tidy(value)

    def rates_under(self, tolls: Mapping[int, Amount | float]) -> dict[int, Fraction]:
        """For the rates of these arcs, the highest values that charge no more than these tolls."""
        values: dict[int, Fraction] = {}
        for arc, toll in tolls.items():
            at, weight = self.rate_of[arc]
            if weight:
                value = Fraction(toll) if weight is ONE else Fraction(toll) / Fraction(weight)
                values[at] = min(value, values.get(at, value))
        return values

    def completed(self, tolls: Mapping[int, Amount]) -> dict[int, Decimal]:
        """A user's tolls, and those that follow from them in their groups. They must keep the rules."""
        whole = {arc: Decimal(toll) for arc, toll in tolls.items()}
        for arc, toll in list(whole.items()) if self.binds else ():
            rate, weight = self.rates[self.rate_of[arc][0]], self.rate_of[arc][1]
            if toll < (floor := self.rules.floors.get(arc, toll)):
                raise InputError(f"the toll of arc {arc} is {toll}, below its min_toll of {floor}")
            if toll and not weight:
                raise InputError(f"the toll of arc {arc} is {toll}, but its toll_weight is 0")
            if self.step and weight and EXACT.remainder(toll, times(weight, self.step)):
                raise InputError(f"the rate of arc {arc} is not a multiple of the step {plain(self.step)}")
            if arc != next((each for each in rate.arcs if each in tolls and self.rate_of[each][1]), None):
                continue
            for other, its_weight in zip(rate.arcs, rate.weights, strict=True):
                implied = tidy(Context(60).divide(EXACT.multiply(toll, its_weight), weight))
                if whole.setdefault(other, implied) != implied:
                    raise InputError(
                        f"arcs {arc} and {other} of group {shown(rate.group)} are given different rates"
                    )
                if implied < (floor := self.rules.floors.get(other, implied)):
                    raise InputError(f"the toll of arc {other} is {implied}, below its min_toll of {floor}")
                self.network.valid_toll(other, implied)
        return whole


def _common_factor(weights: list[Decimal], *, alone: bool) -> Decimal:
    if alone:
        return weights[0] or ONE
    scale = max(map(decimal_places, weights))
    factor = math.gcd(*(to_units(weight, scale) for weight in weights)) or 1
    return Decimal(factor // math.gcd(factor, 10**200))  # Dividing a decimal by 2 or 5 leaves a decimal.
