"""What the server and the client agree on, beyond the records themselves."""

from decimal import Decimal
from functools import reduce
from operator import or_
from typing import Annotated, Any

from msgspec import Meta, Struct, defstruct

from maxtoll.messages import Note
from maxtoll.options import GROUPS, Option, Options, options_of

PREFIX = "/api/v1"
_OPTIONS = [each for group in GROUPS for each in options_of(group).values()]
FILE_OPTIONS = [each.name for each in _OPTIONS if each.is_file]
REPEATED = [each.name for each in _OPTIONS if each.is_repeated]
# The field for the files that `vary` names.
VARIED_FILES = "vary_files"


class Problem(Struct, frozen=True):
    """`field` is the parameter, option or header at fault, if one is. `detail` is the message as data."""

    status: int
    message: str
    field: str | None = None
    detail: Note | None = None


class Error(Struct, frozen=True):
    """The body of every answer of status 400 or more."""

    error: Problem


def _field(option: Option, *, optional: bool = False) -> tuple[str, Any, Any]:
    """An option as a field of a request. A decimal comes as text or as a number."""
    kind = reduce(or_, (each for each in option.types if each is not Decimal))
    if limits := option.limits:
        ends: dict[str, Any] = {
            "gt" if limits.open == "least" else "ge": limits.least,
            "lt" if limits.open == "most" else "le": limits.most,
        }
        kind = Annotated[kind, Meta(**ends)]
    default = None if optional else option.default
    return (
        option.name,
        Annotated[kind | None if default is None else kind, Meta(description=option.help.text)],
        default,
    )


def _request(name: str, description: str, fields: list[tuple[str, Any, Any]]) -> type[Struct]:
    return defstruct(
        name, fields, namespace={"__doc__": description}, kw_only=True, forbid_unknown_fields=True
    )


# Clients that were generated from the OpenAPI document know it as Choices.
SubmissionFields = _request(
    "Choices", "The options of a submission.", [_field(each) for each in _OPTIONS if not each.is_file]
)
RetryFields = _request(
    "Retry",
    "With a `time_limit`, unproved jobs are retried too.",
    [_field(options_of(Options)["time_limit"], optional=True)],
)

# Behind a proxy that speaks HTTP/1.0, a download that is cut short looks whole. So a client may send this
# header, and a server that sends it back puts the mark after the last byte.
END_HEADER, END_MARK = "Maxtoll-End-Mark", b"\n\0the end\n"
