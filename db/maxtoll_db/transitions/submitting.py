"""Storing a batch, whole or not at all.

Instances are first spooled to a temporary file, so that a bad one stops the submission before the
database hears of it. The jobs are then committed in chunks, which keeps SQLite's one write lock free
for the workers, under a batch that stays hidden until the last is in.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from hashlib import blake2b
from typing import IO, NamedTuple

import msgspec
from msgspec.structs import asdict
from sqlalchemy import Connection, exc, insert, select, update

from maxtoll.errors import InputError, MaxtollError, ServiceError
from maxtoll.jobs.sweeps import Task
from maxtoll.model.network import digest_of
from maxtoll.options import BatchOptions, Options
from maxtoll_db.bulk import insert_rows
from maxtoll_db.database import Database, Now
from maxtoll_db.schema.rows import as_json, commodities_json
from maxtoll_db.schema.tables import batches, jobs, networks
from maxtoll_db.transitions.deleting import purge

CHUNK_JOBS = 5000
CHUNK_BYTES = 16 * 2**20
_FIRST_OPTIONS, _FIRST_BATCH_OPTIONS = 7, 5
_COLUMNS = ("batch_id", "name", "network", "commodities", "tags", "toll_arcs", "options", "reading")


class KeyReusedError(InputError):
    """An idempotency key came again, with other content."""

    kind = "key_reused"


class Stored(NamedTuple):
    batch: int
    total: int
    repeated: bool


class _Chunk(msgspec.Struct, array_like=True):
    """`settings` holds each job's own options and reading."""

    networks: dict[str, bytes]
    jobs: list[tuple[str, str, str, str, int]]
    settings: list[tuple[str | None, str | None]]


def store_batch(
    database: Database,
    tasks: Iterable[Task],
    options: Options,
    batching: BatchOptions,
    on_stored: Callable[[int, int], None] | None = None,
) -> Stored:
    """`on_stored` is told how many jobs are in, and of how many."""
    with tempfile.TemporaryFile() as spool:
        digest, sizes, total = blake2b(_settings(options, batching).encode(), digest_size=16), [], 0
        for chunk in _chunks(tasks, options):
            data = msgspec.msgpack.encode(chunk)
            digest.update(msgspec.msgpack.encode([chunk.networks, chunk.jobs]))
            sizes.append(spool.write(data))
            total += len(chunk.jobs)
        if not total:
            raise InputError("there is no valid instance to submit")
        earlier = partial(_earlier, batching.idempotency_key, digest.hexdigest())
        if (batch := database.read(earlier)) is not None:
            return Stored(batch, total, True)
        batch = database.write(partial(_open_batch, options, batching, digest.hexdigest()))
        try:
            stored = 0
            for chunk in _unspool(spool, sizes):
                database.write(partial(_add, batch, chunk))
                stored += len(chunk.jobs)
                if on_stored:
                    on_stored(stored, total)
            database.write(partial(_reveal, batch, total, batching.idempotency_key))
        except BaseException as error:
            with suppress(MaxtollError):  # If the database is down, a worker's sweep clears up later.
                purge(database, batch)
            twin = database.read(earlier) if isinstance(error, exc.IntegrityError) else None
            if twin is None:
                raise
            return Stored(twin, total, True)
        return Stored(batch, total, False)


def _settings(options: Options, batching: BatchOptions) -> str:
    """Options newer than format 1 count only where they are set, so that its stored keys still match."""
    usual, chosen = asdict(Options()), list(asdict(options).items())
    later = [(name, value) for name, value in chosen[_FIRST_OPTIONS:] if value != usual[name]]
    return as_json(
        [dict(chosen[:_FIRST_OPTIONS] + later), dict(list(asdict(batching).items())[:_FIRST_BATCH_OPTIONS])]
    )


def _chunks(tasks: Iterable[Task], usual: Options) -> Iterator[_Chunk]:
    chunk, size, network, digest = _Chunk({}, [], []), 0, None, ""
    for instance, options, reading in tasks:
        if instance.network is not network:
            network, data = instance.network, instance.network.to_bytes()
            digest = digest_of(data)
            chunk.networks[digest] = data
            size += len(data)
        commodities, tags = commodities_json(instance), as_json(dict(instance.tags))
        chunk.jobs.append((instance.name, digest, commodities, tags, instance.network.toll_arc_count))
        chunk.settings.append(
            (None if options is usual else as_json(options), as_json(reading) if reading else None)
        )
        size += len(commodities)
        if len(chunk.jobs) == CHUNK_JOBS or size > CHUNK_BYTES:
            yield chunk
            chunk, size = _Chunk({}, [], []), 0
    if chunk.jobs:
        yield chunk


def _unspool(spool: IO[bytes], sizes: list[int]) -> Iterator[_Chunk]:
    spool.seek(0)
    for size in sizes:
        yield msgspec.msgpack.decode(spool.read(size), type=_Chunk)


def _earlier(key: str | None, fingerprint: str, connection: Connection) -> int | None:
    if key is None:
        return None
    query = select(batches.c.id, batches.c.fingerprint).where(batches.c.idempotency_key == key)
    row = connection.execute(query).first()
    if row and row.fingerprint != fingerprint:
        raise KeyReusedError(
            f"batch {row.id} was submitted with this key and other content", "Idempotency-Key"
        )
    return row.id if row else None


def _open_batch(options: Options, batching: BatchOptions, fingerprint: str, connection: Connection) -> int:
    statement = insert(batches).values(
        name=batching.name or "batch",
        priority=batching.priority,
        options=as_json(options),
        ready=False,
        fingerprint=fingerprint,
        created_at=Now(),
        queued_at=Now(),
        touched_at=Now(),
    )
    return int(connection.execute(statement.returning(batches.c.id)).scalar_one())


def _touch(connection: Connection, batch: int, **values: object) -> None:
    """Show that the submission is alive, unless a sweep has already given it up for dead."""
    alive = update(batches).where(batches.c.id == batch, batches.c.touched_at > 0)
    if not connection.execute(alive.values(touched_at=Now(), **values)).rowcount:
        raise ServiceError("the submission stalled for so long that it was cleared away; submit again")


def _add(batch: int, chunk: _Chunk, connection: Connection) -> None:
    _touch(connection, batch)
    # In order, so that two submissions cannot deadlock over the networks that they share.
    insert_rows(connection, networks, ("digest", "data"), sorted(chunk.networks.items()), "DO NOTHING")
    insert_rows(
        connection,
        jobs,
        _COLUMNS,
        [(batch, *job, *own) for job, own in zip(chunk.jobs, chunk.settings, strict=True)],
    )


def _reveal(batch: int, total: int, key: str | None, connection: Connection) -> None:
    _touch(connection, batch, ready=True, queued_approx=total, idempotency_key=key, queued_at=Now())
