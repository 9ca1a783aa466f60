"""generate: families of instances, swept over their parameters, as JSON Lines."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from maxtoll.errors import InputError
from maxtoll_cli.parameters import Output, with_groups

if TYPE_CHECKING:
    from maxtoll.model.instance import Instance

app = typer.Typer(
    no_args_is_help=True,
    help="Write instances of a family, one a line. A size may be a sweep: 1..64, 10..100..10 or 4,8,16.",
)


def _sweep(help: str) -> Any:
    return typer.Option(metavar="SWEEP", help=help)


@dataclass
class Drawing:
    count: Annotated[int, typer.Option(min=1, help="Instances of each size, with consecutive seeds.")] = 1
    seed: Annotated[int, typer.Option(min=0, max=10**15, help="The first seed.")] = 0

    @property
    def seeds(self) -> range:
        return range(self.seed, self.seed + self.count)


@dataclass
class Traffic:
    commodities: Annotated[str, _sweep("Origin-destination pairs.")] = "30"
    toll_share: Annotated[str, typer.Option(metavar="LIST", help="The share of roads that are tolled.")] = (
        "0.2"
    )

    def sweeps(self) -> dict[str, Sequence[Any]]:
        try:
            shares = [float(share) for share in self.toll_share.split(",")]
        except ValueError:
            raise InputError("it must be fractions, such as 0.1,0.2", "--toll-share") from None
        return {"commodities": values(self.commodities, "commodities"), "toll_share": shares}


def values(text: str, option: str) -> Sequence[int]:
    found: list[int] = []
    for part in text.split(","):
        sweep = re.fullmatch(r"\s*([0-9]{1,6})(?:\.\.([0-9]{1,6})(?:\.\.([1-9][0-9]{0,5}))?)?\s*", part)
        if not sweep or int(sweep[2] or sweep[1]) < int(sweep[1]):
            raise InputError(
                "it must be a number below a million, FIRST..LAST, FIRST..LAST..STEP, or a list of those",
                f"--{option}",
            )
        found += range(int(sweep[1]), int(sweep[2] or sweep[1]) + 1, int(sweep[3] or 1))
    return found


def _combinations(sweeps: list[tuple[str, Sequence[Any]]]) -> Iterator[dict[str, Any]]:
    """Unlike itertools.product, this never holds a sweep in memory."""
    if not sweeps:
        yield {}
        return
    for value in sweeps[0][1]:
        for rest in _combinations(sweeps[1:]):
            yield {sweeps[0][0]: value, **rest}


def _emit(family: "str | Callable[..., Instance]", output: str | None, **sweeps: Sequence[Any]) -> None:
    from maxtoll import generators
    from maxtoll.formats.writing import encode
    from maxtoll_cli.terminal import write

    make = getattr(generators, family) if isinstance(family, str) else family
    write((encode(make(**chosen), "json") for chosen in _combinations(list(sweeps.items()))), output)


def worked_example(output: Output = None) -> None:
    """The paper's detailed example."""
    _emit("worked_example", output)


def tight(
    k: Annotated[str, _sweep("The number of toll arcs.")] = "8",
    shortcut: Annotated[
        bool, typer.Option("--shortcut", help="Add the toll arc that the approximation misses.")
    ] = False,
    output: Output = None,
) -> None:
    """The paper's family Z(k), on which its guarantee is tight."""
    _emit("tight", output, k=values(k, "k"), shortcut=[shortcut])


def sat(
    drawing: Drawing,
    cnf: Annotated[
        str | None, typer.Option(metavar="FILE", help="A DIMACS formula, instead of a random one.")
    ] = None,
    variables: Annotated[str, _sweep("Of a random formula.")] = "5",
    clauses: Annotated[str, _sweep("Of a random formula.")] = "20",
    output: Output = None,
) -> None:
    """The paper's reduction from 3-SAT. `maxtoll show` reads the assignment back."""
    if cnf is None:
        sizes = {"variables": values(variables, "variables"), "clauses": values(clauses, "clauses")}
        _emit("random_sat", output, **sizes, seed=drawing.seeds)
        return
    from maxtoll.formats.dialects import dimacs
    from maxtoll.formats.files.sources import located, source_at
    from maxtoll.formats.files.text import lines_of, one_document
    from maxtoll.generators import sat as reduce

    source = source_at(cnf)
    with located(source), source.open() as stream:
        instance = reduce(dimacs.clauses_of(one_document(lines_of(stream, None))), source.stem)
    _emit(lambda: instance, output)


def recursive(
    drawing: Drawing, toll_arcs: Annotated[str, _sweep("Toll arcs.")] = "10", output: Output = None
) -> None:
    """Random networks on which the approximation recurses."""
    _emit("recursive", output, toll_arcs=values(toll_arcs, "toll-arcs"), seed=drawing.seeds)


def grid(
    traffic: Traffic,
    drawing: Drawing,
    rows: Annotated[str, _sweep("Rows of nodes.")] = "5",
    columns: Annotated[str, _sweep("Columns of nodes.")] = "12",
    output: Output = None,
) -> None:
    """A grid with commodities."""
    sizes = {"rows": values(rows, "rows"), "columns": values(columns, "columns")}
    _emit("grid", output, **sizes, **traffic.sweeps(), seed=drawing.seeds)


def delaunay(
    traffic: Traffic, drawing: Drawing, nodes: Annotated[str, _sweep("Nodes.")] = "144", output: Output = None
) -> None:
    """A Delaunay triangulation with commodities."""
    _emit("delaunay", output, nodes=values(nodes, "nodes"), **traffic.sweeps(), seed=drawing.seeds)


def voronoi(
    traffic: Traffic, drawing: Drawing, nodes: Annotated[str, _sweep("Nodes.")] = "144", output: Output = None
) -> None:
    """A Voronoi diagram with commodities."""
    _emit("voronoi", output, nodes=values(nodes, "nodes"), **traffic.sweeps(), seed=drawing.seeds)


for _command in (worked_example, tight, sat, recursive, grid, delaunay, voronoi):
    app.command()(with_groups(_command))
