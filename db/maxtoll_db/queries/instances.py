"""Stored instances and answers, as the solver wants them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from hashlib import blake2b

from cachetools import LRUCache
from sqlalchemy import Connection, func, select

from maxtoll.errors import NotFoundError
from maxtoll.jobs.records import Selection
from maxtoll.jobs.sweeps import Earlier
from maxtoll.model.instance import Commodity, Instance
from maxtoll.model.network import Network
from maxtoll.options import Options, options_of
from maxtoll_db.database import AnyRow, AnySelect
from maxtoll_db.queries.jobs import (
    BRIEF_DOCUMENT,
    OPTION_COLUMNS,
    batch_of,
    conditions,
    options_in,
    trips_json,
)
from maxtoll_db.schema import rows
from maxtoll_db.schema.tables import jobs, networks, results

# Networks up to this size come many to a query. Larger ones come one at a time, and are kept.
SMALL_BYTES = 20_000
# With what the algorithms derive from it, an arc takes about 200 bytes.
CACHED_ARCS = 1_000_000
INSTANCE_COLUMNS = jobs.c["id", "name", "network", "commodities", "trips", "tags"]


class InstanceCache:
    """Makes instances from rows that start with the INSTANCE_COLUMNS, and keeps the parts that jobs share."""

    def __init__(self) -> None:
        self._kept: LRUCache[str, Network] = LRUCache(
            CACHED_ARCS, lambda network: min(len(network) + 50, CACHED_ARCS)
        )
        self._fetched: dict[str, bytes] = {}
        self._last: tuple[str, Network] | None = None
        self._trips: tuple[str, tuple[Commodity, ...]] = "", ()

    def prefetch(self, connection: Connection, digests: Iterable[str]) -> None:
        wanted = networks.c.digest.in_(set(digests) - self._kept.keys())
        small = func.length(networks.c.data) <= SMALL_BYTES
        self._fetched = dict(connection.execute(select(networks).where(wanted, small)).all())

    def peek(self, row: AnyRow) -> Instance | None:
        """The instance, if it can be had without the database."""
        _, name, digest, listed, trips, tags, *_ = row
        network = self._known(digest)
        if network is None or trips not in (None, self._trips[0]):
            return None
        commodities = self._trips[1] if trips else rows.commodities_in(listed)
        return Instance._trusted(network, commodities, name, rows.read_tags(tags))

    def get(self, connection: Connection, row: AnyRow) -> Instance:
        self.network(connection, row.network)
        if row.trips not in (None, self._trips[0]):
            self._trips = row.trips, rows.commodities_in(trips_json(connection, row.trips))
        instance = self.peek(row)
        assert instance
        return instance

    def _known(self, digest: str) -> Network | None:
        if self._last and self._last[0] == digest:
            return self._last[1]
        if digest in self._fetched:
            self._last = digest, Network.from_bytes(self._fetched[digest])
            return self._last[1]
        return self._kept.get(digest)

    def network(self, connection: Connection, digest: str) -> Network:
        network = self._known(digest)
        if network is None:
            data = connection.scalar(select(networks.c.data).where(networks.c.digest == digest))
            if data is None:
                raise NotFoundError("its network has been deleted")
            network = self._kept[digest] = Network.from_bytes(data)
        return network


def load_instance(connection: Connection, job: int) -> Instance:
    batch_of(connection, job)
    row = connection.execute(select(*INSTANCE_COLUMNS).where(jobs.c.id == job)).one()
    return InstanceCache().get(connection, row)


def load_answers(connection: Connection, ids: Sequence[int]) -> dict[int, str | None]:
    """The stored documents of these jobs, or their summaries. `rows.read_answer` opens one."""
    return dict(connection.execute(select(jobs.c.id, BRIEF_DOCUMENT).where(jobs.c.id.in_(ids))).all())


def stream_solved(
    connection: Connection, selection: Selection
) -> Iterator[tuple[int, Instance, Options, str]]:
    """Each job that has a result, with its instance, its options, and its stored document or summary."""
    query = (
        select(*INSTANCE_COLUMNS, BRIEF_DOCUMENT, *OPTION_COLUMNS)
        .join_from(jobs, results)
        .where(*conditions(connection, selection))
    )
    return (
        (row.id, instance, options_in(row), row.document)
        for row, instance in _with_instances(connection, query)
    )


def _with_instances(connection: Connection, query: AnySelect) -> Iterator[tuple[AnyRow, Instance]]:
    cache, after = InstanceCache(), 0
    while chunk := connection.execute(query.where(jobs.c.id > after).order_by(jobs.c.id).limit(200)).all():
        cache.prefetch(connection, (row.network for row in chunk))
        for row in chunk:
            yield row, cache.get(connection, row)
        after = chunk[-1].id


def instances_of(connection: Connection, batch: int, *, distinct: bool) -> Iterator[tuple[Instance, Earlier]]:
    """A batch's instances, with how their jobs were solved.

    If they are `distinct`, each comes once, without the tags that a sweep over the solver's options gave it.
    """
    query = select(*INSTANCE_COLUMNS, *OPTION_COLUMNS, jobs.c.reading, jobs.c.provenance).where(
        *conditions(connection, Selection(batch=batch))
    )
    seen, read_settings = set[bytes](), lru_cache(1024)(rows.read_tags)
    for row, found in _with_instances(connection, query):
        key = blake2b(
            f"{row.name}\0{row.network}{row.trips or row.commodities}".encode(), digest_size=16
        ).digest()
        if key not in seen:
            if distinct:
                seen.add(key)
                # A generator's `seed` is the instance's own tag, unless the job has options of its own.
                tags = {k: v for k, v in found.tags.items() if not (row.options and k in options_of(Options))}
                found = Instance._trusted(found.network, found.commodities, found.name, tags)
            yield (
                found,
                Earlier(
                    options_in(row), read_settings(row.reading or "{}"), rows.read_provenance(row.provenance)
                ),
            )
