"""How an option is declared: a field of a Struct, annotated with `Help` and perhaps `Limits`."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin

from msgspec import NODEFAULT, Struct
from msgspec.structs import fields

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.text import shown

S = TypeVar("S", bound=Struct)
F = TypeVar("F", bound=Callable[..., Any])
_INTERNAL = ("start_tolls",)


class Help(NamedTuple):
    """`value` is the word for the option's value in a usage line. FILE makes it a file to read or upload."""

    text: str
    value: str | None = None


class Limits(NamedTuple):
    """The range of a number. An end that is `open` is not itself allowed."""

    least: float
    most: float
    open: Literal["least", "most", None] = None

    def admit(self, number: Any) -> bool:
        return bool(
            self.least <= number <= self.most and (not self.open or number != getattr(self, self.open))
        )

    def __str__(self) -> str:
        start, end = "above" if self.open == "least" else "from", "to below" if self.open == "most" else "to"
        return f"{start} {self.least:,} {'and up to' if self.open == 'least' else end} {self.most:,}"


class Option(NamedTuple):
    """One option, as the front ends see it. `types` are what its value may be, None aside."""

    name: str
    types: tuple[Any, ...]
    choices: tuple[str, ...]
    default: Any
    help: Help
    limits: Limits | None

    @property
    def is_file(self) -> bool:
        return self.help.value == "FILE"

    @property
    def is_switch(self) -> bool:
        return self.types == (bool,)

    @property
    def is_repeated(self) -> bool:
        return self.types == (tuple[str, ...],)

    def require_valid(self, value: Any) -> None:
        if value is None and self.default is None:
            return
        if self.choices and value not in self.choices:
            expected = f"{', '.join(self.choices[:-1])} or {self.choices[-1]}"
        elif self.limits and not (self._is_number(value) and self.limits.admit(value)):
            expected = f"a {'whole ' * (self.types == (int,))}number {self.limits}"
        else:
            return
        raise InputError(f"{shown(value)} is not {expected}", option(self.name))

    def _is_number(self, value: Any) -> bool:
        if type(value) is int or isinstance(value, Integral):
            return True
        is_real = type(value) is float or isinstance(value, Real) or hasattr(value, "as_integer_ratio")
        return is_real and math.isfinite(value) and (self.types != (int,) or value == int(value))


@cache
def options_of(group: type[Struct]) -> Mapping[str, Option]:
    """The fields that have help. The others are not for users to set by name."""
    found = {}
    for field in fields(group):
        kind, *extras = get_args(field.type) if get_origin(field.type) is Annotated else (field.type,)
        marks = {type(each): each for each in extras}
        members = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
        types = tuple(each for each in members if each is not NoneType)
        choices = get_args(types[0]) if get_origin(types[0]) is Literal else ()
        if Help in marks:
            found[field.name] = Option(
                field.name, types, choices, field.default, marks[Help], marks.get(Limits)
            )
    return found


def require_valid(options: Struct) -> None:
    for each in options_of(type(options)).values():
        if (value := getattr(options, each.name)) is not each.default:
            each.require_valid(value)


def chosen_from(values: Mapping[str, Any], group: type[S]) -> S:
    """The group's options among these values."""
    return group(**{name: values[name] for name in group.__struct_fields__ if name in values})


def with_keywords(*groups: type[Struct]) -> Callable[[F], F]:
    """Spell out a function's `**options` in its signature, where help() and notebooks look for them."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        added = [
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
            for group in groups
            for field in fields(group)
            if field.name not in {*signature.parameters, *_INTERNAL} and field.default is not NODEFAULT
        ]
        function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        return function

    return decorate
