"""The routes of a result: a tuple where they are few, and a compact sequence for a whole city."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, overload

import msgspec
import numpy as np

from maxtoll.model.extended import Row
from maxtoll.model.instance import Commodity
from maxtoll.model.numbers import ONE, ZERO, Ints, times, to_decimal
from maxtoll.model.paths import Paths
from maxtoll.model.values import Node

# An instance with more commodities is large: its routes are made only for those who ask for them.
MANY_ROUTES = 5000
# Routes that are Python objects at one time, while many are written or checked.
CHUNK = 5000


class Route(Row, frozen=True, gc=False, omit_defaults=True):
    """A way, as arc ids, the `demand` of one commodity that takes it, and all that they pay on it."""

    origin: Node
    destination: Node
    demand: Decimal
    arcs: tuple[int, ...]
    revenue: Decimal
    value_of_time: Decimal = ONE

    @property
    def commodity(self) -> Commodity:
        return Commodity(self.origin, self.destination, self.demand, self.value_of_time)


class RouteColumns(NamedTuple):
    """Some routes, field by field."""

    commodities: Sequence[Commodity]
    paths: Paths
    revenues: Sequence[Decimal]

    @classmethod
    def of(cls, routes: Sequence[Route]) -> "RouteColumns":
        return cls(
            [route.commodity for route in routes],
            Paths.of([route.arcs for route in routes]),
            [route.revenue for route in routes],
        )

    def routes(self) -> list[Route]:
        rows = zip(self.commodities, self.paths.lists(), self.revenues, strict=True)
        return [Route(*each, tuple(arcs), revenue, each.value_of_time) for each, arcs, revenue in rows]


_encode = msgspec.json.Encoder(decimal_format="number").encode
_decode_route = msgspec.json.Decoder(Route).decode


class ManyRoutes(Sequence[Route]):
    """Reads like a tuple of routes. A million of them as objects would take gigabytes."""

    @abstractmethod
    def between(self, low: int, high: int) -> list[Route]: ...

    @abstractmethod
    def to_json(self) -> bytes | bytearray | msgspec.Raw: ...

    def columns(self, low: int, high: int) -> RouteColumns:
        return RouteColumns.of(self.between(low, high))

    @overload
    def __getitem__(self, at: int) -> Route: ...
    @overload
    def __getitem__(self, at: slice) -> tuple[Route, ...]: ...
    def __getitem__(self, at: int | slice) -> Route | tuple[Route, ...]:
        chosen = range(len(self))[at]
        if isinstance(chosen, int):
            return self.between(chosen, chosen + 1)[0]
        if chosen and chosen.step == 1:
            return tuple(self.between(chosen.start, chosen.stop))
        return tuple(self[each] for each in chosen)

    def __iter__(self) -> Iterator[Route]:
        return chain.from_iterable(self.between(low, low + CHUNK) for low in range(0, len(self), CHUNK))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple | ManyRoutes) or len(self) != len(other):
            return False
        return all(mine == theirs for mine, theirs in zip(self, other, strict=True))

    def __add__(self, other: Sequence[Route]) -> tuple[Route, ...]:
        return (*self, *other)

    def __radd__(self, other: Sequence[Route]) -> tuple[Route, ...]:
        return (*other, *self)

    def __repr__(self) -> str:
        return f"<{len(self):,} routes>"


class FoundRoutes(ManyRoutes):
    """The solver's routes. Commodity k takes path `order[k]`, and each of its travellers pays `paid[k]`."""

    def __init__(
        self, commodities: Sequence[Commodity], paths: Paths, order: Ints, paid: Sequence[int], scale: int
    ) -> None:
        self.commodities, self.paths, self.order = commodities, paths, order
        self.paid, self.scale = paid, scale

    def __len__(self) -> int:
        return len(self.commodities)

    def columns(self, low: int, high: int) -> RouteColumns:
        commodities = self.commodities[low:high]
        revenues = [
            times(commodity.demand, to_decimal(paid, self.scale)) if paid else ZERO
            for commodity, paid in zip(commodities, self.paid[low:high], strict=True)
        ]
        return RouteColumns(commodities, self.paths.taking(self.order[low:high]), revenues)

    def between(self, low: int, high: int) -> list[Route]:
        return self.columns(low, high).routes()

    def revenues(self) -> list[float]:
        """In floating point and in units, which is enough to rank them."""
        return [float(each.demand) * paid for each, paid in zip(self.commodities, self.paid, strict=True)]

    def to_json(self) -> bytearray:
        text = bytearray(b"[")
        for low in range(0, len(self), CHUNK):
            text += b"," * bool(low) + _encode(self.between(low, low + CHUNK))[1:-1]
        text += b"]"
        return text


class WrittenRoutes(ManyRoutes):
    """Routes that stay the JSON in which they were stored, until one of them is looked at."""

    def __init__(self, text: msgspec.Raw) -> None:
        self.text = text

    @cached_property
    def _each(self) -> list[msgspec.Raw]:
        return msgspec.json.decode(self.text, type=list[msgspec.Raw])

    def __len__(self) -> int:
        return len(self._each)

    def __bool__(self) -> bool:
        return len(self.text) > len("[]")

    def between(self, low: int, high: int) -> list[Route]:
        return list(map(_decode_route, self._each[low:high]))

    def to_json(self) -> msgspec.Raw:
        return self.text

    def __reduce__(self) -> tuple[Any, ...]:
        return WrittenRoutes, (self.text.copy(),)


def in_chunks(routes: Sequence[Route]) -> Iterator[RouteColumns]:
    for low in range(0, len(routes), CHUNK):
        if isinstance(routes, ManyRoutes):
            yield routes.columns(low, low + CHUNK)
        else:
            yield RouteColumns.of(routes[low : low + CHUNK])


def paying_most(routes: Sequence[Route], count: int) -> tuple[Route, ...]:
    revenues = (
        routes.revenues() if isinstance(routes, FoundRoutes) else [float(each.revenue) for each in routes]
    )
    return tuple(routes[at] for at in np.argsort(np.negative(revenues), kind="stable")[:count].tolist())


def traffic_on(routes: Sequence[Route], arc_count: int) -> list[float]:
    """The demand that crosses each arc, toll-free ones too, in floating point."""
    traffic = np.zeros(arc_count)
    for commodities, paths, _ in in_chunks(routes):
        demands = np.array([float(demand) for *_, demand in commodities])
        traffic += np.bincount(paths.arcs, np.repeat(demands, np.diff(paths.start)), arc_count)
    return list(traffic.tolist())
