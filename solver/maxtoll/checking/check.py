"""Confirming an answer against its instance."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property

from maxtoll.checking.compiled import Hint
from maxtoll.checking.equilibrium import check_equilibrium
from maxtoll.checking.routes import Followed, follow, wrong_route
from maxtoll.checking.rules import NEAR, highest_tolls, require, stated_tolls, under_rules
from maxtoll.checking.travellers import Cheapest, Travellers
from maxtoll.errors import CheckError
from maxtoll.model.answer import Answer, Evaluation, Toll
from maxtoll.model.capacities import LIMIT_TOLERANCE
from maxtoll.model.guarantee import ROUNDING_LOSS, SOLVER_TOLERANCE
from maxtoll.model.instance import Instance, pairs_of
from maxtoll.model.numbers import ZERO, decimal_places, times, to_decimal, to_units, total, weighted_total
from maxtoll.options import Options


def verify(
    instance: Instance, answer: Answer, asked: Options | None = None, *, reference: bool = True
) -> None:
    """Check a stored answer by the terms of the release that gave it, and that it has the options `asked`
    for.

    A retry may have changed the time limit since. The `reference` router is NetworkX.
    """
    options = answer.options or Options()
    if asked and asked != options:
        for name in (name for name in Options.__struct_fields__ if name != "time_limit"):
            require(
                getattr(options, name) == getattr(asked, name),
                f"it was not solved with its job's option {name}",
            )
    checker = Checker(instance, options, reference=reference, from_1_0=answer._is_from_1_0)
    checker.check(answer, with_routes=not answer.lacks_routes)


class Checker:
    """Checks answers to one instance. The searches that no tolls change are made once, here.

    Releases up to 1.0 gave their figures on rounded costs, unless there were rules, and then padded the LP
    bound.
    """

    def __init__(
        self, instance: Instance, options: Options, *,
        reference: bool = False, from_1_0: bool = False, hint: Hint | None = None, threads: int = 1,
    ) -> None:  # fmt: skip
        self.network, self.commodities, self.options = network, *_ = (
            instance.network,
            instance.commodities,
            options,
        )
        self.has_rules, self.from_1_0 = bool(options.step or network.rules or instance.has_classes), from_1_0
        self.may_divide = options.congestion or bool(network.limits)
        rounded, against = from_1_0 and not self.has_rules, options.ties == "against"
        self.travellers = Travellers(
            instance, against=against, rounded=rounded, reference=reference, hint=hint, threads=threads
        )
        self.caps = highest_tolls(network, options.step) if network.has_caps or network.rules else {}
        if rounded:
            self.caps = {arc: network.amount(int(network.cap[arc])) for arc in self.caps}

    @cached_property
    def _extremes(self) -> tuple[list[int], list[int], Decimal]:
        """The commodities that are not captive, those that have no route at all, and the LP bound."""
        everyone, travellers = range(len(self.commodities)), self.travellers
        lowest, highest = travellers.cheapest(None, everyone).length, travellers.cheapest(self.caps, everyone)
        served = [at for at in everyone if highest.length[at] is not None]
        detours = [(highest.length[at] or 0) - (lowest[at] or 0) for at in served]
        weights = [
            times(each.value_of_time, each.demand) for each in map(self.commodities.__getitem__, served)
        ]
        bound = weighted_total(weights, detours, travellers.costs.scale)
        if self.caps:
            bound = total(
                [
                    bound,
                    weighted_total([each.demand for each in self.commodities], highest.paid, highest.scale),
                ]
            )
        return served, [at for at in everyone if lowest[at] is None], bound

    def check(self, answer: Answer, *, with_routes: bool = True) -> None:
        """Raise CheckError unless travellers do what the answer says, and its figures agree.

        That covers the routes, the revenue, the LP bound and the guarantee. That nothing better exists is
        confirmed only where the revenue meets the LP bound. Under congestion, the bound is not confirmed.
        """
        if self._has_figures(answer):
            self.check_tolls(answer, with_routes=with_routes)
            self._check_claims(answer)
            if self.options.congestion:
                return
            bound, stated, is_padded = (
                self._extremes[2],
                answer.lp_bound or ZERO,
                self.from_1_0 and self.has_rules,
            )
            is_near = (is_padded or self.network.rules.groups) and abs(stated - bound) <= NEAR * bound
            if not (is_near or (is_padded and stated > bound)):
                _agree("the LP bound", answer.lp_bound, bound)

    def check_tolls(self, answer: Answer, *, with_routes: bool = True) -> None:
        tolls = stated_tolls(self.network, answer.tolls)
        if self.has_rules:
            tolls = under_rules(self.network, tolls, answer.rates, self.options.step)
        require(self.options.subsidies or min(tolls.values(), default=0) >= 0, "a toll is negative")
        self._check_traffic(answer, tolls, self._extremes[0], with_routes)
        if over := self._over_limit(answer.tolls):
            raise CheckError(f"the traffic of arc {over[0]} is above its limit")

    def check_evaluation(self, evaluation: Evaluation, routed: Sequence[int]) -> None:
        """Raise CheckError unless these commodities do as stated."""
        self._check_traffic(
            evaluation, stated_tolls(self.network, evaluation.tolls), routed, with_routes=True
        )
        _agree("the arcs over their limits", evaluation.over_limit, self._over_limit(evaluation.tolls))

    def _over_limit(self, tolls: Sequence[Toll]) -> tuple[int, ...]:
        limits, room = self.network.limits, 1 + LIMIT_TOLERANCE * self.options.congestion
        limited = (each for each in tolls if each.arc in limits) if limits else ()
        return tuple(sorted(each.arc for each in limited if each.traffic > times(room, limits[each.arc])))

    def _check_traffic(
        self,
        stated: Answer | Evaluation,
        tolls: Mapping[int, Decimal],
        routed: Sequence[int],
        with_routes: bool,
    ) -> None:
        tolls, traffic, revenue = {**self.caps, **tolls}, None, stated.revenue
        require(
            bool(stated.equilibrium) == self.options.congestion, "its equilibrium does not suit its options"
        )
        if stated.equilibrium and with_routes:
            scale = max([0, *map(decimal_places, tolls.values())])
            *_, traffic, revenue = self._follow(stated, routed, scale)
            check_equilibrium(self.travellers, routed, tolls, stated.routes, stated.equilibrium)
        elif with_routes:
            cheapest = self.travellers.cheapest(tolls, routed)
            *_, traffic, revenue = followed = self._follow(stated, routed, cheapest.scale)
            self._check_choices(followed, routed, cheapest)
        elif not self.may_divide:
            cheapest = self.travellers.cheapest(tolls, routed)
            revenue = weighted_total(
                [self.commodities[at].demand for at in routed], cheapest.paid, cheapest.scale
            )
        for toll in stated.tolls:
            if toll.revenue != times(toll.traffic, toll.toll) or (
                traffic is not None and toll.traffic != traffic[toll.arc]
            ):
                raise CheckError(f"the traffic or the revenue of arc {toll.arc} is wrong")
        _agree("the revenue", stated.revenue, revenue)
        if traffic is None:
            _agree("the revenue of the arcs", total(toll.revenue for toll in stated.tolls), revenue)
        if stated.classes:
            _agree("the revenue of the classes", total(each.revenue for each in stated.classes), revenue)

    def _follow(self, stated: Answer | Evaluation, routed: Sequence[int], scale: int) -> Followed:
        listed = {each.arc: to_units(each.toll, scale) for each in stated.tolls}
        return follow(self.travellers, routed, listed, scale, stated.routes, may_divide=self.may_divide)

    def _check_choices(self, followed: Followed, routed: Sequence[int], cheapest: Cheapest) -> None:
        """Each route is the one that the tie rule picks or, under limits, any that costs as little."""
        if (followed.lengths, followed.paid) == (cheapest.length, cheapest.paid):
            return
        for at, length, paid in zip(followed.owners, followed.lengths, followed.paid, strict=True):
            commodity, detour = self.commodities[routed[at]], length - (cheapest.length[at] or 0)
            lost = times(commodity.value_of_time, to_decimal(detour, self.travellers.costs.scale))
            if lost != to_decimal(cheapest.paid[at] - paid, cheapest.scale) or (
                detour and not self.may_divide
            ):
                raise wrong_route(commodity, "is not the one that travellers take under these tolls")

    def _has_figures(self, answer: Answer) -> bool:
        """Check the outcome. A commodity with no demand has no bearing on it, though format 1 counts it."""
        (served, no_route, _), skipping = self._extremes, self.options.skip_captive
        stranded = (
            [] if skipping else [self.commodities[at] for at in no_route if self.commodities[at].demand]
        )
        captive = [
            self.commodities[at] for at in sorted(set(range(len(self.commodities))).difference(served))
        ]
        lacking = stranded or [
            each for each in captive if each.demand or (skipping and answer.skipped_demand is None)
        ]
        named = [each[:2] for each in lacking] if self.from_1_0 or not lacking else pairs_of(lacking)
        stated = [(each.origin, each.destination) for each in answer.captive]
        require(stated == named, "it names the wrong commodities as having no toll-free route")
        _agree("the number of commodities skipped", answer.skipped, len(named) if skipping else 0)
        if answer.skipped_demand is not None:
            _agree(
                "the demand skipped",
                answer.skipped_demand,
                total(each.demand for each in lacking if skipping),
            )
        if named and not skipping:
            _agree("the outcome", answer.outcome, "unreachable" if stranded else "unbounded")
            require(answer.revenue is None and not answer.tolls, "it has figures where none can be")
            return False
        if answer.outcome in ("infeasible", "unsolved") and (
            self.network.limits or self.options.has_own_method
        ):
            require(answer.revenue is None and not answer.tolls, "it has figures where none can be")
            return False
        require(answer.outcome in ("optimal", "feasible"), f"it is {answer.outcome}, but can be priced")
        return True

    def _check_claims(self, answer: Answer) -> None:
        approximation, revenue, upper = answer.approximation, answer.revenue, answer.upper_bound
        loss = ROUNDING_LOSS if answer.rounded_to or (self.from_1_0 and self.has_rules) else ZERO
        may_lack_it = self.network.limits or not self.options.runs_the_paper
        if not (approximation or may_lack_it) or revenue is None or upper is None or answer.lp_bound is None:
            raise CheckError("some of its figures are missing")
        if not revenue <= upper <= answer.lp_bound or (
            approximation and not ZERO <= approximation.revenue <= revenue
        ):
            raise CheckError("approximation <= revenue <= upper bound <= LP bound does not hold")
        if approximation is None or approximation.alpha is None:
            require(
                not approximation or self.has_rules or self.may_divide or answer.rounded_to,
                "the approximation has no guarantee",
            )
        elif times(approximation.alpha, approximation.revenue) < times(1 - loss, answer.lp_bound):
            raise CheckError("the approximation falls short of its guarantee")
        require((answer.outcome == "optimal") == bool(answer.proof), "its outcome and proof disagree")
        if answer.proof == "bound" and not self.options.congestion:
            require(
                revenue >= times(1 - loss, answer.lp_bound),
                "its revenue does not meet the bound that proves it",
            )
        elif answer.proof:
            gap = Decimal(self.options.gap_for(len(self.commodities))) + SOLVER_TOLERANCE + 2 * loss
            require(upper - revenue <= gap * revenue, "its gap is too wide for a proof")


def _agree(what: str, stated: object, found: object) -> None:
    if stated != found:
        raise CheckError(f"{what} is given as {stated}, but is {found}")
