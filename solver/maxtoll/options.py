"""How an instance is to be solved."""

import math
from typing import Literal, get_args

import msgspec

from maxtoll.errors import InputError
from maxtoll.model.values import shown

Method = Literal["approx", "search", "exact"]
SHARED_GAP = 1e-4
LONGEST_TIME_LIMIT = 10**7


class Options(msgspec.Struct, frozen=True, kw_only=True):
    """`gap` is relative; unset, it is 1e-4 for shared tolls and 0 otherwise."""

    method: Method = "exact"
    time_limit: float = 60.0
    gap: float | None = None
    seed: int = 0
    iterations: int | None = None
    subsidies: bool = False
    skip_captive: bool = False
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(f"{shown(self.method)} is not approx, search or exact", "--method")
        require_time_limit(self.time_limit)
        if self.gap is not None and not 0 <= self.gap < 1:
            raise InputError(f"{self.gap} is not a fraction from 0 up to 1", "--gap")
        if not 0 <= self.seed < 2**32:
            raise InputError(f"{shown(self.seed)} is not between 0 and 2^32 - 1", "--seed")
        if self.iterations is not None and not 0 <= self.iterations < 2**62:
            raise InputError(f"{shown(self.iterations)} is not a count", "--iterations")
        if self.threads is not None and not 1 <= self.threads <= 1024:
            raise InputError(f"{shown(self.threads)} is not between 1 and 1024", "--threads")

    def gap_for(self, commodities: int) -> float:
        if self.gap is not None:
            return self.gap
        return SHARED_GAP if commodities > 1 else 0.0

    def require_supported(self, commodities: int) -> None:
        if self.subsidies and commodities > 1:
            raise InputError(
                f"--subsidies works on one commodity, and this instance has {commodities:,}; "
                "add --per-commodity"
            )


def require_time_limit(seconds: float) -> None:
    if not (math.isfinite(seconds) and 0 < seconds <= LONGEST_TIME_LIMIT):
        raise InputError(
            f"{seconds} is not a number of seconds above 0 and up to {LONGEST_TIME_LIMIT:,}",
            "--time-limit",
        )
