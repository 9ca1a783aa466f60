"""What a format is given to read a file with, and where it says what it understood."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source
from maxtoll.formats.tabular.table import Table
from maxtoll.messages import Note
from maxtoll.model.instance import Commodity
from maxtoll.model.network import Network
from maxtoll.model.values import Node
from maxtoll.options import ReadOptions
from maxtoll.options.reading import CostUnit
from maxtoll.text import printable


@dataclass
class Understanding:
    """The choices that were made in reading one instance, in words. `left_out` counts links by the reason.

    `used` holds the columns of the links by what they gave, and `values` counts the values of each column
    that has few. `tested` lists those of the column that the toll rule tests, if it picked none.
    """

    format: str = ""
    file: str = ""
    cost: str = ""
    cost_unit: CostUnit | None = None
    toll_rule: str = ""
    zone_rule: str = ""
    trips: str = ""
    capacity: str = ""
    two_way: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    used: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, Counter[str]] = field(default_factory=dict)
    tested: str = ""
    warnings: tuple[Note, ...] = ()

    def use(self, role: str, table: Table, *positions: int | None) -> None:
        if names := [table.names[at] for at in positions if at is not None]:
            self.used[role] = list(dict.fromkeys([*self.used.get(role, ()), *names]))


@dataclass
class Reading:
    """The file in hand, and the user's options. `toll_arcs` and `nodes` are what those options name.

    While `inspecting`, a network may lack trips and toll arcs. One that is left `untolled` needs no toll
    arcs.
    """

    options: ReadOptions
    source: Source = field(default_factory=lambda: Source("", io.BytesIO))
    toll_arcs: Callable[[], Table | None] = lambda: None
    nodes: Callable[[], list[Table]] = list
    warnings: list[Note] = field(default_factory=list)
    inspecting: bool = False
    untolled: bool = False
    understood: Understanding = field(default_factory=Understanding)

    @property
    def stem(self) -> str:
        return stem_of(self.source)

    def beside(self, patterns: Iterable[str]) -> Source | None:
        return next(
            filter(None, (self.source.beside(each.replace("*", self.stem)) for each in patterns)), None
        )

    def place_in(self, place: str) -> str:
        """For a fault that may be told long after the file was read."""
        return ", ".join(filter(None, (printable(self.source.filename), place)))

    def warn(self, kind: str, text: str) -> None:
        self.warnings.append(Note.of(kind, text, self.source.label))


@dataclass
class Draft:
    """An instance as a file gives it. Options and files beside it may supply the commodities.

    Where a file holds several, `place` says which this is, and `default_name` tells them apart. A `spare`
    one is passed over where only one is wanted. `zone_nodes` lists the nodes of each zone that has an id.
    """

    network: Network
    commodities: Callable[[], list[Commodity]] | None = None
    name: object = None
    tags: Mapping[str, object] = field(default_factory=dict)
    place: str = ""
    default_name: str | None = None
    spare: bool = False
    zone_nodes: Mapping[Node, list[Node]] = field(default_factory=dict)


def stem_of(source: Source) -> str:
    """The name of the network in a file."""
    return re.sub(r"(?<=.)_net$", "", source.stem, flags=re.IGNORECASE)


def not_an_instance(cause: str) -> InputError:
    """The error for a file of another kind, as opposed to a faulty instance."""
    return InputError(cause, kind="not_an_instance")
