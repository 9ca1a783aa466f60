"""The MILP over listed routes, with a variable for each rate.

With a step, every toll is a multiple of one grain. A route's cost then matters only by its whole grains and
by the order of what is left over, with ties in the order that the tie rule gives. So the leftovers are
spread evenly over a grain, and the model has no tie for a tolerance to decide.
"""

import math
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from maxtoll.engine.highs import Model
from maxtoll.engine.incumbent import Incumbent
from maxtoll.exact.milp import solve_milp
from maxtoll.exact.scaling import padding
from maxtoll.exact.shared import most_nonzeros
from maxtoll.model.numbers import Floats, tidy
from maxtoll.posted.choices import Choices, TripChoices
from maxtoll.posted.posting import Posting, post
from maxtoll.runtime.budget import Budget

# The dearest toll, in the model's unit. Past the spread, the least trip would be lost in HiGHS's tolerances.
SPAN, WIDEST_SPREAD = 1000.0, 1e5


class _Formulation:
    def __init__(self, choices: Choices) -> None:
        self.choices, self.model, self.stepped = choices, Model(), bool(choices.market.tariff.step)
        rate_of, price = choices.rate_of, choices.per_tick
        used = {arc for trip in choices.trips for way in trip.ways for arc in way.arcs}
        self.floor = {arc: price[arc] * choices.low[rate_of[arc]] for arc in used}
        self.top = {arc: price[arc] * choices.high[rate_of[arc]] for arc in used}
        self.unit = max([1, *self.top.values()]) / SPAN
        # A column counts steps, or with none, SPANths of its rate's range.
        self.ticks = [1.0 if self.stepped else max(1, high) / SPAN for high in choices.high]
        self.rates = [
            self.model.column(low / ticks, high / ticks, integer=self.stepped)
            for low, high, ticks in zip(choices.low, choices.high, self.ticks, strict=True)
        ]
        self.heaviest = max(trip.demand for trip in choices.trips)
        self.worth = [self._add(trip) for trip in choices.trips]

    def _costs(self, trip: TripChoices) -> list[float]:
        """Above the trip's least, in the model's unit."""
        costs = [way.cost - min(each.cost for each in trip.ways[:1]) for way in trip.ways]
        if not self.stepped:
            return [cost / self.unit for cost in costs]
        grain, tie = self.choices.grain, -1 if self.choices.market.against else 1
        rank = {cost: at for at, cost in enumerate(sorted(set(costs), key=lambda c: (c % grain, tie * c)))}
        return [(cost // grain + rank[cost] / len(rank)) * grain / self.unit for cost in costs]

    def _toll(self, arcs: tuple[int, ...], sign: int) -> list[tuple[int, float]]:
        terms: dict[int, float] = {}
        for arc in arcs:
            rate = self.choices.rate_of[arc]
            terms[rate] = (
                terms.get(rate, 0) + sign * self.choices.per_tick[arc] * self.ticks[rate] / self.unit
            )
        return list(terms.items())

    def _add(self, trip: TripChoices) -> float:
        """Returns the most that the trip can add to the objective."""
        model, costs, weight = self.model, self._costs(trip), float(trip.demand / self.heaviest)
        limit = min(
            cost + sum(self.top[arc] for arc in way.arcs) / self.unit
            for cost, way in zip(costs, trip.ways, strict=True)
        )
        chosen = [model.column(0, 1, integer=True) for _ in trip.ways]
        model.row([(column, 1) for column in chosen], 1, 1)
        through: dict[int, list[int]] = {}
        for at, way in enumerate(trip.ways):
            for arc in way.arcs:
                through.setdefault(arc, []).append(at)
        paid = []
        for arc, ways in through.items():
            floor, top = self.floor[arc] / self.unit, self.top[arc] / self.unit
            paid.append(model.column(0, top, weight))
            less_toll = [(paid[-1], 1.0), *self._toll((arc,), -1)]
            # What is paid is the toll if the route takes the arc, and else 0.
            model.row([*less_toll, *((chosen[at], -top) for at in ways)], lower=-top)
            model.row([*less_toll, *((chosen[at], -floor) for at in ways)], upper=-floor)
            model.row(
                [(paid[-1], 1), *((chosen[at], -max(0, min(top, limit - costs[at]))) for at in ways)], upper=0
            )
        whole = model.column(-math.inf, math.inf)
        model.row([(whole, -1), *zip(chosen, costs, strict=True), *((column, 1) for column in paid)], 0, 0)
        for cost, way in zip(costs, trip.ways, strict=True):
            model.row([(whole, 1), *self._toll(way.arcs, -1)], upper=cost)
        return weight * (limit - min(costs))

    def candidates(self, solution: Floats) -> list[tuple[list[Decimal], str]]:
        """With no step, the best rates sit on ties. They are often round, and else are just under them."""
        tick = self.choices.tick
        values = [
            Decimal(solution[column] * ticks) * tick
            for column, ticks in zip(self.rates, self.ticks, strict=True)
        ]
        if self.stepped:
            return [(values, ROUND_HALF_EVEN)]
        top = max(values).adjusted()
        rounded = [[tidy(round(value, digits - top)) for value in values] for digits in (5, 9)]
        below = Context(11, ROUND_FLOOR)
        shrunk = [
            [below.multiply(value, 1 - Decimal(10) ** -power) for value in values] for power in (9, 7, 6, 5)
        ]
        return [(each, ROUND_FLOOR) for each in (*rounded, *shrunk)]

    def revenue(self, objective: float, gap: float) -> Decimal:
        amount = (
            Decimal(objective * self.unit * (1 + padding(gap))).scaleb(-self.choices.scale) * self.heaviest
        )
        return tidy(Context(12, "ROUND_CEILING").plus(amount))


def prove_by_milp(choices: Choices, incumbent: Incumbent[Posting], gap: float, budget: Budget) -> bool:
    """False if the model is too large, or its trips too uneven, to be run."""
    formulation = _Formulation(choices)
    least = min((worth for worth in formulation.worth if worth > 0), default=SPAN)
    if formulation.model.nonzeros > most_nonzeros(budget) or least < SPAN / WIDEST_SPREAD:
        return False

    def take_solution(solution: Floats) -> None:
        for values, rounding in formulation.candidates(solution):
            incumbent.offer(post(choices.market, values, rounding))

    def take_bound(bound: float) -> bool:
        if math.isfinite(bound) and (revenue := formulation.revenue(bound, gap)) < incumbent.upper_bound:
            incumbent.bound_by_milp(revenue, gap)
        return incumbent.proof is not None

    def pause(bound: float) -> bool:
        """Each new bound is a point of the history, so only a clear gain is reported."""
        worthwhile = math.isfinite(bound) and formulation.revenue(bound, gap) < max(
            incumbent.upper_bound * Decimal("0.998"), incumbent.revenue * Decimal(1 + gap)
        )
        return worthwhile and take_bound(bound)

    solver_gap = max(0.0, gap - 3 * padding(gap))
    take_bound(solve_milp(formulation.model, {}, solver_gap, budget, take_solution, pause))
    return True
