"""Confirming tolls that several classes pay, on the costs as they were given, and their rules."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import compress

import numpy as np

from maxtoll.checking.check import Checker, agree_with, among, earned, in_units, reference_router, require
from maxtoll.checking.compiled import CompiledRouter
from maxtoll.checking.routing import Router
from maxtoll.model.answer import Answer, Evaluation
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network
from maxtoll.model.numbers import EXACT, ONE, ZERO, Flags, times, to_units, total
from maxtoll.model.routes import routes_at
from maxtoll.model.tariff import Segment, Tariff, is_posted
from maxtoll.options import Options


def checker_for(instance: Instance, options: Options | None, *, reference: bool = False) -> Checker:
    if is_posted(instance, options):
        return PostedChecker(instance, options or Options(), reference=reference)
    return Checker(instance, reference=reference)


class PostedChecker(Checker):
    """Who is captive does not depend on the value of time, so any one class's network shows it."""

    def __init__(
        self, instance: Instance, options: Options, *, reference: bool = False, threads: int = 1
    ) -> None:
        self.segments = Tariff.of(instance.network, options.step).segments(instance)
        first = self.segments[0]
        super().__init__(instance.on(first.instance.network), reference=reference, threads=threads)
        # A commodity's bound is in proportion to its value of time, but for its caps.
        alone = len(self.segments) == 1
        parts = (
            [self]
            if alone
            else [Checker(s.instance, reference=reference, threads=threads) for s in self.segments]
        )
        self.lp_bound = total([*(part.lp_bound for part in parts), *(each.slack for each in self.segments)])
        self.given, self.options, self.reference, self.threads = instance, options, reference, threads
        self.is_posted = True

    def _check_tolls(self, answer: Answer, with_routes: bool) -> None:
        following = _check_rules(self.given.network, answer, self.options.step)
        routed = np.array(self.served or [True] * len(self.given.commodities))
        against = self.options.ties == "against"
        _check_segments(
            self.segments, routed, answer, following, against, with_routes, self.threads, self.reference
        )


def _check_rules(network: Network, answer: Answer, step: Decimal | None) -> dict[int, Decimal]:
    """Returns the tolls of the grouped arcs that are not listed."""
    rules, rates = network.rules, {each.group: each.rate for each in answer.rates}
    require(rates.keys() == set(rules.groups.values()), "its rates are not those of the groups")
    grouped = {arc: times(rules.weights.get(arc, ONE), rates[group]) for arc, group in rules.groups.items()}
    listed = {toll.arc: toll.toll for toll in answer.tolls}
    for arc, toll in (grouped | listed).items():
        require(0 <= arc < len(network), f"there is no arc {arc}")
        cap, weight = network.max_toll_of(arc), rules.weights.get(arc, ONE)
        require(toll == grouped.get(arc, toll), f"arc {arc} does not have its group's rate")
        require(
            rules.floors.get(arc, ZERO) <= toll <= (toll if cap is None else cap),
            f"arc {arc} cannot have the toll {toll}",
        )
        off_step = EXACT.remainder(toll, times(weight, step)) if step and weight else toll * (not weight)
        require(not off_step, f"the rate of arc {arc} is not a multiple of the step")
    return {arc: toll for arc, toll in grouped.items() if arc not in listed}


def check_evaluation(
    segments: Sequence[Segment], routed: Flags, evaluation: Evaluation, against: bool, threads: int
) -> None:
    """Raise CheckError unless the `routed` commodities do as stated."""
    _check_segments(segments, routed, evaluation, {}, against, True, threads, False)


def _check_segments(
    segments: Sequence[Segment],
    routed: Flags,
    stated: Answer | Evaluation,
    unlisted: Mapping[int, Decimal],
    against: bool,
    with_routes: bool,
    threads: int,
    reference: bool,
) -> None:
    require(not with_routes or len(stated.routes) == routed.sum(), "the routes do not match the commodities")
    tolls, place = [*(toll.toll for toll in stated.tolls), *unlisted.values()], np.cumsum(routed) - 1
    revenue, traffic = ZERO, defaultdict[int, Decimal](Decimal)
    for _, instance, numbers in segments:
        network, chosen = instance.network, routed[numbers]
        amounts = network.amounts_as_given(tolls)
        if amounts is network.amounts and min(tolls, default=0) >= 0 and not reference:
            router: Router = CompiledRouter(network, threads=threads, against=against)
        else:
            router = reference_router(network, amounts, against)
        units = in_units(network, amounts, stated.tolls)
        units |= {arc: to_units(toll, amounts.scale) for arc, toll in unlisted.items()}
        trips = tuple(compress(instance.commodities, chosen)), among(instance.ends, chosen.tolist())
        routes = routes_at(stated.routes, place[numbers[chosen]]) if with_routes else None
        paid, crossing = earned(network, amounts, router, *trips, units, routes)
        revenue = total([revenue, paid])
        for arc, demand in crossing.items():
            require(arc not in unlisted, f"arc {arc} is taken, but not listed")
            traffic[arc] = total([traffic[arc], demand])
    agree_with(stated, revenue, traffic if with_routes else None)
