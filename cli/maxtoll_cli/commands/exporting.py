"""export and draw."""

import sys
from typing import Annotated, Literal

import typer

from maxtoll.errors import InputError
from maxtoll_cli.backends import open_backend
from maxtoll_cli.parameters import JobId, Output


def export(
    job: JobId,
    format: Annotated[
        Literal["json", "netpricing", "graphml", "mps", "geojson", "xlsx"],
        typer.Option(help="json and netpricing are the instance, mps the MILP, and the others the result."),
    ] = "json",
    output: Output = None,
) -> None:
    """Write a job's instance, its priced network, or its MILP."""
    from maxtoll.formats.writing import WITH_ROUTES, encode
    from maxtoll_cli.terminal import write

    if format == "xlsx" and not output and sys.stdout.isatty():
        raise InputError("a workbook is not text; name a file with --output")
    backend = open_backend()
    write([encode(backend.instance(job), format, backend.job(job, brief=format not in WITH_ROUTES))], output)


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
