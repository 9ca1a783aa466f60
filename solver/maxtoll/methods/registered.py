"""The methods that installed packages have registered. No other name ever leads to an import."""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.options.solving import BUILT_IN_METHODS
from maxtoll.text import shown

GROUP = "maxtoll.methods"


@cache
def registered() -> Mapping[str, EntryPoint]:
    """As they were when this process first asked. Nothing is imported."""
    return {each.name: each for each in entry_points(group=GROUP) if each.name not in BUILT_IN_METHODS}


def require_known(method: str, elsewhere: Callable[[], Collection[str]] = tuple) -> None:
    """`elsewhere` gives the methods of the workers, which need not be installed here."""
    if (
        method not in BUILT_IN_METHODS
        and method not in registered()
        and method not in (others := elsewhere())
    ):
        known = [*BUILT_IN_METHODS, *sorted({*registered(), *others})]
        raise InputError(f"{shown(method)} is not one of the methods {', '.join(known)}", option("method"))


def function_of(method: str) -> Callable[..., Any]:
    """It imports the package when it is first called."""
    require_known(method)
    return lambda *arguments, **options: registered()[method].load()(*arguments, **options)
