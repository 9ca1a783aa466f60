"""An answer and its parts. These values are also the JSON that is stored and printed."""

from collections.abc import Sequence
from decimal import Decimal
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

import msgspec
from msgspec import Struct

from maxtoll.messages import Note
from maxtoll.model.extended import Row
from maxtoll.model.instance import Instance, Tag
from maxtoll.model.routes import MANY_ROUTES, ManyRoutes, Route
from maxtoll.model.values import Node
from maxtoll.options import Options

Outcome = Literal["optimal", "feasible", "unbounded", "unreachable", "infeasible", "unsolved"]
# More time may change these.
OPEN_OUTCOMES = ("feasible", "unsolved")
Proof = Literal["bound", "enumeration", "milp"]
Reason = Literal["split", "bound met", "no toll arc"]
# JSON is read into a tuple. The solver and the database put ManyRoutes in the place of a very long one.
if TYPE_CHECKING:
    Routes = Sequence[Route]
else:
    Routes = tuple[Route, ...]


def _many_routes(routes: object) -> msgspec.Raw:
    if not isinstance(routes, ManyRoutes):
        raise NotImplementedError(f"{type(routes).__name__} has no JSON form")
    return msgspec.Raw(routes.to_json())


to_json = msgspec.json.Encoder(decimal_format="number", enc_hook=_many_routes).encode


class Toll(Row, frozen=True, gc=False, omit_defaults=True, rename={"tail": "from", "head": "to"}):
    """An open toll arc, with the demand that crosses it and what that pays."""

    arc: int
    tail: Node
    head: Node
    toll: Decimal
    traffic: Decimal
    revenue: Decimal
    link_id: Node | None = None
    road: str | None = None


class GroupRate(Row, frozen=True, gc=False):
    group: Node
    rate: Decimal


class TravellerClass(Row, frozen=True, gc=False):
    """The travellers who have one value of time. Those `diverted` take a longer way than with no tolls."""

    value_of_time: Decimal
    travellers: Decimal
    paying: Decimal
    mean_toll: float
    diverted: Decimal
    revenue: Decimal


class Equilibrium(Struct, frozen=True, gc=False):
    """The relative `gap` reached, and all the travellers' time: with these tolls, and with none.

    `beckmann` is Beckmann's objective, without the tolls.
    """

    gap: float
    total_time: float
    untolled_time: float
    beckmann: float


class BindingLimit(Row, frozen=True, gc=False, rename={"tail": "from", "head": "to"}):
    """`shadow_price` is about the revenue that room for one more traveller would bring, if that is known."""

    arc: int
    tail: Node
    head: Node
    max_traffic: Decimal
    traffic: Decimal
    shadow_price: float | None


class Pair(Struct, frozen=True, gc=False):
    origin: Node
    destination: Node


class Approximation(Struct, frozen=True, gc=False):
    """The paper's algorithm, unimproved. `toll_arcs` counts those of its starting paths.

    `alpha` is None where rules, limits or congestion leave it no guarantee.
    """

    revenue: Decimal
    alpha: Decimal | None
    toll_arcs: int
    calls: int


class Size(Struct, frozen=True, gc=False):
    nodes: int
    arcs: int
    toll_arcs: int
    commodities: int


class Timings(Struct, frozen=True, gc=False):
    """Seconds in the approximation, and in the search and proof that follow it. Each includes its check."""

    approximation: float
    improvement: float = 0.0

    @property
    def total(self) -> float:
        return self.approximation + self.improvement


class Subpath(Struct, frozen=True, gc=False):
    """The paper's v(i, j): a shortest toll-free path from toll arc i's head to toll arc j's tail.

    Toll arcs count from 1 along the node's path. 0 is the origin, and one past the last is the
    destination.
    """

    i: int
    j: int
    cost: Decimal
    arcs: tuple[int, ...]


class TraceNode(Struct, frozen=True, gc=False):
    """One call of ExploreDescendants. `revenue` (V) and `bound` (B) are for one traveller."""

    commodity: int
    node: int
    parent: int | None
    depth: int
    path: tuple[int, ...]
    toll_arcs: tuple[int, ...]
    tolls: tuple[Decimal, ...]
    revenue: Decimal
    bound: Decimal
    cover: tuple[Subpath, ...]
    reason: Reason
    won: bool


class Progress(Struct, frozen=True, gc=False):
    """The best revenue and bound that were known `seconds` into a job."""

    seconds: float
    revenue: Decimal
    upper_bound: Decimal


