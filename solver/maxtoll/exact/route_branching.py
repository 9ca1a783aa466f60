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
from maxtoll.exact.paths.route_program import Choice, RouteProgram
from maxtoll.exact.scaling import is_too_uneven
from maxtoll.lp.rational_simplex import Tableau
from maxtoll.methods.method import Prover, Steps


class _Node(NamedTuple):
    """The first trips have the routes `chosen`, and pay most at the rates `ticks`.

    The tableau's variables are the ticks above the floors. `bound` holds for all the trips.
    """

    bound: Fraction
    chosen: tuple[Choice, ...]
    tableau: Tableau
    ticks: list[Fraction]


class RouteBranching(Prover):
    name = "route branching"

    def applies(self) -> bool:
        return super().applies() and not self.market.network.limits and bool(self.work.shared(exact_lists_of))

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
        self.program = RouteProgram(lists)
        root = _Node(Fraction(0), (), self.program.box(), [])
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
                        at: node.ticks[at] * lists.tick
                        for choice in node.chosen
                        for at, _ in choice.route.terms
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
        """The node in which this trip takes this route too."""
        tableau, chosen = node.tableau.copy(), (*node.chosen, Choice(trip, route, self.lists.demands[trip]))
        best = yield from self.program.best_rates(tableau, chosen)
        return best and _Node(best[0], chosen, tableau, best[1])
