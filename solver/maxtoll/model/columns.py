"""A network as columns of numbers, and how they are built from arcs."""

import math
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal

import msgspec
import numpy as np

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.model import limits
from maxtoll.model.arc import NO_RULES, Rules
from maxtoll.model.capacities import NO_CAPACITIES, Capacities, CapacitiesBuilder
from maxtoll.model.links import NO_LINKS, Links, Point
from maxtoll.model.numbers import EXACT, finest_scale, tidy, total
from maxtoll.model.values import Amount, Node, as_amount, as_flag, as_node
from maxtoll.text import shown

NO_CAP = -1


class Columns(msgspec.Struct, array_like=True):
    """A network as the database holds it. Fields may be appended, with defaults, but never moved."""

    nodes: tuple[Node, ...]
    tail: bytes
    head: bytes
    cost: bytes
    tolled: bytes
    cap: bytes
    scale: int
    rounded: bool
    zones: tuple[int, ...]
    positions: dict[int, Point]
    given_costs: dict[int, Decimal] = {}
    given_caps: dict[int, Decimal] = {}
    links: Links = NO_LINKS
    rules: Rules = NO_RULES
    capacities: Capacities = NO_CAPACITIES


class NetworkBuilder:
    """Validates arcs one at a time, so that a reader can say where a bad one stands."""

    def __init__(self, max_toll: object = None, min_toll: object = None) -> None:
        """These bound every toll arc, more tightly than its own cap and floor if need be."""
        self._min_toll = 0 if min_toll is None else as_amount(min_toll, option("min_toll"))
        self._rules, self.capacities = Rules(), CapacitiesBuilder()
        self._max_toll = None if max_toll is None else as_amount(max_toll, option("max_toll"))
        self._index: dict[Node, int] = {}
        self._ends: list[int] = []
        self._costs: list[Amount] = []
        self._tolled = bytearray()
        self._caps: dict[int, Amount] = {}

    def add(
        self,
        tail: object,
        head: object,
        cost: object,
        toll: object = False,
        cap: object = None,
        min_toll: object = None,
        toll_group: object = None,
        toll_weight: object = None,
        max_traffic: object = None,
        capacity: object = None,
        bpr_alpha: object = None,
        bpr_beta: object = None,
    ) -> None:
        index, arc = self._index, len(self._costs)
        if arc == limits.ARCS:
            raise InputError(f"the network has more than the limit of {limits.ARCS:,} arcs")
        tolled = toll if type(toll) is bool else as_flag(toll, "toll")
        if cap is not None and cap != "":
            if not tolled:
                raise InputError("max_toll is set on a toll-free arc; remove it, or set toll to true")
            self._caps[arc] = as_amount(cap, "max_toll")
        if tolled and self._max_toll is not None:
            self._caps[arc] = min(self._max_toll, self._caps.get(arc, self._max_toll))
        if self._min_toll or not (min_toll is toll_group is toll_weight is None):
            self._add_rules(
                arc, tolled, *(None if each == "" else each for each in (min_toll, toll_group, toll_weight))
            )
        if max_traffic is not None and max_traffic != "":
            self.capacities.limit(arc, max_traffic, tolled=tolled)
        if capacity is not None:
            self.capacities.add(arc, capacity, bpr_alpha, bpr_beta)
        self._ends += (
            index.setdefault(as_node(tail, "from"), len(index)),
            index.setdefault(as_node(head, "to"), len(index)),
        )
        self._costs.append(as_amount(cost, "cost"))
        self._tolled.append(tolled)

    def _add_rules(self, arc: int, tolled: bool, floor: object, group: object, weight: object) -> None:
        floor = 0 if floor is None else as_amount(floor, "min_toll")
        weight = 1 if weight is None else as_amount(weight, "toll_weight")
        for name, is_set in (
            ("min_toll", floor),
            ("toll_group", group is not None),
            ("toll_weight", weight != 1),
        ):
            if is_set and not tolled:
                raise InputError(f"{name} is set on a toll-free arc; remove it, or set toll to true")
        if tolled and (floor := max(floor, self._min_toll)):
            self._rules.floors[arc] = tidy(Decimal(floor))
        if group is not None:
            self._rules.groups[arc] = as_node(group, "toll_group")
        if weight != 1:
            self._rules.weights[arc] = tidy(Decimal(weight))

    def build(
        self,
        zones: Iterable[Node] = (),
        coordinates: Mapping[Node, Point] | None = None,
        links: Links = NO_LINKS,
        place: Callable[[int], str] = "arc {}".format,
    ) -> Columns:
        """`place` tells a user where an arc stands."""
        costs, caps, index = self._costs, self._caps, self._index
        if not costs:
            raise InputError("the network has no arcs")
        whole = set(map(type, costs)) == {int}
        extent = sum(costs) if whole else total(costs)
        if caps:  # A capped arc counts twice, since the algorithms give it a toll-free twin.
            extent = total([extent, *caps.values(), *(costs[arc] for arc in caps)])
        scale = finest_scale(extent)
        if whole and scale >= 0:
            factor = 10**scale
            units, given_costs = [cost * factor for cost in costs], dict[int, Decimal]()
        else:
            units, given_costs = _count(enumerate(costs), scale, round)
        cap = np.array([NO_CAP] * len(costs) if caps else (), "<i8")
        given_caps: dict[int, Decimal] = {}
        if caps:  # Rounded down, so that no toll is above the cap as it was given.
            cap[list(caps)], given_caps = _count(caps.items(), scale, math.floor)
        ends = np.array(self._ends, "<i4")
        placed = {as_node(node, "node"): point for node, point in (coordinates or {}).items()}
        return Columns(
            tuple(index),
            ends[::2].tobytes(),
            ends[1::2].tobytes(),
            np.array(units, "<i8").tobytes(),
            bytes(self._tolled),
            cap.tobytes(),
            scale,
            bool(given_costs or given_caps),
            tuple(sorted({self._zone(zone) for zone in zones})),
            {
                number: (float(placed[node][0]), float(placed[node][1]))
                for node, number in (index.items() if placed else ())
                if node in placed
            },
            given_costs,
            given_caps,
            links,
            self._rules or NO_RULES,
            self.capacities.build(len(costs), place),
        )

    def add_plain(self, ends: list[Node], costs: list[Amount], tolled: Iterable[bool]) -> None:
        """Many arcs with no caps, whose values are known to be valid. `ends` alternates tail and head."""
        nodes = dict.fromkeys([*self._index, *ends])
        index = self._index = dict(zip(nodes, range(len(nodes)), strict=True))
        self._ends += map(index.__getitem__, ends)
        self._costs += costs
        self._tolled.extend(tolled)

    def add_nodes(self, *nodes: object) -> None:
        """Nodes that no arc may touch, but that a commodity can name."""
        for node in nodes:
            self._index.setdefault(as_node(node, "node"), len(self._index))

    def nodes(self) -> Iterable[Node]:
        return self._index

    def _zone(self, zone: object) -> int:
        number = self._index.get(as_node(zone, "zone"))
        if number is None:
            raise InputError(f"zone {shown(zone)} is not a node of the network")
        return number


def _count(
    amounts: Iterable[tuple[int, Amount]], scale: int, rounding: Callable[[Decimal], int]
) -> tuple[list[Amount], dict[int, Decimal]]:
    """Each arc's amount in units, and the amounts that this rounds, by arc."""
    units, given = list[Amount](), {}
    for arc, amount in amounts:
        exact = EXACT.scaleb(amount, scale)
        units.append(rounding(exact))
        if units[-1] != exact:
            given[arc] = tidy(Decimal(amount))
    return units, given
