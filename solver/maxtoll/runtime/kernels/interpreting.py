"""Running a kernel as ordinary Python, for a limited time."""

import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxtoll.runtime.kernels.source import Source

_thread = threading.local()


class TooSlowError(Exception):
    """An interpreted call ran out of time. Its arrays are as they were before it."""


def arrays_in(values: tuple[Any, ...]) -> Iterator[NDArray[Any]]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from arrays_in(value)


def interpret(source: Source, arguments: tuple[Any, ...], seconds: float) -> Any:
    """The time is checked whenever the kernel calls another function of its kind."""
    originals = [(array, array.copy()) for array in arrays_in(arguments) if array.flags.writeable]
    _thread.deadline = time.monotonic() + seconds
    try:
        with np.errstate(all="ignore"):  # Integers wrap round, as they do in compiled code.
            return _as_python(_interpreted(source)(*arguments))
    except TooSlowError:
        for array, original in originals:
            array[...] = original
        raise


@cache
def _interpreted(source: Source) -> Callable[..., Any]:
    function = source.calling(_interpreted)

    def within_deadline(*arguments: Any) -> Any:
        if time.monotonic() > _thread.deadline:
            raise TooSlowError
        return function(*arguments)

    return within_deadline


def _as_python(value: Any) -> Any:
    """A compiled kernel returns Python's numbers, and not NumPy's."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value
