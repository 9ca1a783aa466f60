"""The optimum in exact arithmetic, by branching on each trip's route. It ignores any step.

Once some trips have their routes, the rates that keep them there form a polytope, and an LP gives the most
that they can pay. The other trips can add no more than their own bounds. This is far slower than the MILP,
but no spread of magnitudes can mislead it.
"""

import math
from collections.abc import Generator
from fractions import Fraction
from typing import NamedTuple

from maxtoll.exact.paths.blocks import blocks_of
from maxtoll.exact.paths.exact_lists import ExactRoute, exact_lists_of
from maxtoll.exact.scaling import is_too_uneven
from maxtoll.lp.rational_simplex import Tableau
from maxtoll.methods.method import Prover, Steps


class _Node(NamedTuple):
    """The first trips have the routes `chosen`, and pay most at the rates `ticks`.

    The tableau's variables are the ticks above the floors. `bound` holds for all the trips.
    """

    bound: Fraction
    chosen: tuple[tuple[int, ExactRoute], ...]
    tableau: Tableau
    ticks: list[Fraction]


class RouteBranching(Prover):
    name = "route branching"

    def applies(self) -> bool:
        return super().applies() and bool(self.work.shared(exact_lists_of))

    def is_quick(self) -> bool:
        blocks = self.work.is_small and not self.work.options.subsidies and self.work.shared(blocks_of)
        return bool(blocks and math.prod(each.route_count for each in blocks) <= self.tuning.few_combinations)

    def runs_alongside(self) -> bool:
        return self.is_quick() or (not self.work.options.subsidies and is_too_uneven(self.work))

    def steps(self) -> Steps:
        """Search depth first, the trips that can pay most first.

        An early end leaves the best open node's bound.
        """
        lists = self.work.shared(exact_lists_of)
        assert lists
        self.lists, best, margin = (
            lists,
            Fraction(0),
            1 + Fraction(self.work.options.gap or 0) * Fraction(9, 10),
        )
        self.rates = sorted({rate for routes in lists.routes for route in routes for rate, _ in route.terms})
        root = _Node(Fraction(0), (), Tableau.box([lists.high[at] - lists.low[at] for at in self.rates]), [])
        limits = []
        for trip in range(len(lists.routes)):
            limits.append((yield from self._limits_alone(root, trip)))
        worth = [max(own) for own in limits]
        order = sorted(range(len(worth)), key=lambda trip: -worth[trip])
        stack = [root._replace(bound=sum(worth, Fraction(0)))]
        try:
            while stack:
                node, best = (
                    stack[-1],
                    max(best, Fraction(self.incumbent.revenue) / lists.revenue_unit * margin),
                )
                children = []
                if node.bound > best and len(node.chosen) == len(order):
                    rates = {
                        at: node.ticks[at] * lists.tick for _, route in node.chosen for at, _ in route.terms
                    }
                    self.offer_rates(rates, float((best := node.bound) * lists.revenue_unit))
                elif node.bound > best:
                    trip, *later = order[len(node.chosen) :]
                    for route, limit in zip(lists.routes[trip], limits[trip], strict=True):
                        if node.bound - worth[trip] + limit > best and (
                            child := (yield from self._child(node, trip, route))
                        ):
                            children.append(
                                child._replace(bound=child.bound + sum(worth[each] for each in later))
                            )
                stack[-1:] = sorted(children, key=lambda child: child.bound)
            if not self.market.tariff.step:
                text = "The best rates are fractions on a tie with a floor, which no decimal tolls can give."
                self.work.leave_out("optimum_not_decimal", text)
        finally:
            self.bound_exactly(
                max([best, *(node.bound for node in stack)]) * lists.revenue_unit, attainable=False
            )

    def _limits_alone(self, root: _Node, trip: int) -> Generator[None, None, list[Fraction]]:
        """For each of a trip's routes, a bound on what the trip pays there. The highest is exact."""
        routes, best = self.lists.routes[trip], Fraction(0)
        limits = [Fraction(self.lists.demands[trip] * limit) for limit in self.lists.limits(routes)]
        for at, route in enumerate(routes):
            if limits[at] > best:
                alone = yield from self._child(root, trip, route)
                limits[at] = alone.bound if alone else Fraction(-1)
                best = max(best, limits[at])
        return limits

    def _child(self, node: _Node, trip: int, route: ExactRoute) -> Generator[None, None, _Node | None]:
        """The LP in which this trip takes this route too. A rival's row is added only once it is violated."""
        lists, tableau, chosen = self.lists, node.tableau.copy(), (*node.chosen, (trip, route))
        gain = dict.fromkeys(self.rates, 0)
        for each, taken in chosen:
            for rate, price in taken.terms:
                gain[rate] += lists.demands[each] * price
        while True:
            yield
            revenue = tableau.maximize(list(gain.values())) + sum(
                price * lists.low[at] for at, price in gain.items()
            )
            divisor, ticks = tableau.divisor, [low * tableau.divisor for low in lists.low]
            for at, above in zip(self.rates, tableau.point(), strict=True):
                ticks[at] += int(above * divisor)
            for each, taken in reversed(chosen):
                cost, rival = min(
                    (other.cost * divisor + other.paid(ticks), other) for other in lists.routes[each]
                )
                if cost < taken.cost * divisor + taken.paid(ticks):
                    break
            else:
                return _Node(revenue, chosen, tableau, [Fraction(each, divisor) for each in ticks])
            mine, theirs = dict(taken.terms), dict(rival.terms)
            slack = rival.cost + rival.paid(lists.low) - taken.cost - taken.paid(lists.low)
            if not tableau.restrict([mine.get(at, 0) - theirs.get(at, 0) for at in self.rates], slack):
                return None
