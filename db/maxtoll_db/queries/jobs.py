"""Jobs, filtered and sorted: a page at a time, or all as a stream."""

import base64
import zlib
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import msgspec
from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, func, or_, select

from maxtoll.errors import InputError, NotFoundError
from maxtoll.jobs.records import LARGEST_ID, History, Job, JobTraceNode, Page, Selection, moment
from maxtoll.jobs.sweeps import as_tag, pairs_in
from maxtoll.model.instance import as_tags
from maxtoll.options.solving import Options
from maxtoll_db.database import AnyRow, AnySelect
from maxtoll_db.queries.batches import find_batch
from maxtoll_db.schema import rows
from maxtoll_db.schema.documents import SUMMARY_ROUTES, A, read_large, with_routes
from maxtoll_db.schema.tables import (
    INDEXED,
    attempts,
    batches,
    jobs,
    progress,
    results,
    summaries,
    trace_nodes,
    trip_sets,
)

_read_job = msgspec.json.Decoder(Job).decode
OF_THE_BATCH = {
    name: select(batches.c[name]).where(batches.c.id == jobs.c.batch_id).correlate(jobs).scalar_subquery()
    for name in ("options", "owner")
}
OPTION_COLUMNS = *jobs.c["options", "time_limit"], OF_THE_BATCH["options"].label("batch_options")
SHOWN = (
    *jobs.c["id", "batch_id", "name", "tags", "state", "error", "worker", "attempts"],
    *jobs.c["started_at", "finished_at", "reading", "provenance", "imported"],
    OF_THE_BATCH["owner"].label("owner"),
    *OPTION_COLUMNS,
)
_read_options = lru_cache(1024)(rows.read_options)
# As subqueries, the documents are fetched only for the rows that come through the sort and the limit.
_SUMMARY = (
    select(summaries.c.document).where(summaries.c.job_id == jobs.c.id).correlate(jobs).scalar_subquery()
)
_WHOLE = select(results.c.document).where(results.c.job_id == jobs.c.id).correlate(jobs).scalar_subquery()
BRIEF_DOCUMENT = func.coalesce(_SUMMARY, _WHOLE).label("document")
# Rows in memory at once. A result with thousands of routes can take a megabyte.
STREAM_ROWS = 200


def batch_of(connection: Connection, job: int) -> int:
    query = select(batches.c.id).join_from(jobs, batches).where(jobs.c.id == job, batches.c.ready)
    batch = connection.scalar(query) if 0 < job <= LARGEST_ID else None
    if batch is None:
        raise NotFoundError(f"there is no job {job}")
    return int(batch)


def options_in(row: AnyRow) -> Options:
    """The batch's, unless a sweep or a retry gave the job its own. The row has the OPTION_COLUMNS."""
    options = _read_options(row.options or row.batch_options)
    return replace(options, time_limit=row.time_limit) if row.time_limit else options


def trips_json(connection: Connection, digest: str) -> bytes:
    data = connection.scalar(select(trip_sets.c.data).where(trip_sets.c.digest == digest))
    if data is None:
        raise NotFoundError("its trips have been deleted")
    return zlib.decompress(data)


def _has_tag(connection: Connection, key: str, text: str) -> ColumnElement[bool]:
    """Tags are JSON with no spaces. Quotation marks are escaped inside its strings, so none can match."""
    find = func.instr if connection.dialect.name == "sqlite" else func.strpos
    values = [
        text,
        as_tags({key: as_tag(text)})[key],
        *([text.lower() == "true"] * (text.lower() in ("true", "false"))),
    ]
    members = {rows.as_json({key: value})[1:-1] for value in values}
    return or_(
        *(
            find(jobs.c.tags, f"{before}{member}{after}") > 0
            for member in sorted(members)
            for before in "{,"
            for after in ",}"
        )
    )


