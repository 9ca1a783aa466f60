"""Sharing work among cores. Kernels release the GIL, so threads are enough."""

import math
import os
import socket
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

S = TypeVar("S")
T = TypeVar("T")
MOST_THREADS = 1024
# Waking a thread takes about as long as a search over this many arcs, so less work is not shared.
LEAST_WORK = 30_000
# Native code that would not stop. Python waits for it at exit, which the command need not do.
left_behind: list[Future[Any]] = []


def is_busy_behind() -> bool:
    return bool(left_behind) and not all(each.done() for each in left_behind)


@cache
def cores() -> int:
    """The cores that this process may use: its affinity, within its container's quota."""
    quota = cpu_quota(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup"))
    return max(1, math.ceil(min(len(_affinity()), quota)))


def _affinity() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def own_cores() -> tuple[str, set[int]]:
    """A name for the machine, and the numbers of the cores that this process may use there.

    The containers of one host share its cores, unless one has a quota of its own.
    """
    kernel = _words(Path("/proc/sys/kernel/random/boot_id"))
    return kernel[0] if kernel and cores() == len(_affinity()) else socket.gethostname(), _affinity()


def cpu_quota(mount: Path, membership: Path) -> float:
    """The least quota, in cores, of this process's control groups and those above them."""
    groups = {Path(line.split(":", 2)[-1].lstrip("/")) for line in _words(membership)} | {Path()}
    quota = math.inf
    for group in {each for own in groups for each in (own, *own.parents)}:
        version_1 = [_words(mount / "cpu" / group / f"cpu.cfs_{name}_us") for name in ("quota", "period")]
        limit = _words(mount / group / "cpu.max") or [*version_1[0], *version_1[1]]
        if len(limit) == 2 and limit[0].isdigit():
            quota = min(quota, int(limit[0]) / int(limit[1]))
    return quota


def _words(file: Path) -> list[str]:
    try:
        return file.read_text().split()
    except (OSError, UnicodeError):
        return []


@cache
def _executor() -> ThreadPoolExecutor:
    """It starts a thread only when none is idle."""
    return ThreadPoolExecutor(MOST_THREADS, "maxtoll")


if hasattr(os, "register_at_fork"):  # A forked child has none of its parent's threads.
    os.register_at_fork(after_in_child=_executor.cache_clear)


def in_background(work: Callable[[], T]) -> Future[T]:
    return _executor().submit(work)


def side_by_side(work: Callable[[S], T], parts: Sequence[S]) -> list[T]:
    """`work` on each part, each in a thread of its own. The first part runs in this one."""
    others = [_executor().submit(work, part) for part in parts[1:]]
    first = work(parts[0])
    wait(others)
    return [first, *(other.result() for other in others)]


def in_ranges(work: Callable[[int, int], T], count: int, threads: int, arcs_each: int) -> list[T]:
    """`work(low, high)` on ranges that cover 0 to `count`, where each item visits about `arcs_each` arcs."""
    shares = min(threads, count, count * arcs_each // LEAST_WORK)
    if shares <= 1:
        return [work(0, count)]
    ranges = list(pairwise(count * share // shares for share in range(shares + 1)))
    return side_by_side(lambda ends: work(*ends), ranges)
