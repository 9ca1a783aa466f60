"""Solving and evaluating in this process."""

from collections.abc import Callable

from msgspec.structs import replace

from maxtoll.errors import InputError
from maxtoll.model.instance import Instance
from maxtoll.options import Method, Options
from maxtoll.results import Result
from maxtoll.stages import Improvement, Stages, is_final


def solve(
    instance: Instance,
    method: Method = "exact",
    *,
    time_limit: float = 60.0,
    gap: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    subsidies: bool = False,
    skip_captive: bool = False,
    threads: int | None = None,
) -> Result:
    """Price an instance. The result has passed the independent check.

    `approx` is the paper's algorithm, `search` improves on it, and `exact` goes on to a proof. The
    keywords are the command line's options of the same names.

    >>> import maxtoll
    >>> result = maxtoll.solve(maxtoll.generators.worked_example())
    >>> result.outcome, int(result.revenue), int(result.lp_bound)
    ('optimal', 9, 10)
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"solve takes an Instance, not {type(instance).__name__}; "
            "make one with maxtoll.read or maxtoll.from_networkx"
        )
    options = Options(
        method=method,
        time_limit=float(time_limit),
        gap=gap,
        seed=seed,
        iterations=iterations,
        subsidies=subsidies,
        skip_captive=skip_captive,
        threads=threads,
    )
    return solve_with(instance, options)


def solve_with(
    instance: Instance, options: Options, watcher: Callable[[Improvement], None] | None = None
) -> Result:
    stages = Stages(instance, options)
    first = stages.approximate()
    if is_final(first, options):
        return first
    assert first.timings
    return replace(
        stages.improve(first, options.time_limit - first.timings.total, watcher), trace=first.trace
    )
