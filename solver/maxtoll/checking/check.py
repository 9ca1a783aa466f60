"""Confirming an answer against its instance."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import compress

import numpy as np

from maxtoll.checking.compiled import CompiledRouter, Hint
from maxtoll.checking.routes import traffic_of
from maxtoll.checking.routing import Router
from maxtoll.errors import CheckError
from maxtoll.model.answer import Answer, Evaluation, Pair, Toll
from maxtoll.model.guarantee import ROUNDING_LOSS, SOLVER_TOLERANCE
from maxtoll.model.instance import Commodity, Instance
from maxtoll.model.network import Amounts, Network
from maxtoll.model.numbers import INFINITE, ZERO, Ints, times, to_decimal, to_units, total, weighted_total
from maxtoll.model.routes import Route


class Checker:
    """Checks answers to one instance. The two searches that no tolls change are made once, here.

    `reference` routes on NetworkX, and `hint` and `threads` are CompiledRouter's.
    """

    def __init__(
        self, instance: Instance, *, reference: bool = False, hint: Hint | None = None, threads: int = 1
    ) -> None:
        network, commodities, ends = instance.network, instance.commodities, instance.ends
        self.network, self.commodities, self.ends = network, commodities, ends
        self.router = reference_router(network) if reference else CompiledRouter(network, hint, threads)
        lowest, highest = self.router.cheapest(None, *ends).priced, self.router.cheapest({}, *ends).priced
        self.is_posted, self.served = False, list[bool]()
        self.captive: list[Commodity] = []
        self.stranded: list[Commodity] = []
        if None in highest:
            self.served = served = [cost is not None for cost in highest]
            self.captive = [each for each, cost in zip(commodities, highest, strict=True) if cost is None]
            self.stranded = [each for each, cost in zip(commodities, lowest, strict=True) if cost is None]
            self.commodities, self.ends = tuple(compress(commodities, served)), among(ends, served)
        bounds = [high - (low or 0) for low, high in zip(lowest, highest, strict=True) if high is not None]
        self.lp_bound = weighted_total([each.demand for each in self.commodities], bounds, network.scale)

    def check(self, answer: Answer, *, with_routes: bool = True) -> None:
        """Raise CheckError unless travellers do what the answer says, and its figures agree.

        That covers the routes, the revenue, the LP bound and the guarantee. That nothing better exists is
        confirmed only where the revenue meets the LP bound.
        """
        if not self._has_figures(answer):
            return
        self._check_tolls(answer, with_routes)
        _agree("the LP bound", answer.lp_bound, self.lp_bound)
        loss = ROUNDING_LOSS if self.network.rounded else ZERO
        _check_claims(answer, len(self.commodities), loss, self.is_posted)

    def _check_tolls(self, answer: Answer, with_routes: bool) -> None:
        network, router, amounts = self.network, self.router, self.network.amounts
        if any(toll.toll < 0 for toll in answer.tolls):
            require(bool(answer.options and answer.options.subsidies), "a toll is negative")
            router = reference_router(network)
        tolls, routes = in_units(network, amounts, answer.tolls), answer.routes if with_routes else None
        revenue, traffic = earned(network, amounts, router, self.commodities, self.ends, tolls, routes)
        agree_with(answer, revenue, traffic if with_routes else None)

    def _has_figures(self, answer: Answer) -> bool:
        """Check the outcome. A commodity with no demand has no bearing on it."""
        skipping = bool(answer.options and answer.options.skip_captive)
        stranded = [] if skipping else [each for each in self.stranded if each.demand]
        lacking = stranded or [each for each in self.captive if each.demand]
        if answer.skipped_demand is None and skipping:  # Format 1 counts those with no demand too.
            lacking = self.captive
        named = tuple(Pair(origin, destination) for origin, destination, _ in lacking)
        require(answer.captive == named, "it names the wrong commodities as having no toll-free route")
        _agree("the number of commodities skipped", answer.skipped, len(named) if skipping else 0)
        if answer.skipped_demand is not None:
            left_out = total(each.demand for each in lacking) if skipping else ZERO
            _agree("the demand skipped", answer.skipped_demand, left_out)
        if named and not skipping:
            _agree("the outcome", answer.outcome, "unreachable" if stranded else "unbounded")
            require(answer.revenue is None and not answer.tolls, "it has figures where none can be")
            return False
        require(answer.outcome in ("optimal", "feasible"), f"it is {answer.outcome}, but can be priced")
        return True


def reference_router(network: Network, amounts: Amounts | None = None, against: bool = False) -> Router:
    from maxtoll.checking.reference import ReferenceRouter  # NetworkX is slow to import.

    return ReferenceRouter(network, amounts, against) if amounts else network.derived(ReferenceRouter)


def among(ends: tuple[Ints, Ints], chosen: Sequence[bool]) -> tuple[Ints, Ints]:
    flags = np.array(chosen, np.bool_)
    return ends[0][flags], ends[1][flags]


def earned(
    network: Network,
    amounts: Amounts,
    router: Router,
    commodities: Sequence[Commodity],
    ends: tuple[Ints, Ints],
    tolls: Mapping[int, int],
    routes: Sequence[Route] | None,
) -> tuple[Decimal, Mapping[int, Decimal]]:
    """The revenue, and the traffic on the toll arcs of the routes, if there are any to check."""
    cheapest = router.cheapest(tolls, *ends)
    traffic = (
        {} if routes is None else traffic_of(network, amounts, tolls, commodities, ends, cheapest, routes)
    )
    paid = [(priced or 0) - base for priced, base in zip(*cheapest, strict=True)]
    return weighted_total([each.demand for each in commodities], paid, amounts.scale), traffic


def agree_with(stated: Answer | Evaluation, revenue: Decimal, traffic: Mapping[int, Decimal] | None) -> None:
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


def in_units(network: Network, amounts: Amounts, listed: Sequence[Toll]) -> dict[int, int]:
    tolls = {}
    for toll in listed:
        arc, units = toll.arc, to_units(toll.toll, amounts.scale)
        if not (0 <= arc < len(network) and network.tolled[arc]) or arc in tolls:
            raise CheckError(f"arc {arc} is not a toll arc, or is listed twice")
        cap = amounts.cap_of(arc)
        allowed = (units < INFINITE or amounts is not network.amounts) if cap is None else units <= cap
        if not (allowed and to_decimal(units, amounts.scale) == toll.toll):
            raise CheckError(f"arc {arc} cannot have the toll {toll.toll}")
        if network.ends(arc) != (toll.tail, toll.head):
            raise CheckError(f"arc {arc} does not join the nodes that its toll names")
        tolls[arc] = units
    return tolls


def _check_claims(answer: Answer, commodities: int, loss: Decimal, is_posted: bool) -> None:
    """`loss` is the share of the revenue that may have been given up because costs were rounded."""
    approximation, revenue, upper = answer.approximation, answer.revenue, answer.upper_bound
    if approximation is None or revenue is None or upper is None or answer.lp_bound is None:
        raise CheckError("some of its figures are missing")
    if not ZERO <= approximation.revenue <= revenue <= upper <= answer.lp_bound:
        raise CheckError("approximation <= revenue <= upper bound <= LP bound does not hold")
    if approximation.alpha is None:
        require(is_posted, "the approximation has no guarantee")
    elif times(approximation.alpha, approximation.revenue) < times(1 - loss, answer.lp_bound):
        raise CheckError("the approximation falls short of its guarantee")
    require((answer.outcome == "optimal") == bool(answer.proof), "its outcome and proof disagree")
    if answer.proof == "milp" or (answer.proof == "enumeration" and (commodities > 1 or is_posted)):
        counted = answer.size.commodities if is_posted and answer.size else commodities
        gap = Decimal(answer.options.gap_for(counted) if answer.options else 0)
        require(
            upper - revenue <= (gap + SOLVER_TOLERANCE + loss * 2) * revenue,
            "its gap is too wide for a proof",
        )
    elif answer.proof:
        proved = answer.lp_bound if answer.proof == "bound" else upper
        require(revenue >= times(1 - loss, proved), "its revenue does not meet the bound that proves it")


def _agree(what: str, stated: object, found: object) -> None:
    if stated != found:
        raise CheckError(f"{what} is given as {stated}, but is {found}")


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise CheckError(failure)
