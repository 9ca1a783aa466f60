"""How an input was understood, and which of its trips can be priced."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from msgspec import Struct

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source
from maxtoll.formats.reading import Reader
from maxtoll.formats.tabular.context import Understanding
from maxtoll.messages import Mention, Note, Spelling, as_flag, option
from maxtoll.model.instance import Instance, pairs_of
from maxtoll.model.numbers import ZERO, total
from maxtoll.options import Options
from maxtoll.options.reading import CostUnit
from maxtoll.pricing.market import Market
from maxtoll.runtime.threads import cores
from maxtoll.text import printable
from maxtoll.wording import counted, figure

# A column with more values than this is not one to pick toll arcs by in a terminal.
MOST_LISTED_VALUES = 12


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
    cost_unit: CostUnit | None
    used_columns: dict[str, list[str]]
    column_values: dict[str, dict[str, int]]
    warning_details: tuple[Note, ...]


def inspections(
    reader: Reader, sources: Sequence[Source], congestion: bool = False, skip_invalid: bool = False
) -> Iterator[tuple[Instance, Inspection]]:
    """The reader must be one that is `inspecting`."""
    for instance in reader.read(sources):
        if isinstance(instance, InputError):
            if skip_invalid:
                continue
            raise instance
        if congestion:
            instance.network.capacities.require_usable(option("congestion"))
        yield instance, inspection_of(instance, reader.understood)


def inspection_of(instance: Instance, understood: Understanding) -> Inspection:
    network, counts, bound = instance.network, [Trips()] * 3, ZERO
    if instance.commodities:
        market = Market(instance, Options(), cores())
        *_, captive, stranded = market.everyone.columns
        parts = instance.commodities, market.travellers(captive & ~stranded), market.travellers(stranded)
        counts, bound = (
            [Trips(len(pairs_of(part)), total(each.demand for each in part)) for part in parts],
            market.lp_bound,
        )
    warnings, few = understood.warnings, min(MOST_LISTED_VALUES, len(network) // 3)
    if fault := network.capacities.fault:
        warnings += (Note.of("unusable_capacity", f"{fault}. That rules out {option('congestion')}."),)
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
        columns={
            name: sorted(map(printable, values)) if len(values) <= few else []
            for name, values in understood.values.items()
        },
        warnings=tuple(note.worded(as_flag) for note in warnings),
        capacities=network.capacities.count,
        capacity_rule=understood.capacity,
        limits=len(network.limits),
        cost_unit=understood.cost_unit,
        used_columns=understood.used,
        column_values={
            name: dict(values.most_common()) for name, values in understood.values.items() if values
        },
        warning_details=warnings,
    )


def facts_of(seen: Inspection, spelling: Spelling) -> Iterator[tuple[str, str]]:
    """Each is a heading and a phrase."""

    def trips(part: Trips) -> str:
        return (
            f"{counted(part.pairs, 'pair')} with {figure(part.travellers)} travellers"
            if part.pairs
            else "none"
        )

    def rule(text: str) -> str:
        return f", by {text}" if text else ""

    def named(name: str) -> str:
        return spelling(Mention(name))

    two_way = f"; {counted(seen.two_way_links, 'link')} became an arc each way" if seen.two_way_links else ""
    yield "Format", seen.format
    yield "Network", f"{counted(seen.nodes, 'node')} and {counted(seen.arcs, 'arc')}{two_way}"
    for reason, count in seen.left_out.items():
        yield "Left out", f"{counted(count, 'link')}, as {reason}"
    yield "Cost", seen.cost
    yield "Toll arcs", f"{seen.toll_arcs:,}{rule(seen.toll_rule)}"
    yield "Zones, which no route passes through", f"{seen.zones:,}{rule(seen.zone_rule)}"
    yield f"Arcs with a capacity, for {named('congestion')}", f"{seen.capacities:,}{rule(seen.capacity_rule)}"
    if seen.limits:
        yield "Toll arcs with a limit on their traffic", f"{seen.limits:,}"
    if not seen.trips.pairs:
        yield "Trips", f"none. Give {named('demand')}, or {named('origin')} and {named('destination')}"
        return
    yield "Trips", f"{trips(seen.trips)}{seen.trip_source and ', '}{seen.trip_source}"
    yield "Captive, with no toll-free route", trips(seen.captive)
    yield "Unreachable, with no route at all", trips(seen.unreachable)
    yield "The most that the others can pay (the LP bound)", figure(seen.lp_bound)