def conditions(connection: Connection, selection: Selection) -> list[ColumnElement[bool]]:
    """Raises NotFoundError if the selection names a batch or a job that is not there."""
    found: list[ColumnElement[bool]] = []
    if selection.job is not None:
        batch_of(connection, selection.job)
        found.append(jobs.c.id == selection.job)
    if selection.batch is not None:
        found.append(jobs.c.batch_id == find_batch(connection, selection.batch).id)
    elif selection.job is None:
        found.append(jobs.c.batch_id.not_in(select(batches.c.id).where(~batches.c.ready)))
    if selection.state:
        found.append(rows.in_state(selection.state))
    if selection.outcome:
        found.append(jobs.c.outcome == selection.outcome)
    if selection.missed:
        found.append(jobs.c.missed.is_(True))
    if selection.owner:
        found.append(jobs.c.batch_id.in_(select(batches.c.id).where(batches.c.owner == selection.owner)))
    found += [_has_tag(connection, *pair) for pair in pairs_in(selection.tag, "tag", "KEY=VALUE")]
    if selection.name:
        pattern = selection.name if {"*", "?"} & set(selection.name) else f"*{selection.name}*"
        escapes = str.maketrans({"*": "%", "?": "_", "%": "/%", "_": "/_", "/": "//"})
        found.append(jobs.c.name.ilike(pattern.translate(escapes), escape="/"))
    return found


def _sort_column(selection: Selection) -> str:
    """A job with no proof is ranked by the approximation's share of the best revenue found."""
    name = selection.sort.removeprefix("-")
    return "found_ratio" if name == "ratio" else name


def _ordering(selection: Selection) -> tuple[ColumnElement[Any], bool]:
    """The sort key, on which jobs that lack the figure come last, and whether it descends."""
    name, descending = _sort_column(selection), selection.sort.startswith("-")
    if name in ("job", "name", "state", "toll_arcs"):
        return jobs.c["id" if name == "job" else name], descending
    last = ("" if descending else "zzz") if name == "outcome" else (-1e300 if descending else 1e300)
    return func.coalesce(jobs.c[name], last), descending


def _sorted(connection: Connection, selection: Selection, *columns: Any) -> AnySelect:
    key, descending = _ordering(selection)
    order = [key.desc() if descending else key] + ([] if key is jobs.c.id else [jobs.c.id])
    return select(*columns).where(*conditions(connection, selection)).order_by(*order)


def _keys_after(connection: Connection, selection: Selection, limit: int, cursor: str | None) -> list[AnyRow]:
    """Ids and sort keys. Where an index holds the jobs that have the figure, the others follow separately."""
    key, descending = _ordering(selection)
    after, name = _read_cursor(cursor, key) if cursor is not None else None, _sort_column(selection)
    chosen = select(jobs.c.id, key.label("key")).where(*conditions(connection, selection))
    parts = [(chosen, key)]
    if name in INDEXED and selection.batch is not None:
        figure = jobs.c[name]
        parts = [(chosen.where(figure.is_not(None)), figure), (chosen.where(figure.is_(None)), key)]
    found: list[AnyRow] = []
    for query, order in parts:
        if after:
            beyond, reached = (
                (order < after[0], order <= after[0]) if descending else (order > after[0], order >= after[0])
            )
            query = (
                query.where(beyond)
                if order is jobs.c.id
                else query.where(reached, beyond | (jobs.c.id > after[1]))
            )
        first = [] if len(parts) == 2 and order is key else [order.desc() if descending else order]
        if len(found) < limit:
            found += connection.execute(
                query.order_by(*first, *[jobs.c.id] * (order is not jobs.c.id)).limit(limit - len(found))
            )
    return found


def page_of_jobs(connection: Connection, selection: Selection, limit: int, cursor: str | None = None) -> Page:
    found = _keys_after(connection, selection, limit + 1, cursor)
    ids = [row.id for row in found[:limit]]
    by_id = {
        row.id: _job(connection, selection, row)
        for row in connection.execute(select(*SHOWN, BRIEF_DOCUMENT).where(jobs.c.id.in_(ids)))
    }
    following = None
    if len(found) > limit:
        last = found[limit - 1]
        following = base64.urlsafe_b64encode(msgspec.json.encode([last.key, last.id])).decode().rstrip("=")
    return Page([by_id[job] for job in ids if job in by_id], following)


