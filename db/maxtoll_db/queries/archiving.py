"""A stored batch as an archive."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from msgspec import Raw
from sqlalchemy import Column, Connection, Table, select

from maxtoll.formats.writing import network_document
from maxtoll.jobs.archive import FORMAT, ArchivedJob, Manifest, zipped
from maxtoll.jobs.records import moment
from maxtoll.model.answer import TraceNode, to_json
from maxtoll.version import __version__
from maxtoll_db.bulk import among
from maxtoll_db.database import AnyRow
from maxtoll_db.queries.batches import find_batch
from maxtoll_db.queries.instances import InstanceCache
from maxtoll_db.queries.jobs import BRIEF_DOCUMENT, SHOWN, options_in, trips_json, whole_answer
from maxtoll_db.schema import rows
from maxtoll_db.schema.tables import attempts, jobs, progress, trace_nodes

PAGE = 200


def archive_of(connection: Connection, batch: int) -> Iterator[bytes]:
    """The connection must see one snapshot throughout."""
    found = find_batch(connection, batch)
    manifest = Manifest(FORMAT, __version__, found.name, found.priority, found.options, found.total)
    return zipped(manifest, *(part(connection, batch) for part in (_networks, _trips, _jobs)))


def _pages(connection: Connection, batch: int, *columns: Any) -> Iterator[list[AnyRow]]:
    query, after = (
        select(jobs.c.id.label("job"), *columns).where(jobs.c.batch_id == batch).order_by(jobs.c.id),
        0,
    )
    while page := list(connection.execute(query.where(jobs.c.id > after).limit(PAGE))):
        yield page
        after = page[-1].job


def _networks(connection: Connection, batch: int) -> Iterator[bytes]:
    cache, latest = InstanceCache(), None
    for page in _pages(connection, batch, jobs.c.network):
        cache.prefetch(connection, (row.network for row in page))
        for row in page:
            if latest != (latest := row.network):
                yield to_json(network_document(cache.network(connection, row.network)))


def _trips(connection: Connection, batch: int) -> Iterator[bytes]:
    listed = (row[1:] for page in _pages(connection, batch, jobs.c.trips, jobs.c.commodities) for row in page)
    for (digest, text), _ in groupby(listed):
        yield trips_json(connection, digest) if digest else text.encode()


def _jobs(connection: Connection, batch: int) -> Iterator[bytes]:
    numbers, latest = [0, 0], [None, None]
    for page in _pages(connection, batch, *SHOWN, *jobs.c["network", "trips", "commodities"], BRIEF_DOCUMENT):
        nodes = _by_job(connection, page, trace_nodes, trace_nodes.c.commodity, trace_nodes.c.node)
        steps, earlier = (_by_job(connection, page, table, table.c.id) for table in (progress, attempts))
        for row in page:
            keys = [row.network, row.trips or row.commodities]
            numbers, latest = (
                [n + (key != old) for n, key, old in zip(numbers, keys, latest, strict=True)],
                keys,
            )
            result = row.document or "null"
            if row.document and row.trips:
                result = whole_answer(connection, row.job, rows.read_answer(row.document)).to_json()
            yield to_json(
                ArchivedJob(
                    row.name,
                    numbers[0],
                    numbers[1],
                    rows.read_tags(row.tags),
                    options_in(row),
                    rows.read_tags(row.reading or "{}"),
                    row.state,
                    row.error,
                    row.worker,
                    row.attempts,
                    moment(row.started_at),
                    moment(row.finished_at),
                    Raw(result),
                    Raw(to_json([TraceNode(*rows.trace_fields(node)) for node in nodes[row.job]])),
                    list(map(rows.progress_of, steps[row.job])),
                    list(map(rows.attempt_of, earlier[row.job])),
                    rows.read_provenance(row.provenance),
                )
            )


def _by_job(
    connection: Connection, page: list[AnyRow], table: Table, *order: Column[Any]
) -> dict[int, list[AnyRow]]:
    found, query = (
        defaultdict[int, list[AnyRow]](list),
        select(table).where(among(table.c.job_id, [row.job for row in page])),
    )
    for row in connection.execute(query.order_by(table.c.job_id, *order)):
        found[row.job_id].append(row)
    return found
