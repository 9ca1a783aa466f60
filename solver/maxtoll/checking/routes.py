"""Confirming that stated routes are paths, carry their commodities' demand, and pay what they say."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np

from maxtoll.checking.travellers import Travellers
from maxtoll.errors import CheckError
from maxtoll.model.instance import Commodity
from maxtoll.model.network import Network
from maxtoll.model.numbers import EXACT, ZERO, Flags, Ids, Ints, tidy, to_decimal
from maxtoll.model.routes import Route, in_chunks
from maxtoll.runtime.kernels import kernel

_FAULTS = ("", "names an arc that does not exist", "is not a path between them", "passes through a zone")
_NO_SUCH_ARC, _NOT_A_PATH, _THROUGH_A_ZONE = 1, 2, 3


class Followed(NamedTuple):
    """For each route: its commodity's position among those routed, its length and its tolls.

    Then come the demand on each toll arc, and the revenue.
    """

    owners: list[int]
    lengths: list[int]
    paid: list[int]
    traffic: Mapping[int, Decimal]
    revenue: Decimal


def wrong_route(commodity: Commodity, what: str) -> CheckError:
    return CheckError(f"the route from {commodity.origin} to {commodity.destination} {what}")


def follow(
    travellers: Travellers, routed: Sequence[int], tolls: Mapping[int, int], scale: int,
    routes: Sequence[Route], *, may_divide: bool,
) -> Followed:  # fmt: skip
    """Tolls count 10**-scale. Raises CheckError at the first route that is wrong."""
    network, commodities, ends = travellers.network, travellers.commodities, travellers.ends
    if len(routed) < len(commodities):
        commodities, ends = tuple(commodities[at] for at in routed), (ends[0][routed], ends[1][routed])
    if len(routes) < len(commodities) or (len(routes) > len(commodities) and not may_divide):
        raise CheckError("the routes do not match the commodities")
    found, earned = Followed([], [], [], traffic := defaultdict[int, Decimal](Decimal), ZERO), ZERO
    columns, unit, matching = network.derived(_columns), to_decimal(1, scale), _Matching(commodities)
    try:
        with localcontext(EXACT):
            for stated, paths, revenues in in_chunks(routes):
                owners = list(map(matching.owner_of, stated))
                fault, faulty, lengths, counts, crossed = _walk(
                    *columns, ends[0][owners], ends[1][owners], *paths
                )
                if fault:
                    raise wrong_route(stated[faulty], _FAULTS[fault])
                if travellers.costs.cost is not network.cost:
                    lengths = paths.sums(travellers.costs.cost)
                toll_arcs, used = crossed.tolist(), 0
                for commodity, revenue, count in zip(stated, revenues, counts.tolist(), strict=True):
                    paid, demand = 0, commodity[2]
                    for arc in toll_arcs[used : (used := used + count)]:
                        if arc not in tolls:
                            raise wrong_route(commodity, "takes a toll arc that is not listed")
                        paid += tolls[arc]
                        traffic[arc] += demand
                    if revenue != demand * paid * unit:
                        raise wrong_route(commodity, f"does not pay {revenue}")
                    found.paid.append(paid)
                    earned += revenue
                found.owners.extend(owners)
                found.lengths.extend(lengths.tolist())
    except OverflowError:
        raise CheckError(f"a route {_FAULTS[_NO_SUCH_ARC]}") from None
    if matching.left or matching.at + 1 < len(commodities):
        raise CheckError("the routes do not match the commodities")
    return found._replace(revenue=tidy(earned))


class _Matching:
    """A commodity's routes stand together, and their shares add up to its demand."""

    def __init__(self, commodities: Sequence[Commodity]) -> None:
        self.commodities, self.at, self.left = commodities, -1, ZERO

    def owner_of(self, stated: Commodity) -> int:
        if not self.left:
            self.at += 1
            if self.at == len(self.commodities):
                raise CheckError("the routes do not match the commodities")
            self.left = self.commodities[self.at].demand
        given, share = self.commodities[self.at], stated[2]
        is_same = stated is given or (stated[:2] == given[:2] and stated.value_of_time == given.value_of_time)
        if not (is_same and (share == self.left or 0 < share < self.left)):
            raise wrong_route(given, "is that of another commodity, or has the wrong share of its demand")
        self.left -= share
        return self.at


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
