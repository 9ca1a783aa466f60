"""Two jobs side by side: their settings, their revenue, and the toll and traffic of each road."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from math import isclose
from typing import Any, NamedTuple

from msgspec import Struct

from maxtoll.jobs.records import Job
from maxtoll.model.answer import TravellerClass
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network
from maxtoll.model.values import Node
from maxtoll.options.solving import settings_in


class Scenario(NamedTuple):
    """`traffic` is on every arc, and is empty until the job has routes."""

    job: Job
    instance: Instance
    traffic: Sequence[float]


class ArcChange(Struct, frozen=True, rename={"tail": "from", "head": "to"}):
    """`arc` is its id in the first job, or None if that lacks it. A toll that nobody pays is None."""

    arc: int | None
    tail: Node
    head: Node
    link_id: Node | None
    road: str | None
    toll_a: Decimal | None
    toll_b: Decimal | None
    traffic_a: float
    traffic_b: float


ARC_COLUMNS = ArcChange.__struct_encode_fields__


class Difference(Struct, frozen=True):
    """Each pair is for the first job and the second. Only the settings and arcs that differ are listed."""

    jobs: tuple[int, int]
    names: tuple[str, str]
    settings: dict[str, tuple[Any, Any]]
    revenue: tuple[Decimal | None, Decimal | None]
    classes: tuple[tuple[TravellerClass, ...], tuple[TravellerClass, ...]]
    arcs: list[ArcChange]
    warning: str | None = None

    def most_changed(self, count: int) -> list[ArcChange]:
        """By the revenue that moves, and then by the traffic."""

        def size(each: ArcChange) -> tuple[float, float]:
            before, after = float(each.toll_a or 0) * each.traffic_a, float(each.toll_b or 0) * each.traffic_b
            return abs(after - before), abs(each.traffic_b - each.traffic_a)

        return sorted(self.arcs, key=size, reverse=True)[:count]


def difference(first: Scenario, second: Scenario) -> Difference:
    """Arcs are matched by their two nodes, and parallel ones by their order."""
    a, b, changes = first.job, second.job, []
    in_first, in_second = _by_ends(first.instance.network), _by_ends(second.instance.network)
    tolls = [{toll.arc: toll.toll for toll in job.tolls} for job in (a, b)]
    for key in in_first | in_second:
        arcs = in_first.get(key, -1), in_second.get(key, -1)
        toll_a, toll_b = tolls[0].get(arcs[0]), tolls[1].get(arcs[1])
        flow_a, flow_b = (
            each.traffic[arc] if arc >= 0 and each.traffic else 0.0
            for each, arc in zip((first, second), arcs, strict=True)
        )
        if toll_a != toll_b or not isclose(flow_a, flow_b, rel_tol=1e-9):
            links, arc = (
                (first.instance.network.links, arcs[0])
                if key in in_first
                else (second.instance.network.links, arcs[1])
            )
            names = *key[:2], links.id_of(arc), links.road_of(arc)
            changes.append(
                ArcChange(in_first.get(key), *names, toll_a, toll_b, round(flow_a, 6), round(flow_b, 6))
            )
    one, other = ({**job.tags, **job.reading, **settings_in(job.options)} for job in (a, b))
    settings = {
        name: (one.get(name), other.get(name)) for name in one | other if one.get(name) != other.get(name)
    }
    return Difference(
        (a.job, b.job),
        (a.name, b.name),
        settings,
        (a.revenue, b.revenue),
        (a.classes, b.classes),
        changes,
        _mismatch(first, second, len(in_first.keys() & in_second.keys())),
    )


def _mismatch(first: Scenario, second: Scenario, shared: int) -> str | None:
    one, other = first.instance, second.instance
    if shared < max(len(one.network), len(other.network)):
        return (
            f"These jobs are on different networks, of {len(one.network):,} and {len(other.network):,} "
            f"arcs. They have {shared:,} in common."
        )
    if first.job.reading == second.job.reading and (one.network, one.commodities) != (
        other.network,
        other.commodities,
    ):
        return "These jobs differ in their arcs or their trips, and no option accounts for that."
    return None


def _by_ends(network: Network) -> dict[tuple[Node, Node, int], int]:
    seen, found = Counter[tuple[Node, Node]](), {}
    for arc in range(len(network)):
        seen[ends := network.ends(arc)] += 1
        found[(*ends, seen[ends])] = arc
    return found
