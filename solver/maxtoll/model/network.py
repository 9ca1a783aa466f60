"""An immutable directed multigraph with exact costs."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from hashlib import blake2b
from numbers import Integral
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar, cast

import msgspec
import numpy as np
from numpy.typing import NDArray

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.model import limits
from maxtoll.model.arc import NO_RULES, Arc, Rules
from maxtoll.model.links import NO_LINKS, Links, Point
from maxtoll.model.numbers import (
    CAPACITY,
    EXACT,
    Flags,
    Ids,
    Ints,
    decimal_places,
    finest_scale,
    tidy,
    to_decimal,
    to_units,
    total,
)
from maxtoll.model.values import Amount, Node, as_amount, as_flag, as_node, as_number
from maxtoll.text import shown

NO_CAP = -1
T = TypeVar("T")


class Amounts(NamedTuple):
    """A network's costs and caps as counts of 10**-scale: 64-bit integers, or Python's unbounded ones."""

    scale: int
    cost: NDArray[Any]
    cap: NDArray[Any]

    def cap_of(self, arc: int) -> int | None:
        """The arc's `max_toll`. `cap` is empty where no arc has one."""
        return int(self.cap[arc]) if len(self.cap) and self.cap[arc] != NO_CAP else None


class _Stored(msgspec.Struct, array_like=True):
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


