"""The arguments and the groups of options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

from typer import Argument, Option

from maxtoll.messages import Mention, as_flag
from maxtoll.options import BatchOptions, Options, ReadOptions, options_of
from maxtoll.options import Option as Declared

if TYPE_CHECKING:
    from maxtoll.formats.files.sources import Source

INPUTS = "Files, folders, zip archives, or - for standard input."
Inputs = Annotated[list[str], Argument(metavar="INPUT", help=INPUTS, show_default=False)]
FormatName = Literal["table", "json", "jsonl", "csv"]
Format = Annotated[FormatName, Option("--format", help="How to print.")]
Batch = Annotated[int | None, Argument(help="A batch's id. Without it, all batches.", show_default=False)]
JobId = Annotated[int, Argument(help="A job's id.", show_default=False)]
Output = Annotated[
    str | None, Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]
Concurrency = Annotated[
    int | None,
    Option(min=1, max=1024, help="Jobs at a time on each queue.", show_default="the number of cores"),
]
FromBatch = Annotated[
    int | None,
    Option("--from", metavar="BATCH", help="Take this stored batch's instances.", rich_help_panel="Batch"),
]
OptionalInputs = Annotated[list[str] | None, Argument(metavar="INPUT", help=INPUTS, show_default=False)]

_PANELS = {ReadOptions: "Reading", Options: "Solving", BatchOptions: "Batch"}


def _flag(declared: Declared, panel: str) -> inspect.Parameter:
    """Any value but a number, a switch or a choice stays text, for the library to read exactly."""
    simple = len(declared.types) == 1 and not declared.is_file
    kind = declared.types[0] if simple else str
    repeatable = declared.is_repeated or declared.help.value == "CONDITION"
    kind = list[str] if repeatable else kind
    flag = Option(
        as_flag(Mention(declared.name)),
        help=declared.help.text,
        metavar=declared.help.value,
        rich_help_panel=panel,
    )
    annotation = Annotated[kind | None if declared.default is None else kind, flag]  # type: ignore[valid-type]
    return inspect.Parameter(
        declared.name, inspect.Parameter.KEYWORD_ONLY, default=declared.default, annotation=annotation
    )


def _last(name: str, value: Any, group: Any) -> Any:
    """A condition that is given twice looks as if both would hold."""
    if group not in _PANELS or not isinstance(value, list):
        return value
    if options_of(group)[name].is_repeated:
        return tuple(value)
    if len(value) > 1:
        from maxtoll_cli.terminal import say

        joined = as_flag(Mention(name, " and ".join(value)))
        say(f"Only the last {as_flag(Mention(name))} counts. For all of them together, give {joined}")
    return value[-1]


def sources_of(inputs: list[str]) -> "list[Source]":
    from maxtoll.formats.files.sources import sources_at

    return [source for path in inputs for source in sources_at(path)]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each group of options as options of the command itself.

    A parameter annotated with a group and a tuple of names offers only those.
    """
    parameters, groups = list[inspect.Parameter](), {}
    for parameter in inspect.signature(command).parameters.values():
        group, *names = (
            get_args(parameter.annotation)
            if get_origin(parameter.annotation) is Annotated
            else (parameter.annotation,)
        )
        if group in _PANELS:
            declared = options_of(group)
            members = [_flag(declared[name], _PANELS[group]) for name in (names[0] if names else declared)]
        elif isinstance(group, type) and dataclasses.is_dataclass(group):
            members = list(inspect.signature(group).parameters.values())
        else:
            parameters.append(parameter)
            continue
        parameters += members
        groups[parameter.name] = group, [member.name for member in members]

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        built = {
            name: group(**{each: _last(each, values.pop(each), group) for each in members})
            for name, (group, members) in groups.items()
        }
        command(**values, **built)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    flattened.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return flattened
