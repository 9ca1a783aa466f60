"""export, import and draw."""

import sys
from pathlib import Path
from typing import Annotated, Literal, get_args

import typer

from maxtoll.errors import InputError
from maxtoll_cli.backends import open_backend
from maxtoll_cli.parameters import Format, Output


def export(
    job: Annotated[int | None, typer.Argument(help="A job's id.", show_default=False)] = None,
    batch: Annotated[
        int | None, typer.Option(help="Instead of a job, this whole batch, as a zip archive.")
    ] = None,
    format: Annotated[
        Literal["json", "netpricing", "graphml", "mps", "geojson", "xlsx", "html"] | None,
        typer.Option(
            help="json and netpricing are the instance, mps the MILP, html a report, and others the result.",
            show_default="the output's ending, or json",
        ),
    ] = None,
    output: Output = None,
) -> None:
    """Write a job's instance, its report, its priced network or its MILP, or a whole batch."""
    from maxtoll.formats.writing import WITH_ROUTES, encode
    from maxtoll.formats.writing import Format as Written
    from maxtoll_cli.terminal import write

    ending = Path(output or "").suffix.lstrip(".").lower()
    chosen = format or (ending if ending in get_args(Written) else "json")
    if (job is None) == (batch is None) or (format and job is None):
        raise InputError("give either a job's id, or --batch and a batch's id, which takes no --format")
    if job is not None and ending == "zip":
        raise InputError("an archive holds a whole batch; give --batch and its id")
    if (job is None or chosen == "xlsx") and not output and sys.stdout.isatty():
        raise InputError("that is not text; name a file with --output")
    backend = open_backend()
    if job is not None and (format == "html" or (not format and ending in ("html", "htm"))):
        write([backend.report(job).encode()], output)
    elif job is not None:
        write(
            [encode(backend.instance(job), chosen, backend.job(job, brief=chosen not in WITH_ROUTES))], output
        )
    elif batch is not None:
        write(backend.archive(batch), output)


def restore(
    file: Annotated[
        str, typer.Argument(metavar="FILE.zip", help="What `export --batch` wrote.", show_default=False)
    ],
    format: Format = "table",
) -> None:
    """Store an archive as a new batch, check every result in it, and print the batch's id."""
    from maxtoll.formats.files.sources import source_at
    from maxtoll_cli.terminal import progress, say, write_one

    with progress() as on_progress:
        receipt = open_backend().restore(source_at(file), on_progress)
    for note in receipt.notes:
        say(note)
    if format == "table":
        print(receipt.id)
    else:
        write_one(receipt, format, [{"id": receipt.id, "total": receipt.total}])


def draw(
    job: Annotated[int | None, typer.Argument(help="A job's id.", show_default=False)] = None,
    picture: Annotated[
        Literal["network", "tree", "arches", "history", "scale"],
        typer.Option(
            help="The network, the recursion tree, one call's cover, or revenue by time or by scale."
        ),
    ] = "network",
    node: Annotated[int, typer.Option(min=0, help="The call whose arches are drawn.")] = 0,
    commodity: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Whose trace is drawn.")] = 0,
    batch: Annotated[int | None, typer.Option(help="Instead of a job, plot this batch's ratios.")] = None,
    output: Output = None,
) -> None:
    """Write one of the dashboard's pictures as SVG."""
    from maxtoll.pictures.plots import ratios_svg
    from maxtoll_cli.terminal import write

    if output and output.lower().endswith((".png", ".jpg", ".jpeg", ".pdf")):
        raise InputError("pictures are written as SVG; name a file that ends in .svg", "--output")
    backend = open_backend()
    if batch is not None and job is None:
        svg = ratios_svg(backend.ratio_points(batch))
    elif job is not None and batch is None:
        svg = backend.picture(job, picture, node, commodity)
    else:
        raise InputError("give either a job's id, or --batch and a batch's id")
    write([svg.encode(), b"\n"], output)
