"""Between the library's values and the rows that hold them."""

from decimal import Decimal
from functools import lru_cache
from itertools import starmap
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, literal_column

from maxtoll.jobs.provenance import Provenance
from maxtoll.jobs.records import Attempt, State, moment
from maxtoll.model.answer import Answer, Progress, Subpath, TraceNode, to_json
from maxtoll.model.instance import Commodity, Instance, Tag
from maxtoll.model.numbers import ONE
from maxtoll.model.values import Node
from maxtoll.options import Options
from maxtoll_db.database import AnyRow
from maxtoll_db.schema.tables import jobs, progress, trace_nodes

read_options = msgspec.json.Decoder(Options).decode
read_answer = msgspec.json.Decoder(Answer).decode
read_tags = msgspec.json.Decoder(dict[str, Tag]).decode
_read_arcs = msgspec.json.Decoder(tuple[int, ...]).decode
_read_tolls = msgspec.json.Decoder(tuple[Decimal, ...]).decode
_read_cover = msgspec.json.Decoder(tuple[Subpath, ...]).decode


class _StoredCommodity(NamedTuple):
    origin: Node
    destination: Node
    demand: Decimal
    value_of_time: Decimal = ONE


_read_commodities = msgspec.json.Decoder(list[_StoredCommodity]).decode


def commodities_in(text: str | bytes) -> tuple[Commodity, ...]:
    return tuple(starmap(Commodity, _read_commodities(text)))


def commodities_json(instance: Instance) -> str:
    commodities = instance.commodities
    return as_json(
        [(*each, each.value_of_time) for each in commodities] if instance.has_classes else commodities
    )


TRACE_COLUMNS = tuple(trace_nodes.c.keys())
PROGRESS_COLUMNS = tuple(progress.c.keys())[1:]


class Figures(NamedTuple):
    """The columns of `jobs` that repeat a result's figures."""

    outcome: str | None
    proof: str | None
    missed: bool
    revenue: float | None
    upper_bound: float | None
    lp_bound: float | None
    approximation: float | None
    alpha: float | None
    ratio: float | None
    gap: float | None
    seconds: float | None
    total_time: float | None
    equilibrium_gap: float | None
    found_ratio: float | None


def in_state(state: State) -> ColumnElement[bool]:
    """With the state written into the SQL, since a partial index cannot match a parameter."""
    return jobs.c.state == literal_column(f"'{_STATES[state]}'")


_STATES = {state: state for state in ("queued", "running", "done", "failed", "cancelled")}


@lru_cache(64)
def read_provenance(text: str | None) -> Provenance | None:
    return msgspec.json.decode(text, type=Provenance) if text else None


def as_json(value: object) -> str:
    return to_json(value).decode()


def figures_of(answer: Answer) -> Figures:
    first, found = answer.approximation, answer.equilibrium
    return Figures(
        answer.outcome, answer.proof, answer.missed,
        _float(answer.revenue), _float(answer.upper_bound), _float(answer.lp_bound),
        float(first.revenue) if first else None, float(first.alpha) if first and first.alpha else None,
        answer.ratio, answer.gap, answer.timings.total if answer.timings else None,
        found.total_time if found else None, found.gap if found else None, answer.found_ratio,
    )  # fmt: skip


def _float(value: Decimal | None) -> float | None:
    return None if value is None else float(value)


def trace_row(node: TraceNode) -> tuple[Any, ...]:
    """The TRACE_COLUMNS after the job's id."""
    return (
        node.commodity, node.node, node.parent, node.depth,
        to_json(node.path).decode(), to_json(node.toll_arcs).decode(), to_json(node.tolls).decode(),
        float(node.revenue), float(node.bound), str(node.revenue), str(node.bound),
        to_json(node.cover).decode(), node.reason, node.won,
    )  # fmt: skip


def trace_fields(row: AnyRow) -> tuple[Any, ...]:
    """The fields of a TraceNode, in order."""
    (
        _,
        commodity,
        node,
        parent,
        depth,
        path,
        toll_arcs,
        tolls,
        _,
        _,
        revenue,
        bound,
        cover,
        reason,
        won,
        *_,
    ) = row
    return (
        commodity, node, parent, depth, _read_arcs(path), _read_arcs(toll_arcs), _read_tolls(tolls),
        Decimal(revenue), Decimal(bound), _read_cover(cover), reason, won,
    )  # fmt: skip


def progress_row(job: int, step: Progress) -> tuple[Any, ...]:
    """The PROGRESS_COLUMNS."""
    figures = step.revenue, step.upper_bound
    return job, float(step.seconds), *map(float, figures), *map(str, figures)


def progress_of(row: AnyRow) -> Progress:
    return Progress(row.seconds, Decimal(row.exact_revenue), Decimal(row.exact_upper_bound))


def attempt_of(row: AnyRow) -> Attempt:
    return Attempt(
        row.queue, row.worker, moment(row.started_at), moment(row.ended_at), row.outcome, row.cause
    )
