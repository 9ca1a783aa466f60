"""The rates that earn most while some chosen routes stay cheapest: an LP, solved in exact arithmetic."""

from collections.abc import Generator, Sequence
from fractions import Fraction
from typing import NamedTuple

from maxtoll.exact.paths.exact_lists import ExactLists, ExactRoute
from maxtoll.lp.rational_simplex import Tableau


class Choice(NamedTuple):
    """A trip's position in the lists, one of its routes, and the demand that takes it."""

    trip: int
    route: ExactRoute
    demand: int


class RouteProgram:
    """A tableau's variables are the ticks above their floors of the rates that some route pays."""

    def __init__(self, lists: ExactLists) -> None:
        self.lists = lists
        self.rates = sorted({rate for routes in lists.routes for route in routes for rate, _ in route.terms})

    def box(self) -> Tableau:
        return Tableau.box([self.lists.high[at] - self.lists.low[at] for at in self.rates])

    def best_rates(
        self, tableau: Tableau, chosen: Sequence[Choice]
    ) -> Generator[None, None, tuple[Fraction, list[Fraction]] | None]:
        """The revenue and every rate's ticks, or None if no rates will do.

        A rival route's row is added to the tableau only once it is violated.
        """
        lists, gain = self.lists, dict.fromkeys(self.rates, 0)
        for _, taken, demand in chosen:
            for rate, price in taken.terms:
                gain[rate] += demand * price
        while True:
            yield
            revenue = tableau.maximize(list(gain.values())) + sum(
                price * lists.low[at] for at, price in gain.items()
            )
            divisor, ticks = tableau.divisor, [low * tableau.divisor for low in lists.low]
            for at, above in zip(self.rates, tableau.point(), strict=True):
                ticks[at] += int(above * divisor)
            for trip, taken, _ in reversed(chosen):
                cost, rival = min(
                    (other.cost * divisor + other.paid(ticks), other) for other in lists.routes[trip]
                )
                if cost < taken.cost * divisor + taken.paid(ticks):
                    break
            else:
                return revenue, [Fraction(each, divisor) for each in ticks]
            mine, theirs = dict(taken.terms), dict(rival.terms)
            slack = rival.cost + rival.paid(lists.low) - taken.cost - taken.paid(lists.low)
            if not tableau.restrict([mine.get(at, 0) - theirs.get(at, 0) for at in self.rates], slack):
                return None
