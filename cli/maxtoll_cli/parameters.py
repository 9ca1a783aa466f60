"""The arguments and the groups of options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

if TYPE_CHECKING:
    from maxtoll.formats.files.sources import Source
    from maxtoll.formats.read_options import ReadOptions
    from maxtoll.options import Options
    from maxtoll_db.records import Plan

INPUTS = "Files, folders, zip archives, or - for standard input."
Inputs = Annotated[list[str], Argument(metavar="INPUT...", help=INPUTS, show_default=False)]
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


def _option(panel: str, help: str, metavar: str | None = None, flag: str | None = None) -> Any:
    return Option(*filter(None, [flag]), help=help, metavar=metavar, rich_help_panel=panel)


_reading = functools.partial(_option, "Reading")
_solving = functools.partial(_option, "Solving")


@dataclass
class Reading:
    demand: Annotated[
        str | None, _reading("Trips: TNTP, or a table of origin, destination, demand.", "FILE")
    ] = None
    origin: Annotated[str | None, _reading("One traveller's origin.", "NODE")] = None
    destination: Annotated[str | None, _reading("That traveller's destination.", "NODE")] = None
    toll_where: Annotated[
        str | None, _reading("Which arcs are tolled. For TNTP, 'toll>0'.", "'COLUMN OP VALUE'")
    ] = None
    toll_arcs: Annotated[str | None, _reading("A list of the toll arcs: ids, or from and to.", "FILE")] = None
    cost_column: Annotated[str | None, _reading("The costs. For TNTP, free_flow_time.", "COLUMN")] = None
    max_toll: Annotated[str | None, _reading("A cap on every toll.", "AMOUNT")] = None
    infinite_cost: Annotated[Literal["closed", "free"] | None, _reading("What a cost of inf means.")] = None
    decimal: Annotated[
        Literal["point", "comma"] | None, _reading("The decimal mark, where it is in doubt.")
    ] = None
    encoding: Annotated[str | None, _reading("If the text is not Unicode or Windows-1252.", "NAME")] = None

    def options(self) -> "ReadOptions":
        from maxtoll.formats.read_options import ReadOptions

        return ReadOptions.with_paths(**vars(self))


@dataclass
class Solving:
    method: Annotated[Literal["approx", "search", "exact"], _solving("Each includes those before it.")] = (
        "exact"
    )
    time_limit: Annotated[float, _solving("For each job as a whole.", "SECONDS")] = 60.0
    gap: Annotated[
        float | None, _solving("Relative gap that counts as proof: 1e-4 for shared tolls, else 0.")
    ] = None
    seed: Annotated[int, _solving("For the search.")] = 0
    iterations: Annotated[
        int | None, _solving("End the search after so many sweeps, to make it reproducible.")
    ] = None
    subsidies: Annotated[bool, _solving("Allow negative tolls, for one commodity.", flag="--subsidies")] = (
        False
    )
    skip_captive: Annotated[
        bool, _solving("Leave out commodities with no toll-free route.", flag="--skip-captive")
    ] = False
    threads: Annotated[
        int | None, _solving("The cores that one job may use. By default, those that are idle.", "N")
    ] = None
    per_commodity: Annotated[bool, _solving("Make a job of each commodity.", flag="--per-commodity")] = False
    skip_invalid: Annotated[
        bool, _reading("Leave out faulty instances, and list them.", flag="--skip-invalid")
    ] = False

    def options(self) -> "Options":
        from maxtoll.options import Options

        return Options(**{name: getattr(self, name) for name in Options.__struct_fields__})

    def plan(self, **queueing: Any) -> "Plan":
        from maxtoll_db.records import Plan

        return Plan(per_commodity=self.per_commodity, skip_invalid=self.skip_invalid, **queueing)


@dataclass
class Queueing:
    name: Annotated[str | None, _option("Batch", "The batch's name.")] = None
    priority: Annotated[int, _option("Batch", "Batches of higher priority go first.")] = 0


def sources_of(inputs: list[str]) -> "list[Source]":
    from maxtoll.formats.files.sources import sources_at

    return [source for path in inputs for source in sources_at(path)]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of the command itself."""
    parameters, groups = list[inspect.Parameter](), {}
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        built = {
            name: group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**values, **built)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    flattened.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return flattened
