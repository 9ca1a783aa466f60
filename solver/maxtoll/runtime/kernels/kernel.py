"""The choice, at each call of a kernel, among interpreting it, loading it and compiling it.

A small call is interpreted until that has cost about as much time as the next step would: first importing
Numba to load the kernel from the cache and then, if it is not there, compiling it.
"""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from maxtoll.runtime import COMPILING
from maxtoll.runtime.clock import paused
from maxtoll.runtime.kernels.interpreting import TooSlowError, arrays_in, interpret
from maxtoll.runtime.kernels.source import Source

F = TypeVar("F", bound=Callable[..., Any])
log = logging.getLogger("maxtoll.compile")

# A call is small if its arrays hold at most this many numbers.
SMALL_CALL = 20_000
# The seconds of interpreting before Numba is imported, for all kernels, and before compiling, for each one.
SECONDS_BEFORE_LOADING, SECONDS_BEFORE_COMPILING = 0.15, 2.0
_VECTORIZED = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_NO_WRAPPER = {"no_cpython_wrapper": True}


def _announce(is_starting: bool) -> None:
    if is_starting and not activity.compiled:
        log.warning(COMPILING)


@dataclass
class Activity:
    """What this process has done with kernels.

    It calls `on_missing` when the cache lacks one, and `on_compiling` as a compilation starts and ends.
    """

    interpreted_seconds: float = 0.0
    has_numba: bool = False
    compiled: int = 0
    unsaved: int = 0
    reproducible_runs: int = 0
    on_missing: Callable[[], None] = lambda: None
    on_compiling: Callable[[bool], None] = _announce
    lock: threading.RLock = field(default_factory=threading.RLock)


activity = Activity()


class Kernel(Source):
    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        super().__init__(function, **options)
        self.__doc__, self._interpreted_seconds = function.__doc__, 0.0
        self.has_wrapper = "no_cpython_wrapper" not in options
        self._native: Callable[..., Any] | None = None
        self.other_signatures: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        if self._native is None:
            with paused():
                with suppress(TooSlowError):
                    return self._interpret_unless_loaded(arguments)
                self.compiled()
        try:
            return self._native(*arguments)  # type: ignore[misc]
        except TypeError:  # An array is not of the declared layout. That costs a compilation, and no more.
            return self._for_types_of(arguments)(*arguments)

    def _interpret_unless_loaded(self, arguments: tuple[Any, ...]) -> Any:
        if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
            return interpret(self, arguments, math.inf)
        is_small = sum(array.size for array in arrays_in(arguments)) <= SMALL_CALL
        if not is_small or ("fastmath" in self.options and activity.reproducible_runs):
            raise TooSlowError
        if not activity.has_numba:
            with suppress(TooSlowError):
                return self._interpret(arguments, SECONDS_BEFORE_LOADING - activity.interpreted_seconds)
        if self.load():
            raise TooSlowError
        return self._interpret(arguments, SECONDS_BEFORE_COMPILING - self._interpreted_seconds)

    def _interpret(self, arguments: tuple[Any, ...], seconds: float) -> Any:
        started = time.monotonic()
        try:
            return interpret(self, arguments, seconds)
        finally:
            self._interpreted_seconds += (spent := time.monotonic() - started)
            activity.interpreted_seconds += spent

    def load(self) -> bool:
        """Take the machine code from the cache, if it is there."""
        with activity.lock:
            from maxtoll.runtime.kernels import native

            activity.has_numba = True
            self._native = self._native or native.load(self, native.declared(self))
            if self._native is None:
                activity.on_missing()
        return self._native is not None

    def compiled(self) -> Callable[..., Any]:
        with activity.lock:
            from maxtoll.runtime.kernels import native

            for callee in self.globals.values() if not self.load() else ():
                if isinstance(callee, Source):
                    _compiled_form(callee)
            if not self.load():  # Another process may have compiled it meanwhile.
                self._native = self._build(native.declared(self))
        return cast(Callable[..., Any], self._native)

    def _for_types_of(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        from maxtoll.runtime.kernels import native

        signature = native.signature_of(arguments)
        if signature not in self.other_signatures:
            with paused(), activity.lock:
                self.other_signatures[signature] = native.load(self, signature) or self._build(signature)
        return self.other_signatures[signature]

    def _build(self, signature: tuple[Any, ...]) -> Callable[..., Any]:
        from maxtoll.runtime.kernels import native

        activity.on_compiling(True)
        try:
            dispatcher, is_saved = native.build(self, signature, _compiled_form)
        finally:
            activity.on_compiling(False)
        activity.compiled += 1
        activity.unsaved += not is_saved
        return cast(Callable[..., Any], dispatcher)


@cache
def _compiled_form(callee: Source) -> Any:
    from maxtoll.runtime.kernels import native

    return callee.compiled() if isinstance(callee, Kernel) else native.generic(callee, _compiled_form)


@contextmanager
def reproducibly() -> Iterator[None]:
    """Within this, no result depends on the cache: vector kernels, whose forms differ, are compiled."""
    with activity.lock:
        activity.reproducible_runs += 1
    try:
        yield
    finally:
        with activity.lock:
            activity.reproducible_runs -= 1


def kernel(function: F) -> F:
    return cast(F, Kernel(function))


def vector_kernel(function: F) -> F:
    """A kernel that may reorder its sums, to add several numbers at once. Its last digits vary by machine."""
    return cast(F, Kernel(function, **_VECTORIZED))


def subroutine(function: F) -> F:
    return cast(F, Kernel(function, **_NO_WRAPPER))


def vector_subroutine(function: F) -> F:
    return cast(F, Kernel(function, **_VECTORIZED, **_NO_WRAPPER))


def inlined(function: F) -> F:
    return cast(F, Source(function, inline="always"))


# In a kernel, a 32-bit number as a 64-bit one, so that all the tuples of a list have one type.
widened = cast(Callable[[Any], int], np.int64)
