"""All the classes of an instance's travellers, and exactly what they do under given tolls."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxtoll.engine.problem import Pricing, Problem, locate
from maxtoll.engine.report import class_of, tolls_of
from maxtoll.model.answer import Answer, Toll, TravellerClass
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import EXACT, INFINITE, ZERO, Ints, tidy, times, to_units, total
from maxtoll.model.paths import Paths
from maxtoll.model.routes import MANY_ROUTES, FoundRoutes, Route
from maxtoll.model.tariff import Segment, Tariff
from maxtoll.options import Options


class Part(NamedTuple):
    """What the trips of one segment that have a route do. The pricing counts units of 10**-scale."""

    segment: Segment
    problem: Problem
    pricing: Pricing
    scale: int


class Load(NamedTuple):
    """The travellers on their routes."""

    parts: list[Part]
    revenue: Decimal

    @property
    def numbers(self) -> Ints:
        """The positions in the instance of the commodities that have a route, part by part."""
        return np.concatenate([part.segment.numbers[part.problem.trips.number] for part in self.parts])

    def tolls(self, also: Mapping[int, Decimal] = {}) -> tuple[Toll, ...]:
        """The toll arcs in use, and `also` these."""
        traffic: dict[int, list[Toll]] = defaultdict(list)
        for _, problem, pricing, scale in self.parts:
            shown = {arc: to_units(toll, scale) for arc, toll in also.items()} | dict(pricing.tolls)
            for toll in tolls_of(problem, pricing._replace(tolls=shown), scale):
                traffic[toll.arc].append(toll)
        return tuple(Toll.joined(traffic[arc]) for arc in sorted(traffic))

    def routes(self, instance: Instance) -> Sequence[Route]:
        numbers, scale = self.numbers, max(part.scale for part in self.parts)
        order = np.argsort(numbers)
        paid = [each * 10 ** (scale - part.scale) for part in self.parts for each in part.pricing.paid]
        routes = FoundRoutes(
            [instance.commodities[number] for number in numbers[order].tolist()],
            Paths.joined([part.pricing.paths for part in self.parts]),
            order,
            [paid[at] for at in order.tolist()],
            scale,
        )
        return routes if len(instance.commodities) > MANY_ROUTES else tuple(routes)

    def classes(self) -> tuple[TravellerClass, ...]:
        return tuple(class_of(part.problem, part.pricing, part.segment.value_of_time) for part in self.parts)


class Market:
    """`problems` holds each segment's trips, less the captive ones if those are `leaving`."""

    def __init__(self, instance: Instance, options: Options, threads: int, *, leaving: bool = True) -> None:
        self.instance, self.threads, self.against = instance, threads, options.ties == "against"
        self.tariff = Tariff.of(instance.network, options.step)
        self.segments = self.tariff.segments(instance)
        self.everyone = [locate(segment.instance, threads) for segment in self.segments]
        self.problems = [
            each.where((each.trips.toll_free < INFINITE) | (not leaving)) for each in self.everyone
        ]

    def load(self, tolls: Mapping[int, Decimal], *, whole: bool = True) -> Load:
        """On the costs as they were given. A toll arc that is left out is closed, or at its cap."""
        parts = []
        for segment, problem in zip(self.segments, self.problems, strict=True):
            amounts = problem.network.amounts_as_given(tolls.values())
            units = {arc: to_units(toll, amounts.scale) for arc, toll in tolls.items()}
            pricing, arrives = problem.route_widely(units, amounts, whole=whole, against=self.against)
            if not arrives.all():
                problem = problem.where(arrives)
                pricing, _ = problem.route_widely(units, amounts, whole=whole, against=self.against)
            parts.append(Part(segment, problem, pricing, amounts.scale))
        return Load(parts, total(part.pricing.revenue for part in parts))

    @cached_property
    def lp_bound(self) -> Decimal:
        return total([*(each.lp_bound for each in self.problems), *(each.slack for each in self.segments)])

    @cached_property
    def most_paid(self) -> Decimal:
        """What no traveller would pay more than."""
        return max(each.network.amount(int(each.bounds.max(initial=0))) for each in self.problems)

    @cached_property
    def tops(self) -> list[Decimal]:
        """Each rate's highest value that is of any use: that of its caps, or one that closes its arcs."""
        return self._tops(self.most_paid)

    def _tops(self, most_paid: Decimal) -> list[Decimal]:
        tariff, tops = self.tariff, []
        rough, beyond = Context(3, ROUND_CEILING), times(most_paid, Decimal("1.001"))
        for rate in tariff.rates:
            closing = rough.divide(beyond, min(filter(None, rate.weights), default=1))
            closing = max(rate.low, tariff.rate_for(closing, Decimal(1), ROUND_CEILING))
            tops.append(closing if rate.high is None else min(rate.high, closing))
        return tops

    def allowed(self, values: Sequence[Decimal], rounding: str = ROUND_FLOOR) -> tuple[Decimal, ...]:
        """The values that the rules allow next to these."""
        tariff = self.tariff
        return tuple(
            min(top, max(rate.low, tariff.rate_for(value, Decimal(1), rounding)))
            for rate, top, value in zip(tariff.rates, self.tops, values, strict=True)
        )

    def rates_of(self, answer: Answer) -> list[Decimal]:
        """The value of every rate. One that the answer leaves out is at its cap, or just closes its arc."""
        groups, tolls = (
            {each.group: each.rate for each in answer.rates},
            {t.arc: t.toll for t in answer.tolls},
        )
        subsidies = total(min(ZERO, toll) for toll in tolls.values())
        values = []
        for rate, top in zip(self.tariff.rates, self._tops(self.most_paid - subsidies), strict=True):
            if rate.group is not None:
                values.append(groups[rate.group])
            elif rate.arcs[0] in tolls and rate.weights[0]:
                values.append(tidy(EXACT.divide(tolls[rate.arcs[0]], rate.weights[0])))
            else:
                values.append(top if rate.high is None else rate.high)
        return values
