"""The search's view of travellers in equilibrium."""

import itertools
from decimal import ROUND_FLOOR, Context

import numpy as np

from maxtoll.methods.method import Method
from maxtoll.model.numbers import Floats, tidy
from maxtoll.pricing.congestion import CongestedMarket
from maxtoll.routing.equilibrium import UserEquilibrium
from maxtoll.runtime.threads import LEAST_WORK, side_by_side
from maxtoll.search.view import LARGEST_SAVING, View

# The gap of a quick estimate on a city. A smaller network has a hundredth of it.
QUICK_GAP = 5e-4
# A step of the ascent makes these passes of balancing. Trees take most of the time, so only every third has
# them.
PASSES_PER_STEP, STEPS_PER_SEARCH = 8, 3
# Revenue is smooth in the tolls, so they lose nothing by being this short.
TOLL_DIGITS = 7


class CongestedView(View):
    """Quick work is done on a pair of equilibria, side by side. The rest is done on the market's own."""

    # Revenue has no jumps here, so the ascent gains from going on to a narrower spread.
    last_spread = 0.0005

    def __init__(self, market: CongestedMarket) -> None:
        unit, demands = float(market.highest_savings.max()) / LARGEST_SAVING, market.trips.weights
        super().__init__(market, unit, float(demands.max()))
        self.congested, untolled = market, market.untolled
        self._set_rates(np.full(len(self.arcs), float(market.largest_saving) / unit))
        values = untolled.values_of_time[market.trips.columns.kind]
        losses = np.maximum(0, market.at_highest_tolls.least - untolled.least) * values / unit
        self.mean_saving = (
            float(np.sum(demands * losses**2) / (np.sum(demands * losses) or 1)) / 2 or LARGEST_SAVING / 10
        )
        is_shared = (
            market.threads > 1 and len(market.network) * len(market.trips.by_origin.origin) > LEAST_WORK
        )
        self._pair = [untolled.copy(max(1, market.threads // 2)) for _ in range(2)]
        self._steps = itertools.count()
        self._both = side_by_side if is_shared else lambda work, parts: list(map(work, parts))

    def _on_toll_arcs(self, found: UserEquilibrium) -> Floats:
        return found.traffic[:, self.arcs] / self.demand_unit

    def traffic(self, tolls: Floats, share: int | None = None) -> Floats:
        market, rows = self.congested, np.empty_like(tolls)

        def fill(found: UserEquilibrium, numbers: range, gap: float) -> None:
            for row in numbers:
                found.charge(found.in_time(tolls[row] * self.unit))
                if not market.budget.spent():
                    found.settle(gap, market.budget)
                rows[row] = self._on_toll_arcs(found).sum(axis=0)

        if share is None:
            fill(market.latest, range(len(rows)), market.gap)
        else:
            gap = QUICK_GAP if market.is_large else QUICK_GAP / 100
            self._both(lambda side: fill(self._pair[side], range(side, len(rows), 2), gap), (0, 1))
        return rows

    def response(self, tolls: Floats, change: Floats, share: int) -> tuple[Floats, Floats]:
        """Every class meets the same change in its time, and its response is weighed by 1 over its value of
        time.

        Each equilibrium gets one iteration, since the tolls move little between steps.
        """

        def traffic_at(side: int) -> Floats:
            found = self._pair[side]
            found.charge(np.maximum(0, found.in_time(tolls) + (1, -1)[side] * change / highest) * self.unit)
            found.step(PASSES_PER_STEP, with_new_routes=with_new_routes)
            return self._on_toll_arcs(found)

        with_new_routes = not next(self._steps) % STEPS_PER_SEARCH
        highest = (values := self._pair[0].values_of_time)[-1]
        dearer, cheaper = self._both(traffic_at, (0, 1))
        return (dearer + cheaper).sum(axis=0) / 2, ((dearer - cheaper) * (highest / values)[:, None]).sum(
            axis=0
        ) / 2

    def submit(self, method: Method, values: Floats, revenue: float) -> None:
        digits = Context(15 if self.market.tariff.step else TOLL_DIGITS, ROUND_FLOOR)
        rates = {at: tidy(digits.create_decimal(rate)) for at, rate in self.exact_rates(values).items()}
        method.offer(self.market.price(self.market.tolls_at(rates)))
