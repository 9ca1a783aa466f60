"""An arc as users write one, and the rules on its toll as a network keeps them."""

from decimal import Decimal
from typing import NamedTuple, Self

from msgspec import Struct

from maxtoll.model.extended import Extended
from maxtoll.model.values import Node

Number = Decimal | float | str


class _Fields(NamedTuple):
    tail: Node
    head: Node
    cost: Number
    toll: bool = False
    max_toll: Number | None = None


class Arc(Extended, _Fields):
    """One arc, which runs one way. Its id is its position in the network, from 0.

    As a tuple it has the first five of these.

    Attributes:
        tail: The node that it leaves: a name or a whole number.
        head: The node that it reaches.
        cost: What it costs a traveller before tolls, 0 or more. A float stands for its shortest decimal.
        toll: Whether it may be priced.
        max_toll: A cap on its toll.
        min_toll: A floor under its toll.
        toll_group: The arcs of a group share one rate.
        toll_weight: Its toll is its rate times this.

    >>> Arc("s", "t", 1, toll=True)
    Arc(tail='s', head='t', cost=1, toll=True, max_toll=None)
    """

    _extras = ("min_toll", "toll_group", "toll_weight")
    min_toll: Number | None = None
    toll_group: Node | None = None
    toll_weight: Number = 1

    def __new__(
        cls,
        tail: Node,
        head: Node,
        cost: Number,
        toll: bool = False,
        max_toll: Number | None = None,
        min_toll: Number | None = None,
        toll_group: Node | None = None,
        toll_weight: Number = 1,
    ) -> Self:
        arc = tuple.__new__(cls, (tail, head, cost, toll, max_toll))
        if min_toll is not None or toll_group is not None or toll_weight != 1:
            arc.min_toll, arc.toll_group, arc.toll_weight = min_toll, toll_group, toll_weight
        return arc


class Rules(Struct, frozen=True, array_like=True):
    """By arc, for the arcs that have one. This is stored, so fields may be appended, but never moved."""

    floors: dict[int, Decimal] = {}
    groups: dict[int, Node] = {}
    weights: dict[int, Decimal] = {}

    def __bool__(self) -> bool:
        return bool(self.floors or self.groups or self.weights)


NO_RULES = Rules()
