"""Filling the kernel cache in other processes, since Numba's compiler uses one core."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from maxtoll.errors import MaxtollError
from maxtoll.runtime.kernels import storage
from maxtoll.runtime.kernels.kernel import Kernel, activity
from maxtoll.runtime.threads import cores

# Each process takes about 300 MB, and more than this many gain nothing over the longest kernel.
MOST_PROCESSES, MOST_IN_BACKGROUND = 8, 3


class Counts(NamedTuple):
    cached: int
    kernels: int


@cache
def all_kernels() -> list[Kernel]:
    """Module by module, in the order of their names."""
    package, found = Path(__file__).parents[2], list[Kernel]()
    for file in sorted(package.rglob("*.py")):
        if b"kernel\ndef " in (text := file.read_bytes()) or b"subroutine\ndef " in text:
            module = import_module(".".join(file.relative_to(package.parent).with_suffix("").parts))
            found += [each for each in vars(module).values() if isinstance(each, Kernel)]
    return list(dict.fromkeys(found))


def is_cached(kernel: Kernel) -> bool:
    from maxtoll.runtime.kernels import native

    return storage.read(native.file_name(kernel, native.declared(kernel))) is not None


def count_cached() -> Counts:
    return Counts(sum(map(is_cached, all_kernels())), len(all_kernels()))


def load_cached() -> None:
    """Load all that the cache holds, so that processes forked from this one share it."""
    for kernel in all_kernels():
        if kernel.has_wrapper:
            kernel.load()


def fill(on_progress: Callable[[int, int], None]) -> int:
    """Compile every kernel that is missing, on all cores, and return how many were."""
    before, everything = count_cached()
    processes = _start(min(cores(), MOST_PROCESSES, everything - before), niceness=0)
    try:
        while any(process.poll() is None for process in processes):
            on_progress(*count_cached())
            with suppress(subprocess.TimeoutExpired):
                next((each for each in processes if each.poll() is None), processes[0]).wait(0.5)
    finally:
        _stop(processes)
    for kernel in all_kernels():  # If a process has failed, the cause shows here.
        if not is_cached(kernel):
            kernel.compiled()
        if not is_cached(kernel):
            raise MaxtollError(f"the kernel cache in {storage.lasting_folders()[0]} cannot be written")
    return everything - before


@contextmanager
def filling_behind(on_compiling: Callable[[Counts | None], None]) -> Iterator[None]:
    """Within this, the first kernel that is missing starts low-priority processes to compile the rest.

    `on_compiling` gets `count_cached()` when this process has to compile one itself, and then None.
    """
    processes: list[subprocess.Popen[bytes]] = []
    before = activity.on_missing, activity.on_compiling

    def start() -> None:
        activity.on_missing = before[0]
        with suppress(OSError):
            processes.extend(_start(max(1, min(cores() - 1, MOST_IN_BACKGROUND)), niceness=19))

    activity.on_missing = start
    activity.on_compiling = lambda is_starting: on_compiling(count_cached() if is_starting else None)
    try:
        yield
    finally:
        activity.on_missing, activity.on_compiling = before
        _stop(processes)


def _start(count: int, niceness: int) -> list[subprocess.Popen[bytes]]:
    """Each process ends when the pipe from this one closes, however this one ends."""
    command = [sys.executable, "-P", "-m", "maxtoll.runtime.kernels", str(niceness), str(count)]
    return [
        subprocess.Popen(
            [*command, str(number)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        for number in range(count)
    ]


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.kill()
    for process in processes:
        process.communicate()


def compile_share(number: int, count: int) -> None:
    """Be one of `count` processes. Each starts at its own place, and passes over what another has claimed.

    The first goes backward, so that it begins with the search while a job begins with the approximation.
    """
    kernels = all_kernels()[::-1]
    start = len(kernels) * number // count
    waiting = kernels[start:] + kernels[:start]
    while waiting and not activity.unsaved:
        for kernel in list(waiting):
            with storage.claim(kernel.name) as is_free:
                pass
            if is_free and not is_cached(kernel):
                kernel.compiled()
            if activity.unsaved:
                return
            if is_free:
                waiting.remove(kernel)
        time.sleep(0.1 if waiting else 0)
