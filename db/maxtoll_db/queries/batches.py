"""Batches and their tallies."""

from sqlalchemy import ColumnElement, Connection, select

from maxtoll.errors import NotFoundError
from maxtoll.jobs.records import LARGEST_ID, Batch, Counts, Summary, moment
from maxtoll.text import as_text
from maxtoll_db.database import AnyRow
from maxtoll_db.schema.rows import read_options
from maxtoll_db.schema.tables import batches


def find_batch(connection: Connection, batch: int) -> Batch:
    query = select(batches).where(batches.c.ready, batches.c.id == batch)
    row = connection.execute(query).first() if 0 < batch <= LARGEST_ID else None
    if row is None:
        raise NotFoundError(f"there is no batch {batch}")
    return _batch(row)


def visible(owner: str | None) -> ColumnElement[bool]:
    return (
        batches.c.ready if owner is None else batches.c.ready & (batches.c.owner == as_text(owner, "owner"))
    )


def latest_batches(
    connection: Connection, limit: int, before: int | None = None, owner: str | None = None
) -> list[Batch]:
    query = select(batches).where(visible(owner), *([batches.c.id < before] if before else []))
    return [_batch(row) for row in connection.execute(query.order_by(batches.c.id.desc()).limit(limit))]


def unfinished_batches(connection: Connection, owner: str | None = None) -> list[Batch]:
    query = select(batches).where(visible(owner), batches.c.finished_at.is_(None)).order_by(batches.c.id)
    return [_batch(row) for row in connection.execute(query)]


def _batch(row: AnyRow) -> Batch:
    states = (row.queued_approx + row.queued_exact, row.running, row.done, row.failed, row.cancelled)
    summary = Summary(
        row.optimal,
        row.feasible,
        row.unbounded,
        row.unreachable,
        row.missed,
        row.ratio_sum / row.rated if row.rated else None,
        row.worst_ratio,
        row.revenue_sum,
        row.lp_bound_sum,
        row.infeasible,
        row.unsolved,
    )
    return Batch(
        row.id, row.name, row.priority, sum(states), Counts(*states), summary,
        read_options(row.options), moment(row.created_at), moment(row.finished_at), row.owner, row.imported,
    )  # fmt: skip
