"""An immutable directed multigraph with exact costs."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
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
from maxtoll.model.arc import NO_RULES, Arc, Rules
from maxtoll.model.capacities import NO_CAPACITIES, Capacities
from maxtoll.model.columns import NO_CAP, Columns, NetworkBuilder
from maxtoll.model.links import NO_LINKS, Links, Point
from maxtoll.model.numbers import Flags, Floats, Ids, Ints, decimal_places, to_decimal, to_units
from maxtoll.model.values import Amount, Node, as_number
from maxtoll.text import shown

T = TypeVar("T")


class Amounts(NamedTuple):
    """A network's costs and caps as counts of 10**-scale: 64-bit integers, or Python's unbounded ones."""

    scale: int
    cost: NDArray[Any]
    cap: NDArray[Any]

    def cap_of(self, arc: int) -> int | None:
        """The arc's `max_toll`. `cap` is empty where no arc has one."""
        return int(self.cap[arc]) if len(self.cap) and self.cap[arc] != NO_CAP else None


_DECODER = msgspec.msgpack.Decoder(Columns)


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
    capacities: Capacities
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
        return cls.from_columns(builder.build(zones=zones, coordinates=coordinates))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Network":
        return cls.from_columns(_DECODER.decode(data))

    @classmethod
    def from_columns(cls, columns: Columns) -> "Network":
        return cls(
            columns.nodes,
            np.frombuffer(columns.tail, "<i4"),
            np.frombuffer(columns.head, "<i4"),
            np.frombuffer(columns.cost, "<i8"),
            np.frombuffer(columns.tolled, np.bool_),
            np.frombuffer(columns.cap, "<i8"),
            columns.scale,
            columns.rounded,
            columns.zones,
            MappingProxyType(columns.positions),
            columns.given_costs,
            columns.given_caps,
            columns.links,
            columns.rules,
            columns.capacities,
        )

    def to_bytes(self) -> bytes:
        tail, head, cost, tolled, cap = (
            column.tobytes() for column in (self.tail, self.head, self.cost, self.tolled, self.cap)
        )
        first = self.nodes, tail, head, cost, tolled, cap, self.scale, self.rounded, self.zones
        later = [dict(self.given_costs), dict(self.given_caps), self.links, self.rules, self.capacities]
        # A network that format 1 could hold keeps its bytes, and so its digest.
        while later and later[-1] in ({}, NO_LINKS, NO_RULES, NO_CAPACITIES):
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
    def limits(self) -> Mapping[int, Decimal]:
        """Each `max_traffic`, by arc."""
        return self.capacities.limits

    @cached_property
    def float_costs(self) -> Floats:
        costs = self.cost / 10.0**self.scale
        costs[list(self.given_costs)] = list(map(float, self.given_costs.values()))
        return costs

    @property
    def coordinates(self) -> dict[Node, Point]:
        return {self.nodes[number]: point for number, point in self.positions.items()}

    @cached_property
    def amounts(self) -> Amounts:
        """The costs and caps that the algorithms work with, which may have been rounded."""
        return Amounts(self.scale, self.cost, self.cap)

    @cached_property
    def costs_as_given(self) -> Amounts:
        """The costs with all their digits and no more, as unbounded integers, without the caps."""
        cost = self.cost.astype(object)
        if not self.given_costs:
            grain = to_decimal(int(np.gcd.reduce(self.cost)), self.scale)
            scale = min(self.scale, max(0, decimal_places(grain)))
            return Amounts(scale, cost // 10 ** (self.scale - scale), self.cap[:0])
        scale = max(map(decimal_places, self.given_costs.values()))
        cost *= 10 ** (scale - self.scale)
        cost[list(self.given_costs)] = [to_units(each, scale) for each in self.given_costs.values()]
        return Amounts(scale, cost, self.cap[:0])

    def cost_of(self, arc: int) -> Decimal:
        return self.given_costs.get(arc) or self.amount(int(self.cost[arc]))

    def max_toll_of(self, arc: int) -> Decimal | None:
        cap = self.amounts.cap_of(arc)
        return None if cap is None else self.given_caps.get(arc) or self.amount(cap)

    def valid_toll(self, arc: int, toll: object, *, within_cap: bool = True) -> Amount:
        if not (isinstance(arc, Integral) and 0 <= arc < len(self)):
            raise InputError(f"there is no arc {shown(arc)}; ids run from 0 to {len(self) - 1}")
        if not self.tolled[arc]:
            tail, head = map(shown, self.ends(arc))
            raise InputError(f"arc {arc} is not a toll arc; it runs from {tail} to {head}")
        amount, cap = as_number(toll, f"the toll of arc {arc}"), self.max_toll_of(arc)
        if within_cap and cap is not None and amount > cap:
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
        if not (self.rules or self.has_caps or self.given_costs or self.capacities != NO_CAPACITIES):
            tails, heads = (map(self.nodes.__getitem__, ends.tolist()) for ends in (self.tail, self.head))
            yield from map(Arc, tails, heads, map(self.amount, self.cost.tolist()), self.tolled.tolist())
            return
        curves = self.capacities.columns(len(self)).T.tolist()
        for arc, (toll, (capacity, alpha, beta)) in enumerate(zip(self.tolled.tolist(), curves, strict=True)):
            yield Arc(
                *self.ends(arc), self.cost_of(arc), toll, self.max_toll_of(arc),
                self.rules.floors.get(arc), self.rules.groups.get(arc), self.rules.weights.get(arc, 1),
                capacity if capacity < math.inf else None, alpha, beta, self.limits.get(arc),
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
