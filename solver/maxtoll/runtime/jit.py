"""Numba kernels, compiled once and cached on disk."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])
log = logging.getLogger("maxtoll.compile")


def kernel(function: F) -> F:
    """Compile on first use. Kernels release the GIL, so that a worker can renew its lease.

    Numba caches beside the source or, where that is read-only, in the user's cache folder.
    """
    try:
        return cast(F, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # No folder at all is writable.
        return cast(F, numba.njit(nogil=True)(function))


def inlined(function: F) -> F:
    """A few lines that are pasted into the kernels that call them."""
    return cast(F, numba.njit(inline="always")(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, compilation: Any) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("maxtoll.")
        if ours and not self.announced:
            self.announced = True
            log.warning("Compiling the solver's kernels. This happens once, and takes a moment.")

    def on_end(self, compilation: Any) -> None:
        pass


class _Stopwatch(event.Listener):  # type: ignore[misc]
    depth = 0
    since = 0.0
    seconds = 0.0

    def on_start(self, lock: Any) -> None:
        if not self.depth:
            self.since = time.monotonic()
        self.depth += 1

    def on_end(self, lock: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.seconds += time.monotonic() - self.since


_compiling = _Stopwatch()
event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _compiling)


def clock() -> float:
    """Seconds that stand still while kernels compile or load, so that no time limit pays for it."""
    return (_compiling.since if _compiling.depth else time.monotonic()) - _compiling.seconds
