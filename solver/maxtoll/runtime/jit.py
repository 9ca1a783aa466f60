"""Numba kernels, compiled once and cached on disk."""

import logging
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from hashlib import blake2b
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])
log = logging.getLogger("maxtoll.compile")


def kernel(function: F, **options: Any) -> F:
    """Compile on first use. Kernels release the GIL, so that a worker can renew its lease.

    Numba caches beside the source or, where that is read-only, in the user's cache folder.
    """
    # The name decides the cache's file. Numba itself would miss a change in a kernel that this one calls,
    # and would fail on a file from a release whose modules had other names.
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # No folder at all is writable.
        return cast(F, numba.njit(nogil=True, **options)(function))


def vector_kernel(function: F) -> F:
    """A kernel that may reorder its sums, to add several numbers at once. Its last digits vary by machine."""
    return kernel(function, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source, and of those from which it imports kernels and their tuples."""
    names = vars(sys.modules[module])
    used = {
        value.__module__
        for value in names.values()
        if hasattr(value, "py_func") or (isinstance(value, type) and issubclass(value, tuple))
    }
    others = sorted(each for each in used - {module} if each.startswith("maxtoll."))
    source = names["__loader__"].get_data(names["__file__"])
    return blake2b(source + "".join(map(_fingerprint, others)).encode(), digest_size=5).hexdigest()


def inlined(function: F) -> F:
    """A few lines that are pasted into the kernels that call them."""
    return cast(F, numba.njit(inline="always")(function))


# In a kernel, a 32-bit number as a 64-bit one, so that all the tuples of a list have one type.
widened = cast(Callable[[Any], int], np.int64)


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

    counting = threading.Lock()

    def on_start(self, lock: Any) -> None:
        with self.counting:
            if not self.depth:
                self.since = time.monotonic()
            self.depth += 1

    def on_end(self, lock: Any) -> None:
        with self.counting:
            if self.depth == 1:
                self.seconds += time.monotonic() - self.since
            self.depth -= 1


_compiling = _Stopwatch()
event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _compiling)


def clock() -> float:
    """Seconds that stand still while kernels compile or load, so that no time limit pays for it."""
    return (_compiling.since if _compiling.depth else time.monotonic()) - _compiling.seconds
