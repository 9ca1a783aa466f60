"""Fixed costs with limits on traffic: travellers on a tie are divided as suits the operator.

For given tolls, the best division is an LP over the tied routes, which are generated as they are needed. With
a shadow price on each full arc, the route to add is the cheapest one that pays most after those prices.
"""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Context, Decimal

import numpy as np

from maxtoll.lp import highs
from maxtoll.model.numbers import Floats, weighted_total
from maxtoll.model.paths import Paths
from maxtoll.pricing.market import Market, Pricing
from maxtoll.routing.graph import Graph
from maxtoll.runtime.budget import Budget

MOST_ROUNDS, LP_SECONDS = 30, 60
# A traveller above a limit costs the LP this many times the highest payment.
PENALTY = 1000.0
# A share keeps this many digits. If that breaks a limit, the LP's limits are lowered by each margin in turn.
SHARE_DIGITS, MARGINS = 11, (0.0, 1e-9, 1e-6)


class LimitedMarket(Market):
    def price(self, tolls: Mapping[int, Decimal], *, whole: bool = False) -> Pricing:
        """If no division keeps to the limits, this is the one that exceeds them least."""
        undivided = self.judged(super().price(tolls, whole=whole))
        with suppress(highs.SolverError):
            return _Division(self, undivided).best() if undivided.excess else undivided
        return undivided


class _Division:
    """The routes known so far.

    Route k is that of trip k in the `undivided` pricing, and the others follow.
    """

    def __init__(self, market: Market, undivided: Pricing) -> None:
        self.market, self.undivided, self.limits = market, undivided, market.network.limits
        self.owners, self.paths, self.paid = (
            np.arange(len(market.trips)),
            undivided.paths,
            list(undivided.paid),
        )
        self.traffic = market.traffic_of(undivided)
        # The LP's units of money and of demand.
        self.highest, self.heaviest = max(self.paid) or 1, float(max(self.traffic.values()))

    def best(self) -> Pricing:
        flows, prices = (
            self.market.trips.weights,
            dict.fromkeys(self.market.overflows(self.undivided, Decimal(0)), PENALTY),
        )
        for _ in range(MOST_ROUNDS):
            if not self._add_routes(prices):
                break
            flows, prices = self._solve(0.0)
        best = self.undivided
        for margin in MARGINS if len(flows) > len(self.market.trips) else ():
            best = max(best, self._pricing(*self._solve(margin)), key=lambda each: each.rank)
            if not 0 < best.excess < 1e-5 * self.heaviest:
                break
        return best

    def _add_routes(self, prices: Mapping[int, float]) -> bool:
        """`prices` are in the LP's unit of money."""
        market, (tolls, *_), scale = self.market, self.undivided, self.undivided.scale
        tolled, is_open = Graph.of(market.network).tolled, {**market.tariff.caps, **tolls}
        charges = {
            arc: Context(8).multiply(Decimal(price), Decimal(self.highest).scaleb(-scale))
            for arc, price in prices.items()
            if price and arc in is_open
        }
        paths = market.assign(tolls, np.ones_like(tolled) if self.undivided.whole else tolled, charges)[
            0
        ].paths
        by_arc, paid = np.zeros(len(tolled)), market.paid_on(paths, tolls, scale)
        by_arc[list(prices)] = list(prices.values())
        known = np.full(len(paid), -np.inf)
        np.maximum.at(known, self.owners, np.array(self.paid, float) / self.highest - self.paths.sums(by_arc))
        better = np.flatnonzero(np.array(paid, float) / self.highest - paths.sums(by_arc) > known + 1e-6)
        self.owners, self.paths = (
            np.append(self.owners, better),
            Paths.joined([self.paths, paths.taking(better)]),
        )
        self.paid += [paid[at] for at in better.tolist()]
        return bool(len(better))

    def _solve(self, margin: float) -> tuple[Floats, dict[int, float]]:
        """Each route's flow, and each limit's shadow price. A column moves flow off a trip's first route."""
        model, demands = highs.Model(), self.market.trips.weights
        crossing, leaving = (
            {arc: list[tuple[int, float]]() for arc in self.limits},
            dict[int, list[tuple[int, float]]](),
        )
        for route, trip in list(enumerate(self.owners.tolist()))[len(demands) :]:
            column = model.column(0, highs.INF, (self.paid[route] - self.paid[trip]) / self.highest)
            leaving.setdefault(trip, []).append((column, 1.0))
            taken, left = (set(self.paths.path(each).tolist()) for each in (route, trip))
            for arc in (taken ^ left) & crossing.keys():
                crossing[arc].append((column, 1.0 if arc in taken else -1.0))
        for arc, terms in crossing.items():
            room = float(self.limits[arc]) * (1 - margin) - float(self.traffic.get(arc, 0))
            model.row([*terms, (model.column(0, highs.INF, -PENALTY), -1.0)], upper=room / self.heaviest)
        for trip, terms in leaving.items():
            model.row(terms, upper=demands[trip] / self.heaviest)
        solver = highs.new_solver(primal_feasibility_tolerance=1e-10)
        highs.load(solver, model.matrices())
        if (status := highs.run(solver, Budget.of(LP_SECONDS))) != "kOptimal":
            raise highs.SolverError(f"ended with the status {status}")
        solution = solver.getSolution()
        moved = np.array(solution.col_value)[: len(self.owners) - len(demands)] * self.heaviest
        flows = np.append(demands - np.bincount(self.owners[len(demands) :], moved, len(demands)), moved)
        return flows, dict(zip(crossing, map(abs, solution.row_dual), strict=False))

    def _pricing(self, flows: Floats, prices: Mapping[int, float]) -> Pricing:
        market, undivided = self.market, self.undivided
        demands = market.trips.weights[self.owners]
        is_used = (flows > 10.0**-SHARE_DIGITS * demands) | (
            (demands == 0) & (np.arange(len(flows)) == self.owners)
        )
        routes = np.flatnonzero(is_used)[np.argsort(self.owners[is_used], kind="stable")]
        owners, paid = self.owners[routes], [self.paid[route] for route in routes.tolist()]
        trips, money = (
            market.trips.divided(owners, flows[routes], SHARE_DIGITS),
            self.highest * 10.0**-undivided.scale,
        )
        assert undivided.length is not None
        divided = undivided._replace(
            revenue=weighted_total(trips.demands, paid, undivided.scale),
            trips=trips,
            paid=paid,
            paths=self.paths.taking(routes),
            length=(undivided.length + np.array(undivided.paid, object))[owners] - np.array(paid, object),
            shadow_prices={arc: price * money for arc, price in prices.items()},
        )
        return market.judged(divided)
