"""What the server and the client agree on, beyond the records themselves."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from maxtoll.options import Method

PREFIX = "/api/v1"
Amount = str | int | float


class Problem(Struct, frozen=True):
    """`field` is the parameter, option or header at fault, if one is."""

    status: int
    message: str
    field: str | None = None


class Error(Struct, frozen=True):
    """The body of every answer of status 400 or more."""

    error: Problem


class Choices(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The options of a submission. Each is the command line's option of the same name."""

    name: str | None = None
    priority: Annotated[int, Meta(ge=-1000, le=1000)] = 0
    method: Method = "exact"
    time_limit: Annotated[float, Meta(gt=0)] = 60.0
    gap: Annotated[float, Meta(ge=0, lt=1)] | None = None
    seed: Annotated[int, Meta(ge=0)] = 0
    iterations: Annotated[int, Meta(ge=0)] | None = None
    subsidies: bool = False
    skip_captive: bool = False
    threads: Annotated[int, Meta(ge=1, le=1024)] | None = None
    per_commodity: bool = False
    skip_invalid: bool = False
    origin: str | int | None = None
    destination: str | int | None = None
    toll_where: str | None = None
    cost_column: str | None = None
    max_toll: Amount | None = None
    infinite_cost: Literal["closed", "free"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None

    def among(self, names: Any) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if name in self.__struct_fields__}


class Retry(Struct, frozen=True, forbid_unknown_fields=True):
    """With a `time_limit`, unproved jobs are retried too."""

    time_limit: Annotated[float, Meta(gt=0)] | None = None
