"""The best tolls and the best bound found so far."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from threading import RLock
from typing import NamedTuple, get_args

from maxtoll.messages import Note
from maxtoll.model.answer import Proof
from maxtoll.model.numbers import ZERO
from maxtoll.pricing.market import Pricing

REFUTED = Note.of("bound_refuted", "A method gave a bound below a known revenue, so its bound was discarded.")
_KINDS = get_args(Proof)


class Bound(NamedTuple):
    """An upper bound, and its method. A revenue within the share `gap` of it counts as optimal."""

    value: Decimal
    by: str
    gap: float = 0.0

    def proves(self, revenue: Decimal) -> bool:
        return self.value - revenue <= Decimal(self.gap) * revenue


class Finding(NamedTuple):
    """An incumbent at one moment."""

    pricing: Pricing
    found_by: str
    bound: Bound
    proof: Proof | None
    notes: list[Note]
    shadow_prices: Mapping[int, float]


class Incumbent:
    """Revenue only rises and the bounds only fall. `proof` is set once they meet. Threads may share it.

    Until some tolls keep to the limits, `pricing` is the nearest to that. A `proof` then says that none do.
    `shadow_prices` are the search's estimates.
    """

    def __init__(self, pricing: Pricing, found_by: str, lp_bound: Bound) -> None:
        self.pricing, self.found_by, self.notes = pricing, found_by, list[Note]()
        self.on_change: Callable[[], None] = lambda: None
        self._bounds: dict[Proof, Bound] = {"bound": lp_bound}
        self._lock, self._is_infeasible, self.shadow_prices = RLock(), False, dict[int, float]()
        self._update()

    @property
    def revenue(self) -> Decimal:
        return ZERO if self.pricing.excess else self.pricing.revenue

    @property
    def has_tolls(self) -> bool:
        return self.pricing.excess.is_finite()

    def finding(self, notes: list[Note]) -> Finding:
        return Finding(
            self.pricing, self.found_by, self.bound, self.proof, [*notes, *self.notes], self.shadow_prices
        )

    def offer(self, pricing: Pricing, by: str) -> bool:
        with self._lock:
            if pricing.rank <= self.pricing.rank:
                return False
            self.pricing, self.found_by = pricing, by
            self._update()
            return True

    def limit(self, kind: Proof, bound: Bound) -> None:
        """Take a bound that was proved in exact arithmetic (`enumeration`) or in floating point (`milp`)."""
        with self._lock:
            known = self._bounds.get(kind, bound)
            if kind != "milp" or REFUTED not in self.notes:
                self._bounds[kind] = min(bound, known, key=_value)._replace(gap=max(bound.gap, known.gap))
                self._update()

    def rule_out(self, by: str, reason: Note) -> None:
        """Take a proof that no allowed tolls keep to the limits."""
        with self._lock:
            if self.pricing.excess:
                self._is_infeasible, self._bounds["enumeration"] = True, Bound(ZERO, by)
                self.note(reason)
                self._update()

    def note(self, note: Note) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _update(self) -> None:
        for kind, bound in list(self._bounds.items()):
            if kind != "bound" and bound.value < self.revenue:
                del self._bounds[kind]
                self.note(REFUTED)
        proofs = (kind for kind in _KINDS if kind in self._bounds and self._bounds[kind].proves(self.revenue))
        may_be_proved = self._is_infeasible if self.pricing.excess else self.pricing.is_settled
        self.proof: Proof | None = next(proofs, None) if may_be_proved else None
        # A proof that is called exact comes with its own bound, and not with a floating-point one.
        candidates = [
            bound for kind, bound in self._bounds.items() if kind != "milp" or self.proof in ("milp", None)
        ]
        self.bound = min(candidates, key=_value)
        self.on_change()


def _value(bound: Bound) -> Decimal:
    return bound.value
