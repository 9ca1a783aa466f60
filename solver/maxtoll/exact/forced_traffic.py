"""A proof that limits cannot be met: more travellers than they admit take those arcs under any allowed tolls.

A trip is forced onto a set of arcs if its best route, with every toll at its highest, still costs less than
any way round the set with every toll at its lowest. Under congestion, the first is judged on the fullest
roads that the limits allow, and the second on empty ones.
"""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from maxtoll.messages import Note
from maxtoll.methods.method import Prover, Steps
from maxtoll.model.numbers import ZERO, Floats, decimal_places, times, to_units, total
from maxtoll.pricing.costs import costs_in_money, exact_scale
from maxtoll.routing.assignment import NO_ARCS_LISTED, Assignment
from maxtoll.routing.bigint import assign_exactly
from maxtoll.routing.equilibrium import curves_of
from maxtoll.routing.graph import Graph
from maxtoll.wording import arc_in_words, figure, some_of

# Of the arcs that are past their limits, this many are tried alone.
MOST_TRIED = 20


class ForcedTraffic(Prover):
    name = "forced traffic"
    part_of_search = takes_congestion = True

    def applies(self) -> bool:
        return bool(self.incumbent.pricing.excess)

    def is_quick(self) -> bool:
        return True

    def steps(self) -> Steps:
        market, network, tariff = self.market, self.market.network, self.market.tariff
        floors = {arc: tariff.rules.floors.get(arc, ZERO) for arc in tariff.rate_of}
        self.scale = max(
            [
                exact_scale(network, tariff.relaxed_caps, market.trips.values_of_time),
                *map(decimal_places, floors.values()),
            ]
        )
        full, dearest = (
            list(market.overflows(self.incumbent.pricing, ZERO)),
            self._costs(tariff.relaxed_caps, self._longest_delays()).cost,
        )
        for arcs in dict.fromkeys(
            [*((arc,) for arc in full[:MOST_TRIED]), tuple(full), tuple(network.limits)]
        ):
            around = self._costs(
                {arc: floor for arc, floor in floors.items() if arc not in arcs}, np.zeros(len(network))
            )
            forced = total(market.trips.where(~around.arrives | (dearest < around.cost)).demands)
            if forced > times(1 + market.tolerance, room := total(network.limits[arc] for arc in arcs)):
                text = (
                    f"Under any allowed tolls, {figure(forced)} travellers take {'one of ' * (len(arcs) > 1)}"
                    f"{some_of([arc_in_words(network, arc) for arc in arcs])}, where there is room for "
                    f"{figure(room)}. Raise the limit, or the cap on the toll."
                )
                return self.incumbent.rule_out(self.name, Note.of("limits_infeasible", text))
            yield

    def _longest_delays(self) -> Floats:
        market, network = self.market, self.market.network
        if not self.work.options.congestion:
            return np.zeros(len(network))
        curves = network.derived(curves_of)
        most = np.full(len(curves.free), market.trips.weights.sum())
        most[list(network.limits)] = [
            float(times(1 + market.tolerance, each)) for each in network.limits.values()
        ]
        return np.minimum(
            (curves.free + curves.delays(most))[: len(network)] * (1 + 1e-9) - network.float_costs, 1e100
        )

    def _costs(self, tolls: Mapping[int, Decimal], delays: Floats) -> Assignment:
        """With the other toll arcs closed."""
        market, parts = self.market, []
        units = {arc: to_units(toll, self.scale) for arc, toll in tolls.items()}
        for value, _, trips in market.trips.classes():
            extra = np.array(list(map(int, np.ceil(delays * float(value.scaleb(self.scale))))), object)
            cost = costs_in_money(market.network, value, self.scale) + extra
            parts.append(
                assign_exactly(Graph.of(market.network), trips, cost, units, NO_ARCS_LISTED, market.threads)
            )
        return Assignment.joined(parts)
