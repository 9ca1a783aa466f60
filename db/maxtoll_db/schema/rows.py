"""Between the library's values and the rows that hold them."""

from decimal import Decimal
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, literal_column

from maxtoll.model.instance import Commodity, Instance, Tag
from maxtoll.model.network import Network
from maxtoll.model.numbers import plain
from maxtoll.options import Options
from maxtoll.results import Answer, Progress, Subpath, TraceNode, to_json
from maxtoll_db.database import AnyRow
from maxtoll_db.records import State
from maxtoll_db.schema.tables import jobs

read_options = msgspec.json.Decoder(Options).decode
read_answer = msgspec.json.Decoder(Answer).decode
read_tags = msgspec.json.Decoder(dict[str, Tag]).decode
_read_commodities = msgspec.json.Decoder(tuple[Commodity, ...]).decode
_read_arcs = msgspec.json.Decoder(tuple[int, ...]).decode
_read_tolls = msgspec.json.Decoder(tuple[Decimal, ...]).decode
_read_cover = msgspec.json.Decoder(tuple[Subpath, ...]).decode

FIGURES = (
    "outcome", "proof", "missed", "revenue", "upper_bound", "lp_bound",
    "approximation", "alpha", "ratio", "gap", "seconds",
)  # fmt: skip


def in_state(state: State) -> ColumnElement[bool]:
    """With the state written into the SQL, since a partial index cannot match a parameter."""
    return jobs.c.state == literal_column(f"'{_STATES[state]}'")


_STATES = {state: state for state in ("queued", "running", "done", "failed", "cancelled")}


def as_json(value: object) -> str:
    return to_json(value).decode()


def instance_of(row: AnyRow, network: Network) -> Instance:
    return Instance._trusted(network, _read_commodities(row.commodities), row.name, read_tags(row.tags))


def figures_of(answer: Answer) -> dict[str, Any]:
    """The FIGURES columns of a job."""
    first = answer.approximation
    return {
        "outcome": answer.outcome,
        "proof": answer.proof,
        "missed": answer.missed,
        "revenue": _float(answer.revenue),
        "upper_bound": _float(answer.upper_bound),
        "lp_bound": _float(answer.lp_bound),
        "approximation": first and float(first.revenue),
        "alpha": first and float(first.alpha),
        "ratio": answer.ratio,
        "gap": answer.gap,
        "seconds": answer.timings and answer.timings.total,
    }


def _float(value: Decimal | None) -> float | None:
    return None if value is None else float(value)


def trace_row(job: int, node: TraceNode) -> dict[str, Any]:
    return {
        "job_id": job,
        "commodity": node.commodity,
        "node": node.node,
        "parent": node.parent,
        "depth": node.depth,
        "path": as_json(node.path),
        "toll_arcs": as_json(node.toll_arcs),
        "tolls": as_json(node.tolls),
        "revenue": float(node.revenue),
        "bound": float(node.bound),
        "exact_revenue": plain(node.revenue),
        "exact_bound": plain(node.bound),
        "cover": as_json(node.cover),
        "reason": node.reason,
        "won": node.won,
    }


def trace_fields(row: AnyRow) -> tuple[Any, ...]:
    """The fields of a TraceNode, in order."""
    return (
        row.commodity, row.node, row.parent, row.depth, _read_arcs(row.path),
        _read_arcs(row.toll_arcs), _read_tolls(row.tolls), Decimal(row.exact_revenue),
        Decimal(row.exact_bound), _read_cover(row.cover), row.reason, row.won,
    )  # fmt: skip


def progress_row(job: int, step: Progress) -> dict[str, Any]:
    return {
        "job_id": job,
        "seconds": step.seconds,
        "revenue": float(step.revenue),
        "upper_bound": float(step.upper_bound),
        "exact_revenue": plain(step.revenue),
        "exact_upper_bound": plain(step.upper_bound),
    }
