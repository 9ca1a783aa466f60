"""Solving a stream of instances in this process."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby

from maxtoll.errors import CheckError, MethodError
from maxtoll.jobs.backend import OnProgress
from maxtoll.jobs.records import Job
from maxtoll.jobs.sweeps import Task
from maxtoll.model.instance import Instance
from maxtoll.pipeline.solving import solve_with
from maxtoll.pipeline.stages import Improvement
from maxtoll.routing.tree_cache import LIMIT_BYTES
from maxtoll.wording import figure

# So much is read ahead of solving: most inputs whole, so that a fault shows before any result does.
WINDOW_JOBS = 100_000
WINDOW_ARCS = 2_000_000
# What the trees of one destination take in the cache, for each node.
TREE_BYTES = 32


def solve_all(tasks: Iterable[Task], on_progress: OnProgress, latest: dict[int, Instance]) -> Iterator[Job]:
    """Jobs in the order of the input, numbered from 1. `latest` holds the instance of the one last given."""
    emitted = solved = 0
    for window in _windows(tasks):
        ready: dict[int, Job] = {}
        first = emitted
        for position in _cache_friendly([task.instance for task in window]):
            on_progress("Solving", solved, first + len(window))
            watcher = partial(_show, on_progress, solved, first + len(window))
            ready[first + position] = _solve(window[position], first + position + 1, watcher)
            solved += 1
            while emitted in ready:
                latest.clear()
                latest[emitted + 1] = window[emitted - first].instance
                yield ready.pop(emitted)
                emitted += 1


def _windows(tasks: Iterable[Task]) -> Iterator[list[Task]]:
    window: list[Task] = []
    arcs = 0
    for task in tasks:
        instance = task.instance
        if not window or instance.network is not window[-1].instance.network:
            arcs += len(instance.network) + 50
        window.append(task)
        if len(window) == WINDOW_JOBS or (
            arcs > WINDOW_ARCS and len(window) > 1 and window[-2].instance.network is not instance.network
        ):
            yield window
            window, arcs = [], 0
    yield window


def _cache_friendly(window: list[Instance]) -> Iterator[int]:
    """Where one network's trees would overflow the cache, its jobs go destination by destination."""
    for _, run in groupby(range(len(window)), lambda position: id(window[position].network)):
        positions = list(run)
        network = window[positions[0]].network
        goal = {at: network.index[window[at].commodities[0].destination] for at in positions}
        if len(set(goal.values())) * len(network.nodes) * TREE_BYTES > LIMIT_BYTES / 2:
            positions.sort(key=goal.__getitem__)
        yield from positions


def _show(on_progress: OnProgress, solved: int, total: int, improvement: Improvement) -> None:
    best = improvement.progress
    on_progress(f"Solving: {figure(best.revenue)} so far, at most {figure(best.upper_bound)}", solved, total)


def _solve(task: Task, number: int, watcher: Callable[[Improvement], None]) -> Job:
    instance, options, reading, provenance = task
    try:
        return Job(
            job=number, attempts=1, reading=reading, **solve_with(instance, options, watcher).answer_fields()
        ).read_as(provenance)
    except (CheckError, MethodError) as error:
        return Job(
            job=number,
            name=instance.name,
            state="failed",
            error=str(error),
            attempts=1,
            options=options,
            tags=dict(instance.tags),
        )
