"""Tolls that can be posted: each is a rate times a weight, and each class weighs it in its own way.

A class with the value of time v pays tolls as one with the value 1 would on a network whose costs are v times
as high. So an instance falls into segments, each an ordinary instance in money, that share their tolls.
"""

from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

import numpy as np

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.model.columns import NetworkBuilder
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network
from maxtoll.model.numbers import EXACT, ONE, ZERO, Ints, plain, tidy, times, total
from maxtoll.model.values import Amount, Node
from maxtoll.options import Options
from maxtoll.text import shown

# With no step, a rate that is a quotient has so many digits.
RATE_DIGITS = 12
# A network in money leaves room for tolls that add up to so many times its costs.
_HEADROOM = 16


class Rate(NamedTuple):
    """The arcs that share a rate, and its least and greatest value. `group` is None for an arc on its own."""

    group: Node | None
    arcs: list[int]
    weights: list[Decimal]
    low: Decimal
    high: Decimal | None


class Segment(NamedTuple):
    """The commodities of one class, and their positions in the whole instance."""

    value_of_time: Decimal
    instance: Instance
    numbers: Ints

    @property
    def slack(self) -> Decimal:
        """How far the rounding of costs can have moved the LP bound."""
        network = self.instance.network
        if not network.rounded:
            return ZERO
        travellers = total(each.demand for each in self.instance.commodities)
        return times(travellers, network.amount(3 * len(network.nodes)))


def is_posted(instance: Instance, options: Options | None) -> bool:
    return bool((options and options.toll_step) or instance.network.rules or instance.has_classes)


def require_supported(instance: Instance, options: Options, commodities: int) -> None:
    """`commodities` counts those of one job."""
    options.require_supported(commodities)
    if is_posted(instance, options):
        if options.subsidies:
            raise InputError(
                f"{option('subsidies')} does not go with steps, floors, groups, weights or values of time"
            )
        Tariff.of(instance.network, options.step)


def _tariffs(network: Network) -> dict[Decimal | None, "Tariff"]:
    return {}


