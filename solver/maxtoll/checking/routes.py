"""Confirming that stated routes are the ones that travellers take, and carry the stated traffic."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal, localcontext

import numpy as np

from maxtoll.checking.travellers import Cheapest, Travellers
from maxtoll.errors import CheckError
from maxtoll.model.instance import Commodity
from maxtoll.model.network import Network
from maxtoll.model.numbers import EXACT, Flags, Ids, Ints, to_decimal
from maxtoll.model.routes import Route, in_chunks
from maxtoll.runtime.kernels import kernel

_FAULTS = ("", "names an arc that does not exist", "is not a path between them", "passes through a zone")
_NO_SUCH_ARC, _NOT_A_PATH, _THROUGH_A_ZONE = 1, 2, 3


def traffic_of(
    travellers: Travellers,
    routed: Sequence[int],
    tolls: Mapping[int, int],
    cheapest: Cheapest,
    routes: Sequence[Route],
) -> Mapping[int, Decimal]:
    """The demand on each toll arc. Raises CheckError at the first route that is wrong."""
    network, commodities, ends = travellers.network, travellers.commodities, travellers.ends
    if len(routed) < len(commodities):
        commodities, ends = tuple(commodities[at] for at in routed), (ends[0][routed], ends[1][routed])
    if len(routes) != len(commodities):
        raise CheckError("the routes do not match the commodities")

    def wrong(at: int, what: str) -> CheckError:
        return CheckError(f"the route from {commodities[at].origin} to {commodities[at].destination} {what}")

    traffic: dict[int, Decimal] = defaultdict(Decimal)
    columns, unit, at = network.derived(_columns), to_decimal(1, cheapest.scale), 0
    try:
        with localcontext(EXACT):
            for stated, paths, revenues in in_chunks(routes):
                fault, faulty, lengths, counts, crossed = _walk(*columns, ends[0][at:], ends[1][at:], *paths)
                if fault:
                    raise wrong(at + faulty, _FAULTS[fault])
                if travellers.costs.cost is not network.cost:
                    lengths = paths.sums(travellers.costs.cost)
                toll_arcs, used = crossed.tolist(), 0
                for commodity, revenue, length, count in zip(
                    stated, revenues, lengths.tolist(), counts.tolist(), strict=True
                ):
                    if _differ(commodity, commodities[at]):
                        raise wrong(at, "is that of another commodity")
                    paid, demand = 0, commodity[2]
                    for arc in toll_arcs[used : (used := used + count)]:
                        if arc not in tolls:
                            raise wrong(at, "takes a toll arc that is not listed")
                        paid += tolls[arc]
                        traffic[arc] += demand
                    if paid != cheapest.paid[at] or length != cheapest.length[at]:
                        raise wrong(at, "is not the one that travellers take under these tolls")
                    if revenue != demand * paid * unit:
                        raise wrong(at, f"does not pay {revenue}")
                    at += 1
    except OverflowError:
        raise CheckError(f"a route {_FAULTS[_NO_SUCH_ARC]}") from None
    return traffic


def _differ(stated: Commodity, given: Commodity) -> bool:
    return stated is not given and (
        tuple.__ne__(stated, given) or stated.value_of_time != given.value_of_time
    )


def _columns(network: Network) -> tuple[Ids, Ids, Ints, Flags, Flags]:
    """Writable copies, as the kernel is declared to take, and a flag for each zone."""
    zones = np.zeros(len(network.nodes), np.bool_)
    if network.zones:
        zones[list(network.zones)] = True
    return network.tail.copy(), network.head.copy(), network.cost.copy(), network.tolled.copy(), zones


@kernel
def _walk(
    tail: Ids,
    head: Ids,
    cost: Ints,
    tolled: Flags,
    zone: Flags,
    origins: Ints,
    goals: Ints,
    start: Ints,
    arcs: Ids,
) -> tuple[int, int, Ints, Ints, Ids]:
    """The first fault and its path, or 0; each path's length and number of toll arcs; and those arcs."""
    lengths, counts = np.zeros(len(start) - 1, np.int64), np.zeros(len(start) - 1, np.int64)
    crossed, size = np.empty(len(arcs), np.int32), 0
    for path in range(len(lengths)):
        node = origins[path]
        for step, arc in enumerate(arcs[start[path] : start[path + 1]]):
            if not 0 <= arc < len(tail):
                return _NO_SUCH_ARC, path, lengths, counts, crossed
            if tail[arc] != node or lengths[path] >= 2**62:  # No path is long enough to overflow.
                return _NOT_A_PATH, path, lengths, counts, crossed
            if step and zone[node]:
                return _THROUGH_A_ZONE, path, lengths, counts, crossed
            lengths[path], node = lengths[path] + cost[arc], head[arc]
            crossed[size] = arc
            size, counts[path] = size + tolled[arc], counts[path] + tolled[arc]
        if node != goals[path]:
            return _NOT_A_PATH, path, lengths, counts, crossed
    return 0, 0, lengths, counts, crossed[:size]
