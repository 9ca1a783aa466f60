"""An arc as users write one, and the rules on its toll as a network keeps them."""

from decimal import Decimal
from typing import NamedTuple, Self

from msgspec import Struct

from maxtoll.model.capacities import ALPHA, BETA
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
        capacity: Under congestion, its time is `cost * (1 + bpr_alpha * (traffic / capacity) ** bpr_beta)`.
            With no capacity, its time is fixed.
        bpr_alpha: The share by which its time has risen when its traffic equals its capacity.
        bpr_beta: The power with which its time rises.
        max_traffic: The tolls must keep its traffic within this. Only a toll arc may have one.

    >>> Arc("s", "t", 1, toll=True)
    Arc(tail='s', head='t', cost=1, toll=True, max_toll=None)
    """

    _extras = ("min_toll", "toll_group", "toll_weight", "capacity", "bpr_alpha", "bpr_beta", "max_traffic")
    min_toll: Number | None = None
    toll_group: Node | None = None
    toll_weight: Number = 1
    capacity: Number | None = None
    bpr_alpha: Number = ALPHA
    bpr_beta: Number = BETA
    max_traffic: Number | None = None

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
        capacity: Number | None = None,
        bpr_alpha: Number = ALPHA,
        bpr_beta: Number = BETA,
        max_traffic: Number | None = None,
    ) -> Self:
        arc = tuple.__new__(cls, (tail, head, cost, toll, max_toll))
        extras = min_toll, toll_group, toll_weight, capacity, bpr_alpha, bpr_beta, max_traffic
        if extras != (None, None, 1, None, ALPHA, BETA, None):
            vars(arc).update(zip(cls._extras, extras, strict=True))
        return arc


class Rules(Struct, frozen=True, array_like=True):
    """By arc, for the arcs that have one. This is stored, so fields may be appended, but never moved."""

    floors: dict[int, Decimal] = {}
    groups: dict[int, Node] = {}
    weights: dict[int, Decimal] = {}

    def __bool__(self) -> bool:
        return bool(self.floors or self.groups or self.weights)


NO_RULES = Rules()
