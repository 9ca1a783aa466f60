"""How an instance is to be solved."""

from decimal import Decimal
from typing import Annotated, Literal, TypedDict

from msgspec import Struct

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.options.declaration import Help, Limits, require_valid

Method = Literal["approx", "search", "exact"]
Ties = Literal["for", "against"]
SHARED_GAP = 1e-4
EQUILIBRIUM_GAP = 1e-7


class Options(Struct, frozen=True, kw_only=True):
    """Every result stores these, so a new one needs a default, and goes at the end."""

    method: Annotated[
        Method, Help("The paper's algorithm, then a search for better tolls, then a proof.")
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

    @property
    def step(self) -> Decimal | None:
        """The step as it was written."""
        return Decimal(str(self.toll_step)).normalize() if self.toll_step else None

    def __post_init__(self) -> None:
        require_valid(self)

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
        if self.subsidies and self.congestion:
            raise InputError(f"{option('subsidies')} does not go with {option('congestion')}")
        if self.subsidies and commodities > 1:
            raise InputError(
                f"{option('subsidies')} works on one commodity, and this instance has {commodities:,}; "
                f"price each on its own with {option('per_commodity')}"
            )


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