def _read_cursor(cursor: str, key: ColumnElement[Any]) -> tuple[Any, int]:
    try:
        kind = tuple[key.type.python_type, int]  # type: ignore[name-defined]
        value, job = msgspec.json.decode(base64.urlsafe_b64decode(cursor + "=="), type=kind)
        if not 0 <= job <= LARGEST_ID or (
            isinstance(value, int) and not 0 <= value <= (LARGEST_ID if key is jobs.c.id else 2**31 - 1)
        ):
            raise ValueError
        return (value.replace("\0", "") if isinstance(value, str) else value), job
    except (ValueError, msgspec.MsgspecError):
        raise InputError("it is not a cursor from a page with this sort", "cursor") from None


def stream(connection: Connection, query: AnySelect) -> Iterator[AnyRow]:
    with connection.execute(query.execution_options(yield_per=STREAM_ROWS)) as result:
        yield from result


def stream_jobs(connection: Connection, selection: Selection) -> Iterator[Job]:
    query = _sorted(connection, selection, *SHOWN, BRIEF_DOCUMENT)
    return (_job(connection, selection, row) for row in stream(connection, query))


def stream_trace(
    connection: Connection, selection: Selection, commodity: int | None
) -> Iterator[JobTraceNode]:
    query = _sorted(connection, selection, trace_nodes, jobs.c.name).join_from(jobs, trace_nodes)
    if commodity is not None:
        query = query.where(trace_nodes.c.commodity == commodity)
    for row in stream(connection, query.order_by(trace_nodes.c.commodity, trace_nodes.c.node)):
        yield JobTraceNode(*rows.trace_fields(row), job=row.job_id, name=row.name)  # type: ignore[misc]


def traced(connection: Connection, job: int, preferred: Sequence[int]) -> list[int]:
    """Those of these commodities that have a trace, or else one other that has, if any."""
    query = select(trace_nodes.c.commodity).where(trace_nodes.c.job_id == job)
    found = set(
        connection.scalars(query.where(trace_nodes.c.commodity.in_(preferred), trace_nodes.c.node == 0))
    )
    return [each for each in preferred if each in found] or list(connection.scalars(query.limit(1)))


def whole_answer(connection: Connection, job: int, brief: A) -> A:
    """The answer with all the routes that are stored, given what BRIEF_DOCUMENT holds."""
    if not (brief.is_large and brief.routes) or len(brief.routes) > SUMMARY_ROUTES:
        return brief
    query = select(summaries.c.routes, jobs.c.trips).join_from(summaries, jobs).where(jobs.c.id == job)
    if (packed := connection.execute(query).first()) and packed.routes:
        return with_routes(brief, packed.routes, rows.commodities_in(trips_json(connection, packed.trips)))
    document = connection.scalar(select(results.c.document).where(results.c.job_id == job))
    return read_large(document, type(brief)) if document else brief


def stored_traffic(connection: Connection, job: int) -> list[float] | None:
    """The traffic on each arc, if the job's result is large. It is empty until the job has its routes."""
    text = connection.scalar(select(summaries.c.traffic).where(summaries.c.job_id == job))
    return None if text is None else msgspec.json.decode(text, type=list[float])


def _job(connection: Connection, selection: Selection, row: AnyRow) -> Job:
    (
        job,
        batch,
        name,
        tags,
        state,
        error,
        worker,
        tries,
        started_at,
        finished_at,
        reading,
        provenance,
        imported,
        owner,
        *_,
    ) = row
    answer = (
        _read_job(row.document)
        if row.document
        else Job(name=name, tags=rows.read_tags(tags), options=options_in(row))
    )
    return replace(
        answer if selection.brief else whole_answer(connection, job, answer),
        job=job,
        batch=batch,
        state=state,
        error=error,
        worker=worker,
        attempts=tries + (state == "running"),
        started_at=moment(started_at),
        finished_at=moment(finished_at),
        reading=rows.read_tags(reading) if reading else {},
        owner=owner,
        imported=bool(imported),
    ).read_as(rows.read_provenance(provenance))


def history_of(connection: Connection, job: int) -> History:
    batch_of(connection, job)
    steps = connection.execute(select(progress).where(progress.c.job_id == job).order_by(progress.c.id)).all()
    ended = connection.execute(select(attempts).where(attempts.c.job_id == job).order_by(attempts.c.id))
    return History(list(map(rows.progress_of, steps)), list(map(rows.attempt_of, ended)))
