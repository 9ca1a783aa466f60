"""A result as it is stored: as JSON and, for a large instance, as a summary with its routes packed."""

import zlib
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple, TypeVar

import msgspec
import numpy as np
from msgspec.structs import replace

from maxtoll.model.answer import Answer, Solution, to_json
from maxtoll.model.instance import Commodity
from maxtoll.model.numbers import EXACT, ZERO, decimal_places, to_units
from maxtoll.model.paths import Paths
from maxtoll.model.routes import FoundRoutes, WrittenRoutes, in_chunks, paying_most, traffic_on

A = TypeVar("A", bound=Answer)
# A summary keeps the routes that pay most, as many as a table on a page shows.
SUMMARY_ROUTES = 50


class Documents(NamedTuple):
    """`summary` holds the columns `document`, `traffic` and `routes` of that table."""

    whole: str
    summary: tuple[str, str, bytes | None] | None = None


class _Packed(msgspec.Struct, array_like=True):
    """All that the instance and the tolls do not say about the routes.

    `counts` has each commodity's number of routes, and `shares` the demands on those of the commodities that
    have several. `sizes` has each route's number of arcs. The arrays are of the type that `width` names.
    """

    width: str
    counts: bytes
    shares: list[Decimal]
    sizes: bytes
    arcs: bytes


def documents_of(result: Solution) -> Documents:
    if not result.is_large:
        return Documents(result.to_json())
    summary = replace(result, routes=paying_most(result.routes, SUMMARY_ROUTES))
    traffic = traffic_on(result.routes, len(result.instance.network)) if result.routes else []
    packed = _packed(result) if result.routes else None
    return Documents(
        replace(result, routes=()).to_json(), (summary.to_json(), to_json(traffic).decode(), packed)
    )


def _packed(result: Solution) -> bytes:
    """The routes have passed the check, so they are in the order of the commodities."""
    commodities, width = result.instance.commodities, "<u2" if len(result.instance.network) < 2**16 else "<u4"
    counts, shares, sizes, arcs, at, left = [0] * len(commodities), [], [], [], -1, ZERO
    for stated, paths, _ in in_chunks(result.routes):
        sizes.append(np.diff(paths.start).astype(width).tobytes())
        arcs.append(paths.arcs.astype(width).tobytes())
        for each in stated:
            if not left:
                at = next(
                    later
                    for later in range(at + 1, len(commodities))
                    if commodities[later][:2] == each[:2]
                    and commodities[later].value_of_time == each.value_of_time
                    and commodities[later].demand >= each.demand
                )
                left = commodities[at].demand
            counts[at], left = counts[at] + 1, EXACT.subtract(left, each.demand)
            shares += [each.demand] * bool(left or counts[at] > 1)
    packed = _Packed(width, np.array(counts, width).tobytes(), shares, b"".join(sizes), b"".join(arcs))
    return zlib.compress(msgspec.msgpack.encode(packed))


def with_routes(summary: A, data: bytes, commodities: Sequence[Commodity]) -> A:
    packed, served = msgspec.msgpack.decode(zlib.decompress(data), type=_Packed), list[Commodity]()
    counts, sizes, arcs = (
        np.frombuffer(each, packed.width) for each in (packed.counts, packed.sizes, packed.arcs)
    )
    shares = iter(packed.shares)
    for each, count in zip(commodities, counts.tolist(), strict=True):
        served += [each] if count == 1 else [each._replace(demand=next(shares)) for _ in range(count)]
    paths = Paths(np.append(0, np.cumsum(sizes, dtype=np.int64)), arcs.astype(np.int32))
    scale = max([0, *(decimal_places(each.toll) for each in summary.tolls)])
    paid = paths.totals({each.arc: to_units(each.toll, scale) for each in summary.tolls})
    return replace(summary, routes=FoundRoutes(served, paths, np.arange(len(served)), paid, scale))


def read_large(document: str | bytes, kind: type[A]) -> A:
    """Open a large result that holds its routes as JSON, but leave them as text until one is looked at."""
    members = msgspec.json.decode(document, type=dict[str, msgspec.Raw])
    routes = members.pop("routes")
    answer = msgspec.json.decode(to_json(members), type=kind)
    return answer if len(routes) <= len("[]") else replace(answer, routes=WrittenRoutes(routes))