_DECODER = msgspec.msgpack.Decoder(_Stored)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An immutable directed multigraph. Make one with `Network.from_arcs`. Its `len` is its number of arcs.

    Attributes:
        nodes: The names of the nodes.
        coordinates: The (x, y) of each node that has a position.

    >>> Network.from_arcs([("s", "t", 1, True), ("s", "t", 4.5)]).nodes
    ('s', 't')
    """

    # The columns below are not public. They number nodes by their position in `nodes`. `cost` and `cap` count
    # units of 10**-scale, the finest in which no sum overflows. `rounded` says that some had more digits than
    # that, and `given_costs` and `given_caps` hold those whole.
    nodes: tuple[Node, ...]
    tail: Ids
    head: Ids
    cost: Ints
    tolled: Flags
    cap: Ints
    scale: int
    rounded: bool
    zones: tuple[int, ...]
    positions: Mapping[int, Point]
    given_costs: Mapping[int, Decimal]
    given_caps: Mapping[int, Decimal]
    links: Links
    rules: Rules
    _derived: dict[object, Any] = field(default_factory=dict, init=False)

    @classmethod
    def from_arcs(
        cls,
        arcs: Iterable[Arc | tuple[Any, ...]],
        *,
        zones: Iterable[Node] = (),
        coordinates: Mapping[Node, Point] | None = None,
    ) -> "Network":
        """Make a network.

        Args:
            arcs: Each is an Arc, or a tuple of its fields.
            zones: Nodes at which a route may start or end, but through which it may not pass.
            coordinates: Each node's (x, y), for the pictures.

        Raises:
            InputError: If an arc is faulty, or a zone is not a node.

        >>> Network.from_arcs([Arc("s", "t", 1, toll=True), ("s", "t", 4.5)], zones=["s"])
        <Network: 2 nodes, 2 arcs, 1 tolled>
        """
        builder = NetworkBuilder()
        for position, arc in enumerate(arcs):
            try:
                builder.add(*arc, **(arc._given() if isinstance(arc, Arc) else {}))
            except InputError as error:
                raise error.at(f"arc {position}") from None
        return builder.build(zones=zones, coordinates=coordinates)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Network":
        return cls._open(_DECODER.decode(data))

    @classmethod
    def _open(cls, stored: _Stored) -> "Network":
        return cls(
            stored.nodes,
            np.frombuffer(stored.tail, "<i4"),
            np.frombuffer(stored.head, "<i4"),
            np.frombuffer(stored.cost, "<i8"),
            np.frombuffer(stored.tolled, np.bool_),
            np.frombuffer(stored.cap, "<i8"),
            stored.scale,
            stored.rounded,
            stored.zones,
            MappingProxyType(stored.positions),
            stored.given_costs,
            stored.given_caps,
            stored.links,
            stored.rules,
        )

    def to_bytes(self) -> bytes:
        tail, head, cost, tolled, cap = (
            column.tobytes() for column in (self.tail, self.head, self.cost, self.tolled, self.cap)
        )
        first = self.nodes, tail, head, cost, tolled, cap, self.scale, self.rounded, self.zones
        later = [dict(self.given_costs), dict(self.given_caps), self.links, self.rules]
        # A network that format 1 could hold keeps its bytes, and so its digest.
        while later and later[-1] in ({}, NO_LINKS, NO_RULES):
            later.pop()
        return msgspec.msgpack.encode([*first, dict(self.positions), *later])

    @cached_property
    def digest(self) -> str:
        """A hash of the content, under which the network is stored."""
        return digest_of(self.to_bytes())

    @cached_property
    def index(self) -> Mapping[Node, int]:
        return dict(zip(self.nodes, range(len(self.nodes)), strict=True))

    @cached_property
    def toll_arc_count(self) -> int:
        return int(np.count_nonzero(self.tolled))

    @property
    def has_caps(self) -> bool:
        return bool(len(self.cap))

    @property
    def coordinates(self) -> dict[Node, Point]:
        return {self.nodes[number]: point for number, point in self.positions.items()}

    @cached_property
    def amounts(self) -> Amounts:
        """The costs and caps that the algorithms work with, which may have been rounded."""
        return Amounts(self.scale, self.cost, self.cap)

    def amounts_as_given(self, tolls: Collection[Amount]) -> Amounts:
        """The costs and caps with all their digits, in a unit that also holds these tolls exactly."""
        given = [*self.given_costs.values(), *self.given_caps.values(), *tolls]
        scale = max([self.scale, *map(decimal_places, given)])
        if (
            scale == self.scale
            and to_units(total(Decimal(toll).copy_abs() for toll in tolls), scale) <= 4 * CAPACITY
        ):
            return self.amounts
        factor = 10 ** (scale - self.scale)
        cost, cap = self.cost.astype(object) * factor, self.cap.astype(object) * factor
        cap[self.cap == NO_CAP] = NO_CAP
        for column, exact in ((cost, self.given_costs), (cap, self.given_caps)):
            for arc, amount in exact.items():
                column[arc] = to_units(amount, scale)
        return Amounts(scale, cost, cap)

    def cost_of(self, arc: int) -> Decimal:
        return self.given_costs.get(arc) or self.amount(int(self.cost[arc]))

    def max_toll_of(self, arc: int) -> Decimal | None:
        cap = self.amounts.cap_of(arc)
        return None if cap is None else self.given_caps.get(arc) or self.amount(cap)

    def valid_toll(self, arc: int, toll: object) -> Amount:
        if not (isinstance(arc, Integral) and 0 <= arc < len(self)):
            raise InputError(f"there is no arc {shown(arc)}; ids run from 0 to {len(self) - 1}")
        if not self.tolled[arc]:
            tail, head = map(shown, self.ends(arc))
            raise InputError(f"arc {arc} is not a toll arc; it runs from {tail} to {head}")
        amount, cap = as_number(toll, f"the toll of arc {arc}"), self.max_toll_of(arc)
        if cap is not None and amount > cap:
            raise InputError(f"the toll of arc {arc} is {amount}, above its max_toll of {cap}")
        return amount

    def ends(self, arc: int) -> tuple[Node, Node]:
        return self.nodes[self.tail[arc]], self.nodes[self.head[arc]]

    def amount(self, units: int) -> Decimal:
        return to_decimal(units, self.scale)

    def arcs(self) -> Iterator[Arc]:
        """The arcs in the order of their ids, with their amounts as Decimals.

        >>> next(Network.from_arcs([("s", "t", 0.1)]).arcs()).cost
        Decimal('0.1')
        """
        for arc, toll in enumerate(self.tolled.tolist()):
            yield Arc(
                *self.ends(arc), self.cost_of(arc), toll, self.max_toll_of(arc),
                self.rules.floors.get(arc), self.rules.groups.get(arc), self.rules.weights.get(arc, 1),
            )  # fmt: skip

    def derived(self, make: "Callable[[Network], T]") -> T:
        """`make(self)`, computed once and kept as long as the network."""
        if make not in self._derived:
            self._derived[make] = make(self)
        return cast(T, self._derived[make])

    def __len__(self) -> int:
        return len(self.tail)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return Network.from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        return f"<Network: {len(self.nodes)} nodes, {len(self)} arcs, {self.toll_arc_count} tolled>"


def digest_of(stored: bytes) -> str:
    return blake2b(stored, digest_size=16).hexdigest()


class NetworkBuilder:
    """Validates arcs one at a time, so that a reader can say where a bad one stands."""

    def __init__(self, max_toll: object = None, min_toll: object = None) -> None:
        """These bound every toll arc, more tightly than its own cap and floor if need be."""
        self._min_toll = 0 if min_toll is None else as_amount(min_toll, option("min_toll"))
        self._rules = Rules()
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
        headroom: int = 1,
    ) -> Network:
        """The unit leaves room for `headroom` times the sum of the costs."""
        costs, caps, index = self._costs, self._caps, self._index
        if not costs:
            raise InputError("the network has no arcs")
        whole = set(map(type, costs)) == {int}
        extent = sum(costs) if whole else total(costs)
        if caps:  # A capped arc counts twice, since the algorithms give it a toll-free twin.
            extent = total([extent, *caps.values(), *(costs[arc] for arc in caps)])
        scale = finest_scale(extent * headroom)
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
        stored = _Stored(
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
        )
        return Network._open(stored)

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
