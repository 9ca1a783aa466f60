"""compare."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from maxtoll.errors import InputError
from maxtoll_cli.backends import open_backend
from maxtoll_cli.parameters import Output

if TYPE_CHECKING:
    from maxtoll.jobs.scenarios import Difference


def compare(
    batches: Annotated[
        list[int] | None,
        typer.Argument(metavar="BATCH", min=1, max=2**62, help="Batches' ids.", show_default=False),
    ] = None,
    by: Annotated[
        str, typer.Option(metavar="TAG", help="A row for each value of this tag, or for each batch.")
    ] = "batch",
    best_known: Annotated[
        str | None, typer.Option(metavar="FILE", help="A CSV file of name and best_revenue.")
    ] = None,
    job: Annotated[
        list[int] | None, typer.Option(help="Instead of batches, two jobs: --job A --job B.")
    ] = None,
    format: Annotated[
        Literal["table", "json", "jsonl", "csv", "latex", "svg"],
        typer.Option(help="How to print. svg is a performance profile."),
    ] = "table",
    output: Output = None,
) -> None:
    """Set variants side by side on the instances that they share, or say what differs between two jobs."""
    from maxtoll.formats.files.sources import source_at
    from maxtoll.jobs.comparing import Question, best_known_in
    from maxtoll.jobs.exports import encode
    from maxtoll.text import printable
    from maxtoll_cli.terminal import display, say, table, write

    if format == "table" and output:
        raise InputError("give a --format other than table with --output")
    if bool(batches) == bool(job) or (job and (len(job) != 2 or format in ("latex", "svg"))):
        raise InputError("give some batches, or else --job twice, with --format table, json, jsonl or csv")
    if job:
        _print_difference(difference := open_backend().difference(*job), format, output)
        if difference.warning:
            say(difference.warning)
        return
    known = best_known_in(source_at(best_known)) if best_known else {}
    found = open_backend().compare(Question(batches or [], by, known, profile=format == "svg"))
    if format == "table":
        first, *others = found.columns
        display(
            table(
                ",>".join([printable(first).replace(",", " "), *(name.replace("_", " ") for name in others)]),
                found.cells(),
            )
        )
    elif format == "latex":
        write([found.latex().encode()], output)
    elif format == "svg":
        write([found.svg().encode(), b"\n"], output)
    else:
        write(encode(found.rows(), format, found.columns), output)
    for remark in found.remarks():
        say(remark)


def _print_difference(found: "Difference", format: str, output: str | None) -> None:
    from msgspec.structs import astuple

    from maxtoll.jobs.exports import encode
    from maxtoll.jobs.scenarios import ARC_COLUMNS
    from maxtoll.model.answer import to_json
    from maxtoll_cli.terminal import display, write

    if format == "table":
        display(*_difference_view(found))
    elif format == "csv":
        write(
            encode(
                (dict(zip(ARC_COLUMNS, astuple(arc), strict=True)) for arc in found.arcs), "csv", ARC_COLUMNS
            ),
            output,
        )
    else:
        write([to_json(found), b"\n"], output)


def _difference_view(found: "Difference") -> Iterator[Any]:
    from maxtoll.wording import change_in_revenue, figure, who_pays
    from maxtoll_cli.terminal import line, table
    from maxtoll_cli.views import PAGE

    a, b = found.jobs
    yield line(change_in_revenue(*found.revenue), "bold")
    rows = [("name", *found.names), *((name, *values) for name, values in found.settings.items())]
    yield table(
        f"setting,job {a},job {b}",
        [*rows, ("who pays", *(" ".join(who_pays(each)) for each in found.classes))],
    )
    yield line()
    arcs = (
        (
            each.arc,
            each.road or each.link_id,
            each.tail,
            each.head,
            *map(figure, (each.toll_a, each.toll_b, each.traffic_a, each.traffic_b)),
        )
        for each in found.most_changed(PAGE)
    )
    yield table(f">arc,road,from,to,>toll {a},>toll {b},>traffic {a},>traffic {b}", arcs)
    yield line(
        f"{len(found.arcs):,} arcs differ. The figures are rounded; for all of them whole: --format csv",
        "dim",
    )
