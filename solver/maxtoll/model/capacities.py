"""The capacities of a network's arcs, how their times rise with traffic, and the limits on that traffic."""

import math
from array import array
from collections.abc import Callable
from decimal import Decimal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from maxtoll.errors import InputError
from maxtoll.messages import marked, option
from maxtoll.model.numbers import Flags, Floats, tidy, times
from maxtoll.model.values import as_amount
from maxtoll.text import shown

# The parameters of the Bureau of Public Roads, for an arc that gives none.
ALPHA, BETA = 0.15, 4.0
# Under congestion, traffic may exceed a limit by this share.
LIMIT_TOLERANCE = Decimal("0.001")
_NAMES = ("capacity", "bpr_alpha", "bpr_beta")


class Capacities(Struct, frozen=True, array_like=True):
    """This is stored, so fields may be appended, but never moved.

    `rows` is empty, or holds each arc's capacity, alpha and beta. An infinite capacity stands for none. Many
    files have unusable capacities on a few arcs, so the first `fault` is raised only when they are needed.
    `limits` holds each `max_traffic`.
    """

    rows: bytes = b""
    fault: str = ""
    limits: dict[int, Decimal] = {}

    def columns(self, arc_count: int) -> Floats:
        """The capacities, the alphas and the betas."""
        if not self.rows:
            return np.repeat([[math.inf], [ALPHA], [BETA]], arc_count, axis=1)
        return np.frombuffer(self.rows, "<f8").reshape(-1, 3).T

    @property
    def count(self) -> int:
        """That of the arcs with a capacity."""
        return int(np.isfinite(self.columns(0)[0]).sum())

    def require_usable(self, needed_by: str) -> None:
        if self.fault:
            raise InputError(self.fault)
        if not self.rows:
            raise InputError(
                f"{needed_by} needs capacities, and no arc has one; add a column 'capacity', "
                f"or name it with {option('capacity_column')}"
            )

    def scaled(self, factor: Decimal) -> "Capacities":
        rows = self.columns(0).T * [float(factor), 1, 1]
        return replace(self, rows=rows.astype("<f8").tobytes())

    def limited_to(self, load: Decimal, tolled: Flags) -> "Capacities":
        """With a limit of this load on each toll arc that has a capacity, unless its own is lower."""
        self.require_usable(option("max_load"))
        capacity, limits = self.columns(0)[0], dict(self.limits)
        if not (arcs := np.flatnonzero(tolled & np.isfinite(capacity)).tolist()):
            raise InputError(f"{option('max_load')} limits the toll arcs that have a capacity, and none has")
        for arc in arcs:
            limit = times(load, tidy(Decimal(f"{capacity[arc]:.15g}")))
            limits[arc] = min(limit, limits.get(arc, limit))
        return replace(self, limits=dict(sorted(limits.items())))


NO_CAPACITIES = Capacities()


class CapacitiesBuilder:
    """`fault` tells of the first unusable value."""

    def __init__(self) -> None:
        self._rows, self._limits = array("d"), dict[int, Decimal]()
        self.fault: InputError | None = None
        self._faulty_arc: int | None = None

    def add(self, arc: int, *given: object) -> None:
        """An arc's capacity, alpha and beta. None stands for the default."""
        self._fill_up_to(arc)
        for name, value, default in zip(_NAMES, given, (math.inf, ALPHA, BETA), strict=True):
            try:
                number = default if value is None or value == "" else float(value)  # type: ignore[arg-type]
            except (ValueError, TypeError, OverflowError):
                number = math.nan
            is_usable = number > 0 if name == "capacity" else 0 <= number < math.inf
            if not (is_usable or self.fault):
                rule = "above 0, or empty for a fixed time" if name == "capacity" else "that is 0 or more"
                self.fault = InputError(f"{name} is {shown(value)}; it must be a number {rule}")
                self._faulty_arc = arc
            self._rows.append(number if math.isfinite(number) else default)

    def limit(self, arc: int, max_traffic: object, *, tolled: bool) -> None:
        if not tolled:
            raise InputError("max_traffic is set on a toll-free arc; remove it, or set toll to true")
        self._limits[arc] = tidy(Decimal(as_amount(max_traffic, "max_traffic")))

    def _fill_up_to(self, arc: int) -> None:
        if missing := arc - len(self._rows) // 3:
            self._rows.extend((math.inf, ALPHA, BETA) * missing)

    def build(self, arc_count: int, place: Callable[[int], str]) -> Capacities:
        if not (self._rows or self._limits or self.fault):
            return NO_CAPACITIES
        self._fill_up_to(arc_count)
        rows = np.array(self._rows, "<f8")
        where = "" if self._faulty_arc is None else place(self._faulty_arc)
        fault = marked(self.fault.at(where).parts) if self.fault else ""
        return Capacities(rows.tobytes() if np.isfinite(rows[::3]).any() else b"", fault, self._limits)
