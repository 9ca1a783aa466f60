"""What a reader should know about the traffic in a result or an evaluation."""

from collections.abc import Iterable, Iterator

import numpy as np

from maxtoll.messages import Note, option
from maxtoll.model.network import Network
from maxtoll.model.numbers import total
from maxtoll.pricing.congestion import CongestedMarket
from maxtoll.pricing.market import Market, Pricing
from maxtoll.routing.assignment import NO_ARCS_LISTED
from maxtoll.routing.bigint import assign_exactly
from maxtoll.routing.graph import Graph
from maxtoll.wording import arc_in_words, counted, figure, some_of

# Where trips take this many times as long as on empty roads, the capacities are probably for a shorter
# period.
IMPLAUSIBLE_SLOWDOWN = 4.0


def about_traffic(market: Market, pricing: Pricing) -> Iterable[Note]:
    if isinstance(market, CongestedMarket):
        return _about_equilibrium(market, pricing)
    network = market.network
    may_be_full = (
        network.capacities.rows
        and pricing.whole
        and sum(pricing.trips.demands) > network.derived(_least_capacity)
    )
    return _about_capacities(network, pricing) if may_be_full else ()


def _least_capacity(network: Network) -> float:
    capacity = network.capacities.columns(len(network))[0]
    return float(capacity.min(where=capacity > 0, initial=np.inf))


def _about_capacities(network: Network, pricing: Pricing) -> Iterator[Note]:
    capacity, (start, arcs) = network.capacities.columns(len(network))[0], pricing.paths
    traffic = np.bincount(arcs, np.repeat(pricing.trips.weights, np.diff(start)), len(network))
    loads = traffic / np.where(capacity > 0, capacity, np.inf)
    if full := int(np.sum(loads > 1 + 1e-9)):
        text = (
            f"These figures assume empty roads, but they put {counted(full, 'arc')} over capacity, with "
            f"loads of up to {loads.max():.3g}. To let times rise with the traffic, give "
            f"{option('congestion')}."
        )
        yield Note.of("over_capacity", text)


def _about_equilibrium(market: CongestedMarket, pricing: Pricing) -> Iterator[Note]:
    untolled, curves = market.untolled, market.untolled.curves
    if pricing.equilibrium and not pricing.is_settled:
        text = (
            f"The equilibrium reached a gap of {pricing.equilibrium.gap:.1e}, and not "
            f"{market.stated_gap:g}, so the figures are less accurate. Raise {option('time_limit')}, or "
            f"{option('equilibrium_gap')}."
        )
        yield Note.of("gap_not_reached", text)
    if fixed := sorted(arc for arc in market.traffic_of(pricing) if not curves.rise[arc]):
        text = (
            f"The time is fixed on {some_of([arc_in_words(market.network, arc) for arc in fixed])}. The "
            "traffic on such a toll arc is not unique where it ties with another way of fixed time, and "
            "nor is the revenue."
        )
        yield Note.of("traffic_not_unique", text)
    on_empty_roads = float(np.sum(untolled.traffic.sum(axis=0) * curves.free))
    if untolled.total_time > IMPLAUSIBLE_SLOWDOWN * on_empty_roads:
        text = (
            "The loads are very high: with no tolls, trips take "
            f"{untolled.total_time / on_empty_roads:,.1f} times as long as on empty roads. If the trips are "
            "for a longer period than the capacities, multiply those by its hours with "
            f"{option('capacity_factor')}."
        )
        yield Note.of("high_loads", text)


def about_skipped(market: Market) -> Iterator[Note]:
    """Whether the captive travellers, who are left out, would need arcs that have a limit."""
    limits, everyone = market.network.limits, market.everyone
    if not limits:
        return
    captive = everyone.where(everyone.columns.captive & ~everyone.columns.stranded)
    others = dict.fromkeys(market.tariff.rate_of.keys() - limits, 0)
    parts = (
        assign_exactly(
            Graph.of(market.network), own, market.network.cost, others, NO_ARCS_LISTED, market.threads
        )
        for *_, own in captive.classes()
    )
    arrives = np.concatenate([part.arrives for part in parts])
    if demand := total(captive.where(~arrives).demands):
        text = (
            f"Of those left out, {figure(demand)} travellers have no way but through an arc with a limit. "
            "They are not counted against it, so its real traffic will be higher. To count them, give "
            f"{option('max_toll')}."
        )
        yield Note.of("skipped_on_limited_arcs", text)


def about_overflows(market: Market, pricing: Pricing) -> str:
    """The arcs that are furthest past their limits under these tolls."""
    network, traffic = market.network, market.traffic_of(pricing)
    return some_of(
        [
            f"{arc_in_words(network, arc)} carries {figure(traffic[arc])} against a limit of "
            f"{figure(network.limits[arc])}"
            for arc in market.overflows(pricing, market.tolerance / 2)
        ]
    )