class RatioPoint(Struct, frozen=True, gc=False):
    """How a job's approximation did, for the plot of a batch."""

    job: int
    toll_arcs: int
    lp_over_app: float
    opt_over_app: float | None


class Evaluation(Struct, frozen=True):
    """What given tolls earn.

    Attributes:
        name: The instance's.
        revenue: What all the travellers pay.
        tolls: Each toll that was given, or that is paid at a cap, with its traffic and revenue.
        routes: The routes of each commodity that has any, each with its share of the demand.
        stranded: The pairs that have no open route under these tolls.
        skipped: How many commodities `skip_captive` left out.
        skipped_demand: How many travellers those were.
        classes: For each value of time, how many travellers pay, how much on average, and how many divert.
        equilibrium: Under congestion, its `gap`, `total_time`, `untolled_time` and `beckmann`.
        over_limit: The ids of the arcs whose traffic is past their `max_traffic`.
        notes: What else the reader should know, as sentences.
        note_details: The same as data.

    >>> import maxtoll
    >>> maxtoll.evaluate(maxtoll.generators.worked_example(), {7: 7}).routes[0].arcs
    (10, 7, 8)
    """

    name: str
    revenue: Decimal
    tolls: tuple[Toll, ...]
    routes: Routes
    stranded: tuple[Pair, ...]
    skipped: int = 0
    skipped_demand: Decimal = Decimal(0)
    classes: tuple[TravellerClass, ...] = ()
    equilibrium: Equilibrium | None = None
    over_limit: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    note_details: tuple[Note, ...] = ()


class Answer(Struct, frozen=True, kw_only=True):
    """The figures of a result. docs/results.md describes each field."""

    name: str
    outcome: Outcome | None = None
    proof: Proof | None = None
    revenue: Decimal | None = None
    upper_bound: Decimal | None = None
    lp_bound: Decimal | None = None
    gap: float | None = None
    ratio: float | None = None
    approximation: Approximation | None = None
    tolls: tuple[Toll, ...] = ()
    rates: tuple[GroupRate, ...] = ()
    classes: tuple[TravellerClass, ...] = ()
    routes: Routes = ()
    captive: tuple[Pair, ...] = ()
    skipped: int = 0
    skipped_demand: Decimal | None = None
    rounded_to: Decimal | None = None
    notes: tuple[str, ...] = ()
    note_details: tuple[Note, ...] = ()
    size: Size | None = None
    tags: dict[str, Tag] = {}
    options: Options | None = None
    timings: Timings | None = None
    version: str | None = None
    found_by: str | None = None
    bounded_by: str | None = None
    equilibrium: Equilibrium | None = None
    binding_limits: tuple[BindingLimit, ...] = ()

    @property
    def missed(self) -> bool:
        """Whether more revenue was found than the approximation earns."""
        return bool(self.approximation and self.revenue and self.approximation.revenue < self.revenue)

    @property
    def found_ratio(self) -> float | None:
        """The approximation's share of the best revenue found. It is the `ratio` where that is proved."""
        if self.ratio is not None or not self.approximation or self.revenue is None:
            return self.ratio
        return float(self.approximation.revenue / self.revenue) if self.revenue else 1.0

    @property
    def is_large(self) -> bool:
        """Whether its routes are too many to store at each improvement, or to read for a summary."""
        return self.size is not None and self.size.commodities > MANY_ROUTES

    @property
    def lacks_routes(self) -> bool:
        return self.is_large and self.revenue is not None and not self.routes

    @property
    def _is_from_1_0(self) -> bool:
        """Whether version 1.0 or an earlier one gave it."""
        return (self.version or "0.").startswith(("0.", "1.0."))

    def answer_fields(self) -> dict[str, Any]:
        return dict(zip(Answer.__struct_fields__, _answer_values(self), strict=True))

    def to_json(self) -> str:
        """JSON whose numbers are exact decimals."""
        return to_json(self).decode()


_answer_values = attrgetter(*Answer.__struct_fields__)


class Solution(Answer, frozen=True, kw_only=True):
    """An answer with its instance, its recursion trace and its history: all that a picture needs."""

    instance: Instance
    trace: tuple[TraceNode, ...] = ()
    history: tuple[Progress, ...] = ()

    def to_json(self) -> str:
        return to_json(self.answer_fields()).decode()
