"""Solving in this process."""

from collections.abc import Callable
from typing import Unpack

from msgspec.structs import replace

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.methods.tuning import TUNING, Tuning
from maxtoll.model.instance import Instance
from maxtoll.model.values import as_amount
from maxtoll.options import Method, Options, SolveKeywords
from maxtoll.options.declaration import with_keywords
from maxtoll.pipeline.stages import Improvement, Stages, is_final
from maxtoll.results import Result


@with_keywords(Options)
def solve(instance: Instance, method: Method = "exact", **options: Unpack[SolveKeywords]) -> Result:
    """Price an instance in this process.

    Args:
        instance: The network and its commodities.
        method: `approx` is the paper's algorithm, `search` improves on it, and `exact` goes on to a proof.
        options: The options of solving, such as `time_limit`.

    Returns:
        A result that has passed the independent check.

    Raises:
        InputError: If an option is out of its range, or does not suit the instance.
        CheckError: If the result fails the check.

    >>> import maxtoll
    >>> result = maxtoll.solve(maxtoll.generators.worked_example(), time_limit=10)
    >>> result.outcome, int(result.revenue), int(result.lp_bound)
    ('optimal', 9, 10)
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"solve takes an Instance, not {type(instance).__name__}; "
            "make one with maxtoll.read or maxtoll.from_networkx"
        )
    if "time_limit" in options:
        options["time_limit"] = float(options["time_limit"])
    if step := options.get("toll_step"):
        options["toll_step"] = float(as_amount(step, option("toll_step")))
    return solve_with(instance, Options(method=method, **options))


def solve_with(
    instance: Instance,
    options: Options,
    watcher: Callable[[Improvement], None] | None = None,
    tuning: Tuning = TUNING,
) -> Result:
    stages = Stages(instance, options, tuning=tuning)
    first = stages.approximate()
    if is_final(first, options):
        return first
    assert first.timings
    return replace(
        stages.improve(first, options.time_limit - first.timings.total, watcher), trace=first.trace
    )
