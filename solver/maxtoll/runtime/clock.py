"""The clock by which time limits are kept."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Clock:
    def __init__(self) -> None:
        # The number of pauses under way, when the first of them began, and the length of all earlier ones.
        self.state, self.lock = (0, 0.0, 0.0), threading.Lock()

    def after_fork(self) -> None:
        self.state, self.lock = (0, 0.0, self.state[2]), threading.Lock()


_clock = _Clock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_clock.after_fork)


def clock() -> float:
    """Seconds that stand still while a kernel is compiled, loaded or interpreted."""
    pauses, since, paused_for = _clock.state
    return (since if pauses else time.monotonic()) - paused_for


@contextmanager
def paused() -> Iterator[None]:
    """Stop the clock for all threads. Pauses may overlap."""
    with _clock.lock:
        pauses, since, paused_for = _clock.state
        _clock.state = pauses + 1, since if pauses else time.monotonic(), paused_for
    try:
        yield
    finally:
        with _clock.lock:
            pauses, since, paused_for = _clock.state
            _clock.state = pauses - 1, since, paused_for + (time.monotonic() - since) * (pauses == 1)
