"""What a user can say about how files are to be read."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source, source_at
from maxtoll.formats.files.text import require_encoding
from maxtoll.formats.tabular.columns import Condition
from maxtoll.model.values import Node, as_amount, as_node, shown


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the command line's option of the same name."""

    demand: Source | None = None
    origin: Node | None = None
    destination: Node | None = None
    toll_where: str | None = None
    toll_arcs: Source | None = None
    cost_column: str | None = None
    max_toll: Decimal | float | str | None = None
    infinite_cost: Literal["closed", "free"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if (self.origin is None) != (self.destination is None):
            raise InputError("--origin and --destination go together; give both")
        if self.origin is not None:
            as_node(self.origin, "--origin")
            as_node(self.destination, "--destination")
            if self.demand:
                raise InputError("give either --demand, or --origin and --destination")
        if self.toll_where is not None:
            Condition.parse(self.toll_where)
            if self.toll_arcs:
                raise InputError("give either --toll-where or --toll-arcs")
        if self.max_toll is not None:
            as_amount(self.max_toll, "--max-toll")
        if self.infinite_cost not in (None, "closed", "free"):
            raise InputError(f"{shown(self.infinite_cost)} is not closed or free", "--infinite-cost")
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"{shown(self.decimal)} is not point or comma", "--decimal")
        if self.encoding is not None:
            require_encoding(self.encoding)

    @classmethod
    def with_paths(cls, **options: Any) -> "ReadOptions":
        """From keywords in which `demand` and `toll_arcs` are paths."""
        for key in ("demand", "toll_arcs"):
            if options.get(key) is not None:
                options[key] = source_at(options[key])
        return cls(**options)

    @property
    def reshapes_arcs(self) -> bool:
        """Whether an option picks among an arc's columns, so that they must be read as a table."""
        return bool(self.toll_where or self.toll_arcs or self.cost_column or self.infinite_cost)
