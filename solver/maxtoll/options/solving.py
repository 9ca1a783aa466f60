"""How an instance is to be solved."""

import re
from decimal import Decimal
from typing import Annotated, Any, Literal, TypedDict

from msgspec import Struct

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.options.declaration import Help, Limits, options_of, require_valid
from maxtoll.text import shown

Method = str
BUILT_IN_METHODS = ("approx", "search", "exact", "given")
_METHOD_NAME = re.compile(r"\w[\w.-]{0,63}", re.ASCII)
Ties = Literal["for", "against"]
Unlisted = Literal["closed", "free"]
SHARED_GAP = 1e-4
EQUILIBRIUM_GAP = 1e-7


class Options(Struct, frozen=True, kw_only=True):
    """Every result stores these, so a new one needs a default, and goes at the end."""

    method: Annotated[
        Method,
        Help("approx, search or exact, each of which goes on from the last; given; or your own.", "NAME"),
    ] = "exact"
    time_limit: Annotated[
        float, Help("Seconds for each job as a whole.", "SECONDS"), Limits(0, 10**7, open="least")
    ] = 60.0
    gap: Annotated[
        float | None,
        Help("The relative gap that counts as proof. By default 1e-4 for shared tolls, else 0.", "FRACTION"),
        Limits(0, 1, open="most"),
    ] = None
    seed: Annotated[int, Help("The seed of the search.", "N"), Limits(0, 2**32 - 1)] = 0
    iterations: Annotated[
        int | None,
        Help("End the search after N sweeps over the tolls, which makes it reproducible.", "N"),
        Limits(0, 2**62 - 1),
    ] = None
    subsidies: Annotated[bool, Help("Allow negative tolls, for one commodity.")] = False
    skip_captive: Annotated[bool, Help("Leave out commodities that have no toll-free route.")] = False
    threads: Annotated[
        int | None,
        Help("The cores that one job may use. By default, all that are idle.", "N"),
        Limits(1, 1024),
    ] = None
    toll_step: Annotated[
        float | None,
        Help("Every rate is a multiple of this, such as 0.05.", "AMOUNT"),
        Limits(0, 10**15, open="least"),
    ] = None
    ties: Annotated[
        Ties, Help("Whether travellers on a tie pay the most, for the operator, or the least.")
    ] = "for"
    congestion: Annotated[
        bool, Help("Let times rise with the traffic, and put the travellers in user equilibrium.")
    ] = False
    equilibrium_gap: Annotated[
        float,
        Help("Under congestion, the relative gap at which figures are given.", "FRACTION"),
        Limits(0, 1, open="least"),
    ] = EQUILIBRIUM_GAP
    # What the option `start` gave this job, as pairs of an arc and its toll.
    start_tolls: tuple[tuple[int, Decimal], ...] | None = None

    @property
    def step(self) -> Decimal | None:
        """The step as it was written."""
        return Decimal(str(self.toll_step)).normalize() if self.toll_step else None

    def __post_init__(self) -> None:
        require_valid(self)
        if self.method not in BUILT_IN_METHODS and not _METHOD_NAME.fullmatch(str(self.method)):
            raise InputError(
                f"{shown(self.method)} is no method's name; give {', '.join(BUILT_IN_METHODS)}, or one that "
                "an installed package has registered",
                option("method"),
            )

    @property
    def has_own_method(self) -> bool:
        return self.method not in BUILT_IN_METHODS

    @property
    def runs_the_paper(self) -> bool:
        return self.method in BUILT_IN_METHODS[:3]

    def gap_for(self, commodities: int) -> float:
        if self.gap is not None:
            return self.gap
        return SHARED_GAP if commodities > 1 or self.congestion else 0.0

    def require_supported(self, commodities: int) -> None:
        if self.ties == "against" and not (self.toll_step or self.congestion):
            raise InputError(
                f"{option('ties', 'against')} needs a {option('toll_step')}: "
                "with none, any toll could be a little higher"
            )
        if self.method == "given" and self.start_tolls is None:
            raise InputError(f"{option('method', 'given')} needs the tolls, as {option('start', 'FILE')}")
        if self.subsidies and self.congestion:
            raise InputError(f"{option('subsidies')} does not go with {option('congestion')}")
        if self.subsidies and commodities > 1:
            raise InputError(
                f"{option('subsidies')} works on one commodity, and this instance has {commodities:,}; "
                f"price each on its own with {option('per_commodity')}"
            )


def settings_in(options: Options | None) -> dict[str, Any]:
    """For a table that people read."""
    if options is None:
        return {}
    start = {} if options.start_tolls is None else {"start": f"{len(options.start_tolls):,} tolls"}
    return {name: getattr(options, name) for name in options_of(Options)} | start


class SolveKeywords(TypedDict, total=False):
    """The same for type checkers and editors, which cannot derive it. A test keeps the two alike."""

    time_limit: float
    gap: float | None
    seed: int
    iterations: int | None
    subsidies: bool
    skip_captive: bool
    threads: int | None
    toll_step: float | None
    ties: Ties
    congestion: bool
    equilibrium_gap: float
