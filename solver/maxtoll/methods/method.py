"""What every method does: it says whether it applies, and works in steps that offer tolls or bounds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from maxtoll.lp.highs import SolverError
from maxtoll.messages import Note
from maxtoll.methods.tuning import Tuning
from maxtoll.model.guarantee import SOLVER_TOLERANCE
from maxtoll.model.numbers import EXACT, tidy, times
from maxtoll.options import Options
from maxtoll.pricing.incumbent import Bound, Incumbent
from maxtoll.pricing.market import Market, Pricing
from maxtoll.pricing.rounding import made_exact
from maxtoll.pricing.tariff import as_decimal
from maxtoll.runtime.budget import Budget

T = TypeVar("T")
Steps = Generator[None, None, None]


@dataclass
class Work:
    """What the methods of one job share.

    `obstacles` say which methods were left out and why, in case the job ends with no proof. `suggestions` are
    a prover's floating-point rates, which the search may be able to improve.
    """

    market: Market
    options: Options
    incumbent: Incumbent
    budget: Budget
    tuning: Tuning
    obstacles: list[Note] = field(default_factory=list)
    suggestions: list[Mapping[int, float]] = field(default_factory=list)
    _shared: dict[object, Any] = field(default_factory=dict)

    @property
    def is_over(self) -> bool:
        return bool(self.incumbent.proof) or self.budget.spent()

    @property
    def gap(self) -> float:
        return self.options.gap_for(len(self.market.everyone))

    @cached_property
    def is_large_scale(self) -> bool:
        payers, least = (
            (self.market.trips if self.options.congestion else self.market.payers).columns,
            self.tuning.large_scale_from,
        )
        count = len(payers.origin)
        return count >= least and (
            count >= 10 * least or len(np.unique(payers.origin << 32 | payers.destination)) >= least
        )

    @property
    def is_small(self) -> bool:
        return (
            len(self.market.payers) <= self.tuning.small[0]
            and len(self.market.network) <= self.tuning.small[1]
        )

    def shared(self, make: "Callable[[Work], T]") -> T:
        """`make(self)`, computed once for all the methods that need it."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return cast(T, self._shared[make])

    def leave_out(self, kind: str, text: str) -> None:
        if (note := Note.of(kind, text)) not in self.obstacles:
            self.obstacles.append(note)


class Method(ABC):
    """`name` is what a result calls it. `turn` is the budget of the present call of `run`."""

    name: str

    def __init__(self, work: Work) -> None:
        self.work, self.market, self.incumbent, self.tuning = work, work.market, work.incumbent, work.tuning
        self.turn, self.has_ended, self._steps = work.budget, False, self.steps()

    def applies(self) -> bool:
        """Whether it can work on this job. If something stands in its way, it tells `work.leave_out`."""
        return True

    @abstractmethod
    def steps(self) -> Steps:
        """Do the work, and yield often enough to keep to the time limit."""

    def run(self, turn: Budget, until: Callable[[], bool] = lambda: False) -> None:
        """Take steps, from where the last turn ended."""
        self.turn = turn
        while not (self.has_ended or self.incumbent.proof or turn.spent() or until()):
            try:
                self.has_ended = next(self._steps, True) is True
            except SolverError as error:
                self.incumbent.note(error.as_note())

    def take_a_step(self, turn: Budget) -> None:
        self.run(turn, until=iter((False, True)).__next__)

    def close(self) -> None:
        self._steps.close()

    def offer(self, pricing: Pricing) -> bool:
        is_better = self.incumbent.offer(pricing, self.name)
        if is_better and not self.work.options.has_own_method and (tolls := self._on_the_grain(pricing)):
            self.incumbent.offer(self.market.price(tolls), self.name)
        return is_better

    def _on_the_grain(self, pricing: Pricing) -> dict[int, Decimal] | None:
        """The nearest multiples of the market's grain, if they are other tolls and within the caps.

        Tolls from floating point can be a hair below those, and still near enough to a bound to end the job.
        """
        market = self.market
        if not (grain := market.grain):
            return None
        tolls = {arc: times(grain, Decimal(round(toll / grain))) for arc, toll in pricing.tolls.items()}
        caps = ((toll, market.network.max_toll_of(arc)) for arc, toll in tolls.items())
        return (
            tolls
            if tolls != pricing.tolls and all(cap is None or toll <= cap for toll, cap in caps)
            else None
        )

    def offer_rates(self, rates: Mapping[int, Fraction] | Mapping[int, float], promised: float) -> bool:
        """Round rates, by their positions in the tariff, that should earn about the `promised` revenue."""
        return self.offer(made_exact(self.market, rates, promised, self.work.budget))


class Prover(Method):
    """A method that lowers the upper bound.

    The first prover that applies has the turns. One that `runs_alongside` shares them with it, and one that
    `is_quick` also gets a short try before the search. Only `--method exact` runs a prover, unless it is
    `part_of_search`. Its bounds must hold on the costs as given, and may ignore a rule, a limit, or ties that
    go against. Under congestion, only one that `takes_congestion` runs.
    """

    is_exact: ClassVar[bool] = True
    part_of_search: ClassVar[bool] = False
    takes_congestion: ClassVar[bool] = False

    def applies(self) -> bool:
        return not self.work.options.subsidies

    def is_quick(self) -> bool:
        return False

    def runs_alongside(self) -> bool:
        return False

    def bound_exactly(self, bound: Decimal | Fraction, *, attainable: bool = True) -> None:
        """The best tolls are not `attainable` if they may be no decimals, or if a rule was relaxed."""
        value = as_decimal(bound, ROUND_CEILING) if isinstance(bound, Fraction) else bound
        gap = self.work.options.gap or 0.0 if attainable else self.tolerance
        self.incumbent.limit("enumeration", Bound(value, self.name, gap))

    def bound_in_floats(self, bound: float | Decimal) -> None:
        """The bound must already allow for the method's tolerances."""
        market = self.market
        if not 0 <= bound < float(self.incumbent.bound.value) * (1 + 1e-9):
            return
        value = tidy(Context(12, ROUND_CEILING).create_decimal(bound) if isinstance(bound, float) else bound)
        if grain := market.grain:
            grain = times(market.trips.demands[0], grain)
            value = times(EXACT.divide_int(value, grain), grain)
        self.incumbent.limit("milp", Bound(value, self.name, self.tolerance))

    @property
    def tolerance(self) -> float:
        return max(self.work.gap, float(SOLVER_TOLERANCE))
