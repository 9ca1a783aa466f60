"""The complete price list of a result: a toll for every toll arc."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, Context, Decimal
from typing import Any

import numpy as np

from maxtoll.model.answer import Answer
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import INFINITE, ZERO, Floats, Ints, times, to_units, total
from maxtoll.options import Options
from maxtoll.pricing import report
from maxtoll.pricing.market import Market
from maxtoll.pricing.markets import market_for
from maxtoll.routing.assignment import NO_ARCS_LISTED, ByOrigin, assign
from maxtoll.routing.ceilings import toll_ceilings
from maxtoll.routing.dijkstra import NO_POTENTIAL, shortest_tree
from maxtoll.routing.graph import Graph
from maxtoll.runtime.threads import cores

# Opening arcs one at a time takes two searches for each arc and class. They may visit this many arcs in all.
MOST_WORK = 200_000_000


def price_list(instance: Instance, answer: Answer) -> Iterator[dict[str, Any]]:
    """A row for every toll arc, with what any skipped travellers would pay there.

    No revenue means no rows.
    """
    if answer.revenue is None:
        return
    market = market_for(instance, answer.options or Options(), cores())
    network, tariff, used = instance.network, market.tariff, {toll.arc: toll for toll in answer.tolls}
    tolls, rates = report.tolls_in(market, answer), {each.group: each.rate for each in answer.rates}
    tolls |= _deterrents(market, tolls)
    skipped = market.relaxed.serving(market.everyone.where(market.everyone.columns.captive))
    crossing = skipped.traffic_of(skipped.price(tolls)) if answer.skipped else {}
    for arc, toll in sorted(tolls.items()):
        (tail, head), taken, rate = network.ends(arc), used.get(arc), tariff.rates[tariff.rate_of[arc][0]]
        left_out = total([crossing.get(arc, 0)])
        yield {
            "arc": arc, "from": tail, "to": head, "toll": toll,
            "traffic": taken.traffic if taken else ZERO, "revenue": taken.revenue if taken else ZERO,
            "link_id": network.links.id_of(arc), "road": network.links.road_of(arc), "group": rate.group,
            "rate": report.users_rate(tariff, rate, tolls) if rate.group is None else rates[rate.group],
            **({"skipped_traffic": left_out, "skipped_revenue": times(left_out, toll)} if crossing else {}),
        }  # fmt: skip


def _deterrents(market: Market, tolls: Mapping[int, Decimal]) -> dict[int, Decimal]:
    """For each toll arc that has none, about the least toll that keeps everyone off it.

    The arcs that could attract someone are opened in turn, each at a toll just above what it would then save.
    """
    tariff, unused = market.tariff, [arc for arc in market.tariff.rate_of if arc not in tolls]
    subsidies, digits = -total(min(ZERO, toll) for toll in tolls.values()), Context(3, ROUND_CEILING)
    least = digits.plus((market.largest_saving or Decimal(1)).scaleb(-4))

    def above(arc: int, saving: float) -> Decimal:
        rate, weight = tariff.rates[tariff.rate_of[arc][0]], tariff.rate_of[arc][1]
        toll = ZERO if saving < 0 else max(least, digits.plus(Decimal(saving * (1 + 1e-9))))
        return times(weight, tariff.allowed(rate, digits.divide(toll, weight or 1), ROUND_CEILING))

    if subsidies or not unused:  # Dijkstra's algorithm cannot take negative tolls.
        return {arc: above(arc, float(market.largest_saving + subsidies)) for arc in unused}
    classes = [
        _Class(graph, own, {**tariff.caps, **tolls})
        for graph, (*_, own) in zip(market.graphs_under(tolls), market.trips.classes(), strict=True)
        if len(own.origin)
    ]
    found, savings = (
        {},
        np.max([np.full(len(unused), -1.0), *(each.savings(unused) for each in classes)], axis=0),
    )
    in_turn = np.count_nonzero(savings >= 0) * len(classes) * len(market.network) < MOST_WORK
    for at in np.argsort(savings, kind="stable").tolist():
        arc = unused[at]
        saving = max(each.saving(arc) for each in classes) if in_turn and savings[at] >= 0 else savings[at]
        found[arc] = above(arc, saving)
        for each in classes:
            each.open(arc, found[arc])
    return found


class _Class:
    """What one class could save by an arc, in money, rounded up.

    It is below 0 if the arc would not even tie.
    """

    def __init__(self, graph: Graph, trips: ByOrigin, tolls: Mapping[int, Decimal]) -> None:
        self.graph, self.trips, self.origins = graph, trips, np.repeat(trips.origin, np.diff(trips.first))
        self.tolls: Ints = np.where(
            graph.tolled | (np.arange(len(graph.cost)) >= graph.arc_count), INFINITE, 0
        )
        for arc, toll in tolls.items():
            self.open(arc, toll)
        self.margin = graph.error + graph.node_count
        self.paying = assign(graph, trips, graph.cost, self.tolls, NO_ARCS_LISTED, 1).cost + self.margin

    def open(self, arc: int, toll: Decimal) -> None:
        self.tolls[arc] = min(to_units(toll, self.graph.scale), INFINITE)

    def savings(self, arcs: list[int]) -> Floats:
        """With all these arcs free."""
        tolls = self.tolls.copy()
        tolls[arcs] = 0
        return (
            toll_ceilings(self.graph, tolls, np.array(arcs), self.trips, self.paying, 1) - 0.5
        ) * 10.0**-self.graph.scale

    def saving(self, arc: int) -> float:
        """With only this arc free."""
        graph, cost = self.graph, self.graph.cost + self.tolls
        before, after = (
            shortest_tree(star._replace(cost=cost[star.arc]), int(end[arc]), NO_POTENTIAL, INFINITE)[0]
            for star, end in ((graph.backward, graph.tail), (graph.forward, graph.head))
        )
        through = before[self.origins] + graph.cost[arc] + after[self.trips.destination]
        return float((self.paying - through).max()) * 10.0**-graph.scale
