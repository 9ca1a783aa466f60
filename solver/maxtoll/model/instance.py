"""A pricing problem: a network and its travellers."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from maxtoll.errors import InputError
from maxtoll.model import limits
from maxtoll.model.extended import Extended
from maxtoll.model.network import Network
from maxtoll.model.numbers import ONE, Ints, tidy
from maxtoll.model.values import Node, as_amount, as_node, as_number
from maxtoll.text import as_text, shown

Tag = str | int | float | bool


class _Fields(NamedTuple):
    origin: Node
    destination: Node
    demand: Decimal = ONE


class Commodity(Extended, _Fields):
    """Travellers who all go the same way. As a tuple it has the first three of these.

    Attributes:
        origin: The node that they leave.
        destination: The node that they go to.
        demand: How many they are. It may be a fraction.
        value_of_time: They take the route with the least of this times its cost, plus its tolls.

    >>> Commodity("s", "t").demand
    Decimal('1')
    """

    _extras = ("value_of_time",)
    value_of_time: Decimal = ONE

    def __new__(
        cls, origin: Node, destination: Node, demand: Decimal = ONE, value_of_time: Decimal = ONE
    ) -> Self:
        commodity = tuple.__new__(cls, (origin, destination, demand))
        if value_of_time is not ONE:
            commodity.value_of_time = value_of_time
        return commodity


def as_commodity(
    network: Network, origin: object, destination: object, demand: object = 1, value_of_time: object = None
) -> Commodity:
    ends = as_node(origin, "origin"), as_node(destination, "destination")
    for what, node in zip(("origin", "destination"), ends, strict=True):
        if node not in network.index:
            raise InputError(f"{what} {shown(node)} is not a node of the network")
    amount = as_amount(demand, "demand")
    value = ONE if value_of_time is None else as_value_of_time(value_of_time, "value_of_time")
    return Commodity(*ends, Decimal(amount) if isinstance(amount, int) else tidy(amount), value)


def as_value_of_time(value: object, what: str) -> Decimal:
    if not (amount := as_amount(value, what)):
        raise InputError(f"{what} is 0; it must be above 0")
    return ONE if amount == 1 else tidy(Decimal(amount))


def as_tags(tags: Mapping[str, object]) -> dict[str, Tag]:
    if len(tags) > limits.TAGS:
        raise InputError(f"there are {len(tags):,} tags; the limit is {limits.TAGS}")
    clean: dict[str, Tag] = {}
    for key, value in tags.items():
        try:
            if isinstance(value, str):
                tag: Tag = as_text(value, "it")
            elif isinstance(value, bool):
                tag = value
            else:
                number = as_number(value, "it")
                tag = int(number) if number == int(number) else float(number)
            clean[as_text(str(key), "its name")] = tag
        except InputError as error:
            raise error.at(f"tag {shown(key)}") from None
    return clean


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """A network and the commodities that share its tolls.

    Args:
        network: The arcs.
        commodities: Each is a Commodity, or a tuple of its fields.
        name: What its result is called.
        tags: Text, numbers and booleans that travel into its result, for grouping.

    Raises:
        InputError: If there is no commodity, or one names a node that the network lacks.

    >>> from maxtoll import Arc, Instance, Network
    >>> bridge = Network.from_arcs([Arc("s", "t", 1, toll=True), Arc("s", "t", 4.5)])
    >>> Instance(bridge, [("s", "t", 10)], name="bridge")
    <Instance 'bridge': 2 nodes, 2 arcs, 1 tolled, 1 commodity>
    """

    network: Network
    commodities: tuple[Commodity, ...]
    name: str
    tags: Mapping[str, Tag]

    def __init__(
        self,
        network: Network,
        commodities: Iterable[tuple[Any, ...]],
        name: str = "instance",
        tags: Mapping[str, object] | None = None,
    ) -> None:
        checked = []
        for position, commodity in enumerate(commodities):
            try:
                checked.append(
                    as_commodity(
                        network,
                        *commodity,
                        **(commodity._given() if isinstance(commodity, Commodity) else {}),
                    )
                )
            except InputError as error:
                raise error.at(f"commodity {position}") from None
        self._fill(network, require_travellers(checked), as_text(name, "name"), as_tags(tags or {}))

    @classmethod
    def _trusted(
        cls,
        network: Network,
        commodities: tuple[Commodity, ...],
        name: str,
        tags: Mapping[str, Tag],
    ) -> "Instance":
        """From parts that have been validated already."""
        instance = cls.__new__(cls)
        instance._fill(network, commodities, name, tags)
        return instance

    def _fill(
        self,
        network: Network,
        commodities: tuple[Commodity, ...],
        name: str,
        tags: Mapping[str, Tag],
    ) -> None:
        vars(self).update(network=network, commodities=commodities, name=name, tags=MappingProxyType(tags))

    @property
    def ends(self) -> tuple[Ints, Ints]:
        """The commodities' origins and destinations, as positions in `network.nodes`."""
        index, commodities = self.network.index, self.commodities
        return np.array([index[each[0]] for each in commodities]), np.array(
            [index[each[1]] for each in commodities]
        )

    @property
    def has_classes(self) -> bool:
        """Whether any commodity has a value of time of its own."""
        return any(each.value_of_time != ONE for each in self.commodities)

    def tagged(self, tags: Mapping[str, Tag]) -> "Instance":
        return Instance._trusted(self.network, self.commodities, self.name, {**self.tags, **tags})

    def per_commodity(self) -> "Iterator[Instance]":
        """One instance for each commodity, so that each is priced on its own.

        Where there are classes, a name ends with its value of time.

        >>> import maxtoll
        >>> next(maxtoll.read("examples/ring-road.csv").per_commodity()).name
        'ring-road:Airport->Port'
        """
        if len(self.commodities) == 1:
            yield self
            return
        has_classes = self.has_classes
        for commodity in self.commodities:
            name = f"{self.name}:{commodity.origin}->{commodity.destination}"
            name += f"@{commodity.value_of_time:f}" if has_classes else ""
            yield Instance._trusted(self.network, (commodity,), name, self.tags)

    def __hash__(self) -> int:
        return hash((self.network, self.commodities, self.name))

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance._trusted, (self.network, self.commodities, self.name, dict(self.tags))

    def __repr__(self) -> str:
        network, count = self.network, len(self.commodities)
        return (
            f"<Instance {self.name!r}: {len(network.nodes)} nodes, {len(network)} arcs, "
            f"{network.toll_arc_count} tolled, {count} commodit{'y' if count == 1 else 'ies'}>"
        )


def pairs_of(commodities: Iterable[Commodity]) -> list[tuple[Node, Node]]:
    """Their origins and destinations. The classes of one pair count once."""
    seen, pairs = Counter[tuple[Node, Node, Decimal]](), dict[tuple[Node, Node, int], None]()
    for each in commodities:
        seen[key := (each.origin, each.destination, each.value_of_time)] += 1
        pairs[each.origin, each.destination, seen[key]] = None
    return [pair[:2] for pair in pairs]


def require_travellers(commodities: list[Commodity]) -> tuple[Commodity, ...]:
    if not commodities:
        raise InputError("there are no commodities; give at least one origin and destination")
    if len(commodities) > limits.COMMODITIES:
        raise InputError(f"there are more than the limit of {limits.COMMODITIES:,} commodities")
    return tuple(commodities)
