"""Storing a batch, whole or not at all.

The jobs are committed in chunks, which keeps SQLite's one write lock free for the workers, under a batch that
stays hidden until the last is in. Workers may approximate its jobs meanwhile. If a later instance is faulty,
the batch is removed with all that work, and nobody has seen it.
"""

import pickle
import tempfile
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from hashlib import blake2b
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import asdict
from sqlalchemy import Connection, exc, insert, select, update

from maxtoll.errors import InputError, MaxtollError, ServiceError
from maxtoll.jobs.sweeps import Task
from maxtoll.model.network import digest_of
from maxtoll.options import BatchOptions, Options
from maxtoll_db.bulk import insert_rows, update_rows
from maxtoll_db.database import AnyRow, Database, Now
from maxtoll_db.schema.rows import Figures, as_json, commodities_json
from maxtoll_db.schema.tables import attempts, batches, jobs, networks, trip_sets
from maxtoll_db.transitions.deleting import purge
from maxtoll_db.transitions.reporting import Report, write_results
from maxtoll_db.transitions.tallies import recount

CHUNK_JOBS = 5000
CHUNK_BYTES = 16 * 2**20
_FIRST_OPTIONS, _FIRST_BATCH_OPTIONS = 7, 5
_COLUMNS = (
    "batch_id",
    "name",
    "network",
    "commodities",
    "tags",
    "toll_arcs",
    "options",
    "reading",
    "provenance",
    "trips",
)
ENDING_COLUMNS = ("state", "queue", "error", "worker", "attempts", "started_at", "finished_at", "imported")
# Commodities that take more bytes than this are stored once for all the jobs that have them.
SHARED_FROM_BYTES = 2000


class KeyReusedError(InputError):
    """An idempotency key came again, with other content."""

    kind = "key_reused"


class Stored(NamedTuple):
    batch: int
    total: int
    repeated: bool


class Ending(NamedTuple):
    """What had become of a job that is imported. `values` are its ENDING_COLUMNS."""

    report: Report
    values: tuple[Any, ...]
    attempts: list[tuple[Any, ...]]


@dataclass
class _Chunk:
    """`settings` holds each job's own options, reading and provenance."""

    networks: dict[str, bytes] = field(default_factory=dict)
    jobs: list[tuple[str, str, str, str, int]] = field(default_factory=list)
    settings: list[tuple[str | None, ...]] = field(default_factory=list)
    endings: list[Ending] = field(default_factory=list)


def store_batch(
    database: Database,
    tasks: Iterable[tuple[Task, Ending | None]],
    options: Options,
    batching: BatchOptions,
    owner: str | None,
    on_stored: Callable[[int, int | None], None] | None = None,
    *,
    may_pause: bool = False,
) -> Stored:
    """Every task has an ending, or none has. `on_stored` is told how many jobs are in, and of how many.

    Tasks that `may_pause`, as on a pipe, are all read first, since a batch that stalls is cleared away.
    """
    digest, total, stored = blake2b(_settings(options, batching).encode(), digest_size=16), 0, 0
    # Each owner has keys of their own. No key can hold a line break.
    key = "\n".join(filter(None, [owner, batching.idempotency_key])) if batching.idempotency_key else None

    def read() -> Iterator[_Chunk]:
        nonlocal total
        for chunk in _chunks(tasks, options):
            digest.update(msgspec.msgpack.encode([chunk.networks, chunk.jobs]))
            digest.update(
                msgspec.msgpack.encode(chunk.settings) if batching.start or batching.same_options else b""
            )
            total += len(chunk.jobs)
            yield chunk

    def repeated(earlier: AnyRow) -> Stored:
        if earlier.fingerprint != digest.hexdigest():
            raise KeyReusedError(
                f"batch {earlier.id} was submitted with this key and other content", "Idempotency-Key"
            )
        return Stored(earlier.id, total, True)

    if key and (earlier := database.read(partial(_earlier, key))):
        deque(read(), 0)
        return repeated(earlier)
    chunks = _spooled(read()) if may_pause else read()
    if (chunk := next(chunks, None)) is None:
        raise InputError("there is no valid instance to submit")
    batch = database.write(partial(_open_batch, options, batching, owner, bool(chunk.endings)))
    try:
        while chunk:
            database.write(partial(_add, batch, chunk))
            stored += len(chunk.jobs)
            if on_stored:
                on_stored(stored, total if may_pause else None)
            chunk = next(chunks, None)
        database.write(partial(_reveal, batch, key, digest.hexdigest()))
    except BaseException as error:
        with suppress(MaxtollError):  # If the database is down, a worker's sweep clears up later.
            purge(database, batch)
        if key and isinstance(error, exc.IntegrityError) and (twin := database.read(partial(_earlier, key))):
            return repeated(twin)
        raise
    return Stored(batch, total, False)


def _spooled(chunks: Iterable[_Chunk]) -> Iterator[_Chunk]:
    with tempfile.TemporaryFile() as spool:
        for chunk in chunks:
            pickle.dump(chunk, spool)
        end, _ = spool.tell(), spool.seek(0)
        while spool.tell() < end:
            yield pickle.load(spool)


