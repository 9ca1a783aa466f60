"""How an input was understood, and which of its trips can be priced."""

from decimal import Decimal

from msgspec import Struct

from maxtoll.formats.tabular.context import Understanding
from maxtoll.model.instance import Instance, pairs_of
from maxtoll.model.numbers import ZERO, total
from maxtoll.options import Options
from maxtoll.pricing.market import Market
from maxtoll.runtime.threads import cores


class Trips(Struct, frozen=True):
    pairs: int = 0
    travellers: Decimal = ZERO


class Inspection(Struct, frozen=True, kw_only=True):
    """docs/commands.md describes the fields."""

    name: str
    format: str
    nodes: int
    arcs: int
    two_way_links: int
    left_out: dict[str, int]
    cost: str
    toll_arcs: int
    toll_rule: str
    zones: int
    zone_rule: str
    trips: Trips
    trip_source: str
    captive: Trips
    unreachable: Trips
    lp_bound: Decimal
    columns: dict[str, list[str]]
    warnings: tuple[str, ...]
    capacities: int
    capacity_rule: str
    limits: int


def inspection_of(instance: Instance, understood: Understanding, warnings: tuple[str, ...]) -> Inspection:
    network, counts, bound = instance.network, [Trips()] * 3, ZERO
    if instance.commodities:
        market = Market(instance, Options(), cores())
        *_, captive, stranded = market.everyone.columns
        parts = instance.commodities, market.travellers(captive & ~stranded), market.travellers(stranded)
        counts, bound = (
            [Trips(len(pairs_of(part)), total(each.demand for each in part)) for part in parts],
            market.lp_bound,
        )
    return Inspection(
        name=instance.name,
        format=understood.format,
        nodes=len(network.nodes),
        arcs=len(network),
        two_way_links=understood.two_way,
        left_out=dict(understood.left_out),
        cost=understood.cost or "as given",
        toll_arcs=network.toll_arc_count,
        toll_rule=understood.toll_rule,
        zones=len(network.zones),
        zone_rule=understood.zone_rule,
        trips=counts[0],
        trip_source=understood.trips,
        captive=counts[1],
        unreachable=counts[2],
        lp_bound=bound,
        columns=understood.columns,
        warnings=warnings,
        capacities=network.capacities.count,
        capacity_rule=understood.capacity,
        limits=len(network.limits),
    )
