"""Solving in this process."""

import os
import re
from collections.abc import Callable
from typing import Unpack

from msgspec.structs import replace

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.methods.own import Function
from maxtoll.methods.tuning import TUNING, Tuning
from maxtoll.model.instance import Instance
from maxtoll.model.values import as_amount
from maxtoll.options import Method, Options, SolveKeywords
from maxtoll.options.declaration import with_keywords
from maxtoll.options.reading import Path, ReadOptions
from maxtoll.options.solving import BUILT_IN_METHODS, Unlisted
from maxtoll.pipeline.stages import Improvement, Stages, is_final
from maxtoll.pricing.given import GivenTolls, start_tolls
from maxtoll.results import Result


@with_keywords(Options)
def solve(
    instance: Instance,
    method: Method | Function = "exact",
    *,
    start: GivenTolls | Path | None = None,
    unlisted: Unlisted = "closed",
    **options: Unpack[SolveKeywords],
) -> Result:
    """Price an instance in this process.

    Args:
        instance: The network and its commodities.
        method: `approx` is the paper's algorithm, `search` improves on it, and `exact` goes on to a proof.
            `given` only prices the `start`. Your own method is a registered name, or the function itself.
        start: Tolls to begin from, as `evaluate` takes them, or in a file.
        unlisted: Whether the toll arcs that `start` leaves out are `closed` or `free`.
        options: The options of solving, such as `time_limit`.

    Returns:
        A result that has passed the independent check.

    Raises:
        InputError: If an option is out of its range, or does not suit the instance.
        CheckError: If the result fails the check.
        MaxtollError: Of the kind `method`, if your own method fails.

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
    if isinstance(start, str | os.PathLike):
        from maxtoll.formats.files.sources import source_at
        from maxtoll.formats.toll_files import TollFile

        start = TollFile(source_at(start), ReadOptions()).required_for(instance, within_caps=False)
    given = None if start is None else start_tolls(instance.network, start, unlisted)
    name, function = (_name_of(method), method) if callable(method) else (method, None)
    return solve_with(instance, Options(method=name, start_tolls=given, **options), function=function)


def _name_of(function: Function) -> str:
    name = "-".join(re.findall(r"\w+", getattr(function, "__name__", ""), re.ASCII))[:60] or "own"
    return f"own-{name}" if name in BUILT_IN_METHODS else name


def solve_with(
    instance: Instance,
    options: Options,
    watcher: Callable[[Improvement], None] | None = None,
    tuning: Tuning = TUNING,
    function: Function | None = None,
) -> Result:
    stages = Stages(instance, options, tuning=tuning, function=function)
    if options.has_own_method:
        return stages.improve(None, options.time_limit, watcher)
    first = stages.approximate()
    if is_final(first, options):
        return first
    assert first.timings
    return replace(
        stages.improve(first, options.time_limit - first.timings.total, watcher), trace=first.trace
    )
