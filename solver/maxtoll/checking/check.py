"""Confirming an answer against its instance."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from maxtoll.checking.compiled import CompiledRouter
from maxtoll.checking.routing import Cheapest, Pairs, Router
from maxtoll.errors import CheckError
from maxtoll.model.instance import Commodity, Instance
from maxtoll.model.network import Network
from maxtoll.model.numbers import EXACT, INFINITE, ZERO, Ints, times, to_units, total
from maxtoll.results import Answer, Evaluation, Pair, Route, Toll


def check(
    instance: Instance, answer: Answer, *, reference: bool = False, hint: tuple[int, Ints] | None = None
) -> None:
    """Raise CheckError unless travellers do what the answer says, and its figures agree.

    That covers the routes, the revenue, the LP bound and the guarantee. That nothing better exists is
    confirmed only where the revenue meets the LP bound. `reference` routes on NetworkX, and `hint` is
    CompiledRouter's.
    """
    network = instance.network
    router, pairs = _router(network, reference, hint), _pairs(network, instance.commodities)
    untolled, closed = router.cheapest(None, pairs), router.cheapest({}, pairs)
    if not _check_outcome(instance, answer, untolled, closed):
        return
    served, bounds = [], []
    for commodity, lowest, highest in zip(instance.commodities, untolled, closed, strict=True):
        if lowest and highest:
            served.append(commodity)
            bounds.append(times(commodity.demand, network.amount(highest[0] - lowest[0])))
    if not (answer.options and answer.options.subsidies):
        _require(all(toll.toll >= 0 for toll in answer.tolls), "a toll is negative")
    check_routes(network, served, answer, router)
    _agree("the LP bound", answer.lp_bound, total(bounds))
    _check_claims(answer)


def check_routes(
    network: Network,
    commodities: Sequence[Commodity],
    stated: Answer | Evaluation,
    router: Router | None = None,
) -> None:
    """Raise CheckError unless these are the routes taken under the tolls, and pay what is stated."""
    _require(len(stated.routes) == len(commodities), "the routes do not match the commodities")
    tolls = _tolls(network, stated.tolls)
    subsidised = min(tolls.values(), default=0) < 0
    if router is None or subsidised:
        router = _router(network, subsidised, None)
    cheapest = router.cheapest(tolls, _pairs(network, commodities))
    traffic: dict[int, Decimal] = defaultdict(Decimal)
    for commodity, route, best in zip(commodities, stated.routes, cheapest, strict=True):
        for arc in _check_route(network, commodity, route, tolls, best):
            traffic[arc] = EXACT.add(traffic[arc], commodity.demand)
    for toll in stated.tolls:
        if (toll.traffic, toll.revenue) != (traffic[toll.arc], times(toll.traffic, toll.toll)):
            raise CheckError(f"the traffic or the revenue of arc {toll.arc} is wrong")
    _agree("the revenue", stated.revenue, total(route.revenue for route in stated.routes))


def _pairs(network: Network, commodities: Sequence[Commodity]) -> Pairs:
    return [(network.index[origin], network.index[goal]) for origin, goal, _ in commodities]


def _router(network: Network, reference: bool, hint: tuple[int, Ints] | None) -> Router:
    if reference:
        from maxtoll.checking.reference import ReferenceRouter

        return network.derived(ReferenceRouter)
    return CompiledRouter(network, hint)


def _check_outcome(
    instance: Instance, answer: Answer, untolled: list[Cheapest], closed: list[Cheapest]
) -> bool:
    """Say whether the answer should have figures."""
    stranded = None in untolled
    skipping = bool(answer.options and answer.options.skip_captive)
    lacking = untolled if stranded and not skipping else closed
    named = tuple(
        Pair(origin, destination)
        for (origin, destination, _), cost in zip(instance.commodities, lacking, strict=True)
        if cost is None
    )
    _require(answer.captive == named, "it names the wrong commodities as having no toll-free route")
    _agree("the number of commodities skipped", answer.skipped, len(named) if skipping else 0)
    if named and not skipping:
        _agree("the outcome", answer.outcome, "unreachable" if stranded else "unbounded")
        _require(answer.revenue is None and not answer.tolls, "it has figures where none can be")
        return False
    _require(answer.outcome in ("optimal", "feasible"), f"it is {answer.outcome}, but can be priced")
    return True


def _tolls(network: Network, listed: Sequence[Toll]) -> dict[int, int]:
    tolls = {}
    for toll in listed:
        arc, units = toll.arc, to_units(toll.toll, network.scale)
        if not (0 <= arc < len(network) and network.tolled[arc]) or arc in tolls:
            raise CheckError(f"arc {arc} is not a toll arc, or is listed twice")
        cap = network.cap_of(arc)
        allowed = units < INFINITE if cap is None else units <= cap
        if not (allowed and network.amount(units) == toll.toll):
            raise CheckError(f"arc {arc} cannot have the toll {toll.toll}")
        if network.ends(arc) != (toll.tail, toll.head):
            raise CheckError(f"arc {arc} does not join the nodes that its toll names")
        tolls[arc] = units
    return tolls


def _check_route(
    network: Network, commodity: Commodity, route: Route, tolls: dict[int, int], best: Cheapest
) -> list[int]:
    """Return the route's toll arcs."""

    def wrong(what: str) -> CheckError:
        return CheckError(f"the route from {commodity.origin} to {commodity.destination} {what}")

    if (route.origin, route.destination, route.demand) != commodity:
        raise wrong("is that of another commodity")
    arcs = route.arcs
    if arcs and not 0 <= min(arcs) <= max(arcs) < len(network):
        raise wrong("names an arc that does not exist")
    ids = np.array(arcs, np.intp)
    nodes = [network.index[commodity.origin], *network.head[ids].tolist()]
    if nodes != [*network.tail[ids].tolist(), network.index[commodity.destination]]:
        raise wrong("is not a path between them")
    if network.zones and not network.derived(_zones).isdisjoint(nodes[1:-1]):
        raise wrong("passes through a zone")
    toll_arcs: list[int] = ids[network.tolled[ids]].tolist()
    if not all(arc in tolls for arc in toll_arcs):
        raise wrong("takes a toll arc that is not listed")
    length, paid = sum(network.cost[ids].tolist()), sum(tolls[arc] for arc in toll_arcs)
    if (length + paid, length) != best:
        raise wrong("is not the one that travellers take under these tolls")
    if route.revenue != times(commodity.demand, network.amount(paid)):
        raise wrong(f"does not pay {route.revenue}")
    return toll_arcs


