"""Variants side by side: the question, the table that answers it, and that table as text."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from msgspec import Meta, Struct
from msgspec.structs import asdict

from maxtoll.errors import InputError
from maxtoll.formats.files.content import content_of
from maxtoll.formats.files.sources import Source, located
from maxtoll.formats.small_tables import table_with
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.table import is_blank
from maxtoll.jobs.records import LARGEST_ID
from maxtoll.model.instance import Tag
from maxtoll.model.values import as_amount
from maxtoll.options import ReadOptions
from maxtoll.text import printable

# The losses against the best, as fractions, at which a performance profile is measured.
LOSSES = (1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
}
_LATEX |= {">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"} | {
    c: f"\\{c}" for c in "&%$#_{}"
}


class Question(Struct, frozen=True, forbid_unknown_fields=True):
    """`by` is a tag, or `batch`. `best_known` holds revenues by the instance's name."""

    batches: Annotated[list[Annotated[int, Meta(ge=1, le=LARGEST_ID)]], Meta(min_length=1, max_length=100)]
    by: str = "batch"
    best_known: dict[str, float] = {}
    profile: bool = False


class Variant(Struct, frozen=True):
    """The jobs with one value of the tag, on the instances that all variants have.

    `profile` holds, for each of the LOSSES, the fraction of the jobs that lose no more.
    """

    value: Tag | None
    jobs: int
    proved: int
    unproved: int
    failed: int
    unfinished: int
    wins: int
    mean_share: float | None
    worst_share: float | None
    mean_gap: float | None
    mean_revenue: float | None
    seconds: float | None
    profile: list[float] = []


class Comparison(Struct, frozen=True):
    """`left_out` counts the jobs on instances that some variant lacks. `unknown` ones have no best known.

    `mismatched` counts the names that stand for different instances, and `imported` the proofs from archives.
    """

    by: str
    variants: list[Variant]
    left_out: int
    unknown: int
    mismatched: int = 0
    imported: int = 0

    @property
    def columns(self) -> list[str]:
        figures = Variant.__struct_fields__[1:-1]
        return [f"tag {self.by}" if self.by in figures else self.by, *figures]

    def rows(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, asdict(each).values(), strict=False)) for each in self.variants]

    def cells(self) -> Iterator[list[str]]:
        """The rows, rounded for reading."""
        for each in self.variants:
            counts = each.jobs, each.proved, each.unproved, each.failed, each.unfinished, each.wins
            shares = each.mean_share, each.worst_share, each.mean_gap
            yield [
                printable("" if each.value is None else str(each.value)),
                *(f"{count:,}" for count in counts),
                *("" if share is None else f"{100 * share:.2f}%" for share in shares),
                *("" if value is None else f"{value:,.2f}" for value in (each.mean_revenue, each.seconds)),
            ]

    def remarks(self) -> list[str]:
        counts = {"are left out, as they lack the tag or some variant lacks their instance": self.left_out}
        counts["have no best known revenue, and are set against the best among those compared"] = self.unknown
        counts["have an imported proof, which could not be checked, and count as unproved"] = self.imported
        mismatch = (
            f"Warning: for {self.mismatched:,} of the names, the jobs differ in their network or their "
            "trips by more than was varied. Their wins and shares compare different instances."
        )
        return [mismatch] * bool(self.mismatched) + [
            f"{count:,} jobs {text}." for text, count in counts.items() if count
        ]

    def svg(self) -> str:
        from maxtoll.pictures.plots import profile_svg

        return profile_svg(LOSSES, [(each.value, each.profile) for each in self.variants])

    def latex(self) -> str:
        """For the package booktabs."""

        def row(cells: list[str]) -> str:
            return " & ".join(re.sub(r".", lambda c: _LATEX.get(c[0], c[0]), cell) for cell in cells) + r" \\"

        header = row([printable(name).replace("_", " ") for name in self.columns])
        start = rf"\begin{{tabular}}{{l{'r' * (len(self.columns) - 1)}}}"
        lines = (
            start,
            r"\toprule",
            header,
            r"\midrule",
            *map(row, self.cells()),
            r"\bottomrule",
            r"\end{tabular}",
        )
        return "\n".join(lines) + "\n"


def best_known_in(source: Source) -> dict[str, float]:
    """From a CSV file with the columns `name` and `best_revenue`."""
    with located(source), content_of(source, ReadOptions()) as content:
        table = table_with(("bestrevenue",), content.lines())
        found = columns.assign(
            table.names if table else (), {"name": ("name", "instance"), "best": ("bestrevenue",)}
        )
        if table is None or len(found) < 2:
            raise InputError("it needs the columns name and best_revenue")
        cells = table.numbers([found["best"]], None)[found["best"]]
        revenues = table.each(cells, lambda cell: None if is_blank(cell) else as_amount(cell, "best_revenue"))
        if revenues.count(None) == len(revenues):
            raise InputError("it gives no best_revenue")
    rows = zip(table.column(found["name"]), revenues, strict=True)
    return {str(name).strip(): float(revenue) for name, revenue in rows if revenue is not None}