class Tariff:
    """The rates of a network under a step. Making it raises InputError if the rules cannot be met."""

    def __init__(self, network: Network, step: Decimal | None) -> None:
        self.network, self.step, rules = network, step, network.rules
        members: dict[tuple[Node | None, int], list[int]] = {}
        for arc in np.flatnonzero(network.tolled).tolist():
            group = rules.groups.get(arc)
            members.setdefault((group, arc if group is None else 0), []).append(arc)
        self.rates = [self._rate(group, arcs) for (group, _), arcs in members.items()]
        self._in_money: dict[Decimal, Network] = {}

    @classmethod
    def of(cls, network: Network, step: Decimal | None) -> "Tariff":
        known = network.derived(_tariffs)
        if step not in known:
            known[step] = cls(network, step)
        return known[step]

    @property
    def binds(self) -> bool:
        """Whether some tolls are ruled out that the paper's algorithm might choose."""
        return bool(self.step or self.network.rules.floors or self.network.rules.groups)

    def _rate(self, group: Node | None, arcs: list[int]) -> Rate:
        network, lows, highs = self.network, [(ZERO, arcs[0])], list[tuple[Decimal, int]]()
        weights = [network.rules.weights.get(arc, ONE) for arc in arcs]
        for arc, weight in zip(arcs, weights, strict=True):
            floor, cap = network.rules.floors.get(arc), network.max_toll_of(arc)
            if floor and not weight:
                raise InputError(f"{self.name_of(arc)} has a min_toll, but its toll_weight is 0")
            if floor:
                lows.append((self.rate_for(floor, weight, ROUND_CEILING), arc))
            if cap is not None and weight:
                highs.append((self.rate_for(cap, weight, ROUND_FLOOR), arc))
        low, high = max(lows), min(highs, default=None) if any(weights) else (ZERO, arcs[0])
        if high and high[0] < low[0]:
            kind = f"multiple of the step {plain(self.step)}" if self.step else "rate"
            floor, cap = network.rules.floors[low[1]], network.max_toll_of(high[1])
            raise InputError(
                (f"group {shown(group)} has no common rate: " if group is not None else "")
                + f"no {kind} gives {self.name_of(low[1])} its min_toll of {floor} and keeps "
                + f"{'it' if low[1] == high[1] else self.name_of(high[1])} within its max_toll of {cap}"
            )
        return Rate(group, arcs, weights, low[0], high and high[0])

    def name_of(self, arc: int) -> str:
        return "arc {} ({} to {})".format(arc, *map(shown, self.network.ends(arc)))

    def rate_for(self, toll: Amount, weight: Decimal, rounding: str) -> Decimal:
        """The allowed rate next to `toll / weight`, on the side that `rounding` names."""
        if self.step:
            steps = EXACT.divide(toll, times(weight, self.step)).to_integral_value(rounding)
            return times(tidy(steps), self.step)
        quotient = EXACT.divide(toll, weight)
        is_exact = len(quotient.as_tuple().digits) < EXACT.prec // 2
        return tidy(quotient if is_exact else Context(RATE_DIGITS, rounding).plus(quotient))

    def tolls(self, values: Sequence[Decimal]) -> dict[int, Decimal]:
        """Every toll arc's toll, given a value for each rate."""
        return {
            arc: times(weight, value)
            for rate, value in zip(self.rates, values, strict=True)
            for arc, weight in zip(rate.arcs, rate.weights, strict=True)
        }

    def completed(self, tolls: Mapping[int, Amount]) -> dict[int, Decimal]:
        """These tolls, and those that follow from them in their groups. They must keep the rules."""
        whole = {arc: Decimal(toll) for arc, toll in tolls.items()}
        for rate in self.rates:
            weights = dict(zip(rate.arcs, rate.weights, strict=True))
            given = [arc for arc in rate.arcs if arc in whole]
            for arc in given:
                if whole[arc] < (floor := self.network.rules.floors.get(arc, whole[arc])):
                    raise InputError(f"the toll of arc {arc} is {whole[arc]}, below its min_toll of {floor}")
                if whole[arc] and not weights[arc]:
                    raise InputError(f"the toll of arc {arc} is {whole[arc]}, but its toll_weight is 0")
            first = next((arc for arc in given if weights[arc]), None)
            if first is None:
                continue
            value = EXACT.divide(whole[first], weights[first])
            if self.step and EXACT.remainder(value, self.step):
                raise InputError(f"the rate of arc {first} is not a multiple of the step {plain(self.step)}")
            for arc in rate.arcs if rate.group is not None else ():
                toll = tidy(Context(60).divide(EXACT.multiply(whole[first], weights[arc]), weights[first]))
                if whole.setdefault(arc, toll) != toll:
                    raise InputError(
                        f"arcs {first} and {arc} of group {shown(rate.group)} are given different rates"
                    )
                self.network.valid_toll(arc, toll)
        return whole

    def in_money(self, value_of_time: Decimal) -> Network:
        """The network as a class sees it. Each cap is the highest toll that all the rules allow."""
        if value_of_time not in self._in_money:
            network, builder = self.network, NetworkBuilder()
            caps = {
                arc: times(weight, rate.high or ZERO)
                for rate in self.rates
                for arc, weight in zip(rate.arcs, rate.weights, strict=True)
                if rate.high is not None or not weight
            }
            builder.add_nodes(*network.nodes)
            for arc, tolled in enumerate(network.tolled.tolist()):
                builder.add(
                    *network.ends(arc), times(value_of_time, network.cost_of(arc)), tolled, caps.get(arc)
                )
            zones = [network.nodes[zone] for zone in network.zones]
            columns = builder.build(zones, None, network.links, _HEADROOM)
            self._in_money[value_of_time] = Network.from_columns(columns)
        return self._in_money[value_of_time]

    def segments(self, instance: Instance) -> list[Segment]:
        if not (self.step or self.network.rules or instance.has_classes):
            return [Segment(ONE, instance, np.arange(len(instance.commodities)))]
        numbers: dict[Decimal, list[int]] = {}
        for number, commodity in enumerate(instance.commodities):
            numbers.setdefault(commodity.value_of_time, []).append(number)
        return [
            Segment(value, instance.on(self.in_money(value), numbers[value]), np.array(numbers[value]))
            for value in sorted(numbers)
        ]