def _zones(network: Network) -> frozenset[int]:
    return frozenset(network.zones)


def _check_claims(answer: Answer) -> None:
    approximation, revenue, upper = answer.approximation, answer.revenue, answer.upper_bound
    if approximation is None or revenue is None or upper is None or answer.lp_bound is None:
        raise CheckError("some of its figures are missing")
    if not ZERO <= approximation.revenue <= revenue <= upper <= answer.lp_bound:
        raise CheckError("approximation <= revenue <= upper bound <= LP bound does not hold")
    if times(approximation.alpha, approximation.revenue) < answer.lp_bound:
        raise CheckError("the approximation falls short of its guarantee")
    _require((answer.outcome == "optimal") == bool(answer.proof), "its outcome and proof disagree")
    if answer.proof == "milp":
        gap = answer.options.gap_for(len(answer.routes)) if answer.options else 0.0
        _require(upper - revenue <= Decimal(gap + 2e-6) * revenue, "its gap is too wide for a proof")
    elif answer.proof:
        proved = answer.lp_bound if answer.proof == "bound" else upper
        _require(revenue == proved, "its revenue does not meet the bound that proves it")


def _agree(what: str, stated: object, found: object) -> None:
    if stated != found:
        raise CheckError(f"{what} is given as {stated}, but is {found}")


def _require(condition: bool, failure: str) -> None:
    if not condition:
        raise CheckError(failure)
