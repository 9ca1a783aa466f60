"""The best tolls and the best bound found so far."""

from collections.abc import Callable
from decimal import Decimal
from threading import RLock
from typing import Generic, Protocol

from typing_extensions import TypeVar

from maxtoll.engine.problem import Pricing
from maxtoll.messages import Note
from maxtoll.model.answer import Proof
from maxtoll.model.guarantee import SOLVER_TOLERANCE

REFUTED = Note.of(
    "bound_refuted", "The MILP solver gave a bound below a known revenue, so its bound was discarded."
)


class _Priced(Protocol):
    @property
    def revenue(self) -> Decimal: ...


P = TypeVar("P", bound=_Priced, default=Pricing)


class Incumbent(Generic[P]):
    """Revenue only rises and the bound only falls. `proof` is set once they meet. Threads may share it."""

    def __init__(
        self,
        pricing: P,
        lp_bound: Decimal,
        upper_bound: Decimal,
        on_change: "Callable[[Incumbent[P]], None] | None" = None,
    ) -> None:
        self.pricing = pricing
        self.lp_bound = lp_bound
        self.notes: list[Note] = []
        self.on_change = on_change
        # A bound from an earlier run is of unknown origin, so it counts as floating point.
        self._exact_bound = lp_bound
        self._float_bound = upper_bound if pricing.revenue < upper_bound < lp_bound else None
        self._exact_gap = self._float_gap = Decimal(0)
        self._lock = RLock()

    @property
    def revenue(self) -> Decimal:
        return self.pricing.revenue

    @property
    def upper_bound(self) -> Decimal:
        bound = self._float_bound
        return self._exact_bound if bound is None else min(self._exact_bound, bound)

    @property
    def proof(self) -> Proof | None:
        revenue, bound = self.revenue, self._float_bound
        if revenue == self.lp_bound:
            return "bound"
        if self._exact_bound - revenue <= self._exact_gap * revenue:
            return "enumeration"
        return "milp" if bound is not None and bound - revenue <= self._float_gap * revenue else None

    def offer(self, pricing: P) -> bool:
        with self._lock:
            if pricing.revenue <= self.revenue:
                return False
            self._drop_bound_below(pricing.revenue)
            self.pricing = pricing
            self._changed()
            return True

    def bound_exactly(self, bound: Decimal, gap: float | None = None) -> None:
        """Take a bound that was proved in integers. With a `gap`, a revenue that close to it is optimal."""
        with self._lock:
            if gap is not None:
                self._exact_gap = max(Decimal(gap), SOLVER_TOLERANCE)
            if bound < self._exact_bound:
                self._exact_bound = bound
                self._changed()

    def bound_by_milp(self, bound: Decimal, gap: float) -> None:
        """Take a solver's bound, rounded outward, which proves a revenue within `gap` of it optimal."""
        with self._lock:
            self._float_gap = max(Decimal(gap), SOLVER_TOLERANCE)
            if REFUTED not in self.notes and (self._float_bound is None or bound < self._float_bound):
                self._float_bound = bound
                self._drop_bound_below(self.revenue)
                self._changed()

    def note(self, note: Note) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _drop_bound_below(self, revenue: Decimal) -> None:
        if self._float_bound is not None and self._float_bound < revenue:
            self._float_bound = None
            self.note(REFUTED)

    def _changed(self) -> None:
        if self.on_change:
            self.on_change(self)