def _settings(options: Options, batching: BatchOptions) -> str:
    """Options newer than format 1 count only where they are set, so that its stored keys still match."""
    usual, chosen = asdict(Options()), list(asdict(options).items())
    later = [(name, value) for name, value in chosen[_FIRST_OPTIONS:] if value != usual[name]]
    return as_json(
        [dict(chosen[:_FIRST_OPTIONS] + later), dict(list(asdict(batching).items())[:_FIRST_BATCH_OPTIONS])]
    )


def _chunks(tasks: Iterable[tuple[Task, Ending | None]], usual: Options) -> Iterator[_Chunk]:
    chunk, size, network, digest, listed, commodities = _Chunk(), 0, None, "", None, ""
    for (instance, options, reading, provenance), ending in tasks:
        if instance.network is not network:
            network, data = instance.network, instance.network.to_bytes()
            digest = digest_of(data)
            chunk.networks[digest] = data
            size += len(data)
        if instance.commodities is not listed:
            listed, commodities = instance.commodities, commodities_json(instance)
        tags = as_json(dict(instance.tags))
        chunk.jobs.append((instance.name, digest, commodities, tags, instance.network.toll_arc_count))
        chunk.settings.append(
            (
                None if options is usual else as_json(options),
                as_json(reading) if reading else None,
                as_json(provenance) if provenance else None,
            )
        )
        size += len(commodities)
        if ending:
            chunk.endings.append(ending)
            size += ending.report.size
        if len(chunk.jobs) == CHUNK_JOBS or size > CHUNK_BYTES:
            yield chunk
            chunk, size = _Chunk(), 0
    if chunk.jobs:
        yield chunk


def _earlier(key: str, connection: Connection) -> AnyRow | None:
    query = select(batches.c.id, batches.c.fingerprint).where(batches.c.idempotency_key == key)
    return connection.execute(query).first()


def _open_batch(
    options: Options, batching: BatchOptions, owner: str | None, imported: bool, connection: Connection
) -> int:
    statement = insert(batches).values(
        name=batching.name or "batch",
        priority=batching.priority,
        options=as_json(options),
        ready=False,
        owner=owner,
        imported=imported,
        fingerprint="",
        created_at=Now(),
        queued_at=Now(),
        touched_at=Now(),
    )
    return int(connection.execute(statement.returning(batches.c.id)).scalar_one())


def _touch(connection: Connection, batch: int, **values: object) -> None:
    """Show that the submission is alive, unless a sweep has already given it up for dead."""
    alive = update(batches).where(batches.c.id == batch, batches.c.queued_at > 0)
    if not connection.execute(alive.values(touched_at=Now(), queued_at=Now(), **values)).rowcount:
        raise ServiceError("the submission stalled for so long that it was cleared away; submit again")


def _add(batch: int, chunk: _Chunk, connection: Connection) -> None:
    # In order, so that two submissions cannot deadlock over the networks that they share.
    insert_rows(connection, networks, ("digest", "data"), sorted(chunk.networks.items()), "DO NOTHING")
    shared = {
        text: digest_of(data)
        for text in {job[2] for job in chunk.jobs}
        if len(data := text.encode()) > SHARED_FROM_BYTES
    }
    known = (
        set(connection.scalars(select(trip_sets.c.digest).where(trip_sets.c.digest.in_(shared.values()))))
        if shared
        else ()
    )
    fresh = sorted(
        (digest, zlib.compress(text.encode())) for text, digest in shared.items() if digest not in known
    )
    insert_rows(connection, trip_sets, ("digest", "data"), fresh, "DO NOTHING")
    values = [
        (batch, name, network, "" if trips in shared else trips, tags, toll_arcs, *own, shared.get(trips))
        for (name, network, trips, tags, toll_arcs), own in zip(chunk.jobs, chunk.settings, strict=True)
    ]
    insert_rows(connection, jobs, _COLUMNS, values)
    if chunk.endings:
        _add_endings(connection, batch, chunk.endings)
    _touch(connection, batch, queued_approx=batches.c.queued_approx + len(chunk.jobs) - len(chunk.endings))


def _add_endings(connection: Connection, batch: int, endings: list[Ending]) -> None:
    """For the jobs that were added last."""
    latest = (
        select(jobs.c.id)
        .where(jobs.c.batch_id.between(batch, batch))
        .order_by(jobs.c.batch_id.desc(), jobs.c.id.desc())
    )
    for ending, job in zip(
        reversed(endings), connection.scalars(latest.limit(len(endings))).all(), strict=True
    ):
        ending.report.job = job
    write_results(connection, [each.report for each in endings])
    blank = [None] * len(Figures._fields)
    values = [(*each.values, *(each.report.figures or blank), each.report.job) for each in endings]
    update_rows(connection, jobs, (*ENDING_COLUMNS, *Figures._fields), values)
    earlier = [(each.report.job, *attempt) for each in endings for attempt in each.attempts]
    insert_rows(connection, attempts, attempts.c.keys()[1:], earlier)


def _reveal(batch: int, key: str | None, fingerprint: str, connection: Connection) -> None:
    _touch(connection, batch, ready=True, idempotency_key=key, fingerprint=fingerprint)
    row = connection.execute(select(batches).where(batches.c.id == batch)).one()
    if not row.queued_approx:  # It was imported, or the workers have kept up with it.
        recount(connection, batch)
