"""The best tolls and the best bound found so far."""

from collections.abc import Callable
from decimal import Decimal

from maxtoll.engine.problem import Pricing
from maxtoll.results import Proof


class Incumbent:
    """Revenue only rises and the bound only falls. `proof` is set once they have met."""

    def __init__(
        self,
        pricing: Pricing,
        lp_bound: Decimal,
        upper_bound: Decimal,
        on_change: "Callable[[Incumbent], None] | None" = None,
    ) -> None:
        self.pricing = pricing
        self.lp_bound = lp_bound
        self.notes: list[str] = []
        self.on_change = on_change
        # A bound from an earlier run is of unknown origin, so it counts as floating point.
        self._exact_bound = lp_bound
        self._float_bound = upper_bound if upper_bound < lp_bound else None
        self._gap = Decimal(0)

    @property
    def revenue(self) -> Decimal:
        return self.pricing.revenue

    @property
    def upper_bound(self) -> Decimal:
        if self._float_bound is None:
            return self._exact_bound
        return min(self._exact_bound, max(self._float_bound, self.revenue))

    @property
    def proof(self) -> Proof | None:
        if self.revenue == self.lp_bound:
            return "bound"
        if self.revenue == self._exact_bound:
            return "enumeration"
        close = self.upper_bound - self.revenue <= self._gap * self.revenue
        return "milp" if self._float_bound is not None and close else None

    def offer(self, pricing: Pricing) -> bool:
        if pricing.revenue <= self.revenue:
            return False
        self.pricing = pricing
        self._drop_refuted_bound()
        self._changed()
        return True

    def bound_exactly(self, bound: Decimal) -> None:
        """Take a bound that was proved in integers."""
        if bound < self._exact_bound:
            self._exact_bound = bound
            self._changed()

    def bound_by_milp(self, bound: Decimal, gap: float) -> None:
        """Take a solver's bound, which proves optimality once revenue is within `gap` of it."""
        self._gap = Decimal(max(gap, TOLERANCE))
        if self._float_bound is None or bound < self._float_bound:
            self._float_bound = bound
            self._drop_refuted_bound()
            self._changed()

    def _drop_refuted_bound(self) -> None:
        if self._float_bound is not None and self._float_bound < self.revenue * _ALMOST:
            self._float_bound = None
            if REFUTED not in self.notes:
                self.notes.append(REFUTED)

    @property
    def refuted(self) -> bool:
        """Whether the solver has claimed a bound below a revenue that was reached."""
        return REFUTED in self.notes

    def _changed(self) -> None:
        if self.on_change:
            self.on_change(self)


# What HiGHS's feasibility tolerances can move an objective by, relative to it.
TOLERANCE = 1e-6
_ALMOST = 1 - Decimal(TOLERANCE)
REFUTED = "The MILP solver gave a bound below a known revenue, so its bound was discarded."
