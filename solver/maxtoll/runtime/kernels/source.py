"""A function that kernels may call, what it refers to, and a hash of all that."""

from collections.abc import Callable, Iterator
from functools import cached_property
from hashlib import blake2b
from types import CodeType, FunctionType, ModuleType
from typing import Any, get_type_hints

import numpy as np


class Source:
    """`options` are Numba's."""

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        assert isinstance(function, FunctionType)
        self.function, self.options = function, options
        self.name = f"{function.__module__.removeprefix('maxtoll.')}.{function.__name__}"

    @cached_property
    def globals(self) -> dict[str, Any]:
        """The global values that the function names."""
        known = self.function.__globals__
        names = (name for code in _nested(self.function.__code__) for name in code.co_names)
        return {name: known[name] for name in names if name in known}

    def calling(self, form: "Callable[[Source], Any]") -> FunctionType:
        """A copy of the function that calls `form(callee)` in the place of each callee."""
        callees = {name: form(value) for name, value in self.globals.items() if isinstance(value, Source)}
        return FunctionType(self.function.__code__, self.function.__globals__ | callees)

    @cached_property
    def fingerprint(self) -> str:
        """Changes with the code, its types, its constants and its callees, wherever those are defined."""
        parts = [self.name, self.options, self.function.__code__, self.globals, _annotations(self.function)]
        return blake2b(_described(parts).encode(), digest_size=8).hexdigest()


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _annotations(owner: object) -> dict[str, Any]:
    return get_type_hints(owner, include_extras=True)


def _described(value: Any) -> str:
    """Text that is the same in every process for equal values."""
    if isinstance(value, Source):
        return value.fingerprint
    if isinstance(value, CodeType):
        return _described([value.co_code, value.co_consts, value.co_names, value.co_argcount])
    if isinstance(value, dict | list | tuple):
        return f"[{', '.join(map(_described, value.items() if isinstance(value, dict) else value))}]"
    if isinstance(value, set | frozenset):
        return _described(sorted(value))
    if isinstance(value, np.ndarray):
        return _described([value.dtype, value.shape, value.tobytes()])
    if isinstance(value, ModuleType):
        assert not value.__name__.startswith("maxtoll"), "a kernel must import what it uses by name"
        return value.__name__
    if isinstance(value, type) and hasattr(value, "_fields"):
        return f"{value!r}{_described(_annotations(value))}"
    assert " at 0x" not in repr(value), f"a kernel cannot use {value!r}"
    return repr(value)
