"""Stored instances and answers, as the solver wants them."""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b

from cachetools import LRUCache
from sqlalchemy import Connection, func, select

from maxtoll.errors import NotFoundError
from maxtoll.jobs.records import Selection
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network
from maxtoll.options import Options, options_of
from maxtoll_db.database import AnyRow, AnySelect
from maxtoll_db.queries.jobs import BRIEF_DOCUMENT, batch_of, conditions
from maxtoll_db.schema import rows
from maxtoll_db.schema.tables import jobs, networks, results

# Networks up to this size come many to a query. Larger ones come one at a time, and are kept.
SMALL_BYTES = 20_000
# With what the algorithms derive from it, an arc takes about 200 bytes.
CACHED_ARCS = 1_000_000


class NetworkCache:
    def __init__(self) -> None:
        self._kept: LRUCache[str, Network] = LRUCache(
            CACHED_ARCS, lambda network: min(len(network) + 50, CACHED_ARCS)
        )
        self._fetched: dict[str, bytes] = {}
        self._last: tuple[str, Network] | None = None

    def prefetch(self, connection: Connection, digests: Iterable[str]) -> None:
        wanted = networks.c.digest.in_(set(digests) - self._kept.keys())
        small = func.length(networks.c.data) <= SMALL_BYTES
        self._fetched = dict(connection.execute(select(networks).where(wanted, small)).all())

    def peek(self, digest: str) -> Network | None:
        """The network, if it can be had without the database."""
        if self._last and self._last[0] == digest:
            return self._last[1]
        if digest in self._fetched:
            self._last = digest, Network.from_bytes(self._fetched[digest])
            return self._last[1]
        return self._kept.get(digest)

    def get(self, connection: Connection, digest: str) -> Network:
        network = self.peek(digest)
        if network is None:
            data = connection.scalar(select(networks.c.data).where(networks.c.digest == digest))
            if data is None:
                raise NotFoundError("its network has been deleted")
            network = self._kept[digest] = Network.from_bytes(data)
        return network


def load_instance(connection: Connection, job: int) -> Instance:
    batch_of(connection, job)
    row = connection.execute(select(jobs).where(jobs.c.id == job)).one()
    return rows.instance_of(row, NetworkCache().get(connection, row.network))


def load_answers(connection: Connection, ids: Sequence[int]) -> dict[int, str | None]:
    """The stored documents of these jobs, or their summaries. `rows.read_answer` opens one."""
    return dict(connection.execute(select(jobs.c.id, BRIEF_DOCUMENT).where(jobs.c.id.in_(ids))).all())


def stream_solved(connection: Connection, selection: Selection) -> Iterator[tuple[int, Instance, str]]:
    """Each job that has a result, with its instance and its stored document or summary."""
    columns = *jobs.c["id", "name", "network", "commodities", "tags"], BRIEF_DOCUMENT
    query = select(*columns).join_from(jobs, results).where(*conditions(connection, selection))
    return ((row.id, instance, row.document) for row, instance in _with_instances(connection, query))


def _with_instances(connection: Connection, query: AnySelect) -> Iterator[tuple[AnyRow, Instance]]:
    cache, after = NetworkCache(), 0
    while chunk := connection.execute(query.where(jobs.c.id > after).order_by(jobs.c.id).limit(200)).all():
        cache.prefetch(connection, (row.network for row in chunk))
        for row in chunk:
            yield row, rows.instance_of(row, cache.get(connection, row.network))
        after = chunk[-1].id


def distinct_instances(connection: Connection, batch: int) -> Iterator[Instance]:
    """A batch's instances, each once, without the tags that a sweep over the solver's options gave them."""
    query = select(*jobs.c["id", "name", "network", "commodities", "tags", "options"]).where(
        *conditions(connection, Selection(batch=batch))
    )
    seen = set[bytes]()
    for row, found in _with_instances(connection, query):
        key = blake2b(f"{row.name}\0{row.network}{row.commodities}".encode(), digest_size=16).digest()
        if key not in seen:
            seen.add(key)
            # A generator's `seed` is the instance's own tag, unless the job has options of its own.
            tags = {k: v for k, v in found.tags.items() if not (row.options and k in options_of(Options))}
            yield Instance._trusted(found.network, found.commodities, found.name, tags)
