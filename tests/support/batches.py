"""Batches to submit, and what must be true of one that has ended."""

import io
from functools import cache

from sqlalchemy import text

import maxtoll
from maxtoll import generators
from maxtoll.formats.files.sources import Source
from maxtoll.formats.writing import encode
from maxtoll.jobs.records import Selection
from maxtoll.options import BatchOptions, Options, ReadOptions
from tests.support.servers import wait_until


@cache
def small(count, toll_arcs=8):
    return tuple(generators.recursive(toll_arcs, seed=seed) for seed in range(count))


@cache
def hard(seed=0):
    """Shared tolls that take far longer to prove than any test runs."""
    return generators.grid(12, 12, commodities=60, toll_share=0.3, seed=seed)


@cache
def town():
    """Enough commodities for the search to take it for a city, and for its result to be large."""
    network = generators.grid(9, 9, commodities=1).network
    pairs = [(o, d, 1 + (31 * o + 17 * d) % 9) for o in network.nodes for d in network.nodes if o != d]
    return maxtoll.Instance(network, pairs, "town")


def as_lines(instances):
    return b"".join(encode(instance, "json") for instance in instances)


def submit(service, instances, batching=None, **options):
    data = as_lines(instances)
    source = Source("test.jsonl", lambda: io.BytesIO(data))
    return service.submit([source], ReadOptions(), Options(**options), batching or BatchOptions()).id


def rows(service, query):
    return service.database.read(lambda connection: [tuple(row) for row in connection.execute(text(query))])


def change(service, statement):
    service.database.write(lambda connection: connection.exec_driver_sql(statement))


def wait_for_the_end(service, batch, seconds=90):
    wait_until(lambda: not service.batch(batch).unfinished, seconds, f"batch {batch}")
    return service.batch(batch)


@cache
def _optimum(instance):
    return maxtoll.solve(instance).revenue


def assert_done_once_and_right(service, batch, instances):
    counts = wait_for_the_end(service, batch).counts
    assert (counts.done, counts.failed, counts.cancelled) == (len(instances), 0, 0)
    jobs = list(service.jobs(Selection(batch=batch)))
    assert [(job.name, job.revenue) for job in jobs] == [(each.name, _optimum(each)) for each in instances]
    stored = dict(rows(service, "SELECT job_id, count(*) FROM trace_nodes GROUP BY job_id"))
    assert [stored[job.job] for job in jobs] == [job.approximation.calls for job in jobs]
    assert service.batch(batch).summary.optimal == len(instances)


def kinds_of_note(result):
    return [note.kind for note in result.note_details]


def with_rules(instance):
    """A floor, pairs of arcs that share a rate, and two classes."""
    arcs = [
        arc._replace(min_toll=1, toll_group=at // 4, toll_weight=1 + at % 2) if arc.toll else arc
        for at, arc in enumerate(instance.network.arcs())
    ]
    return maxtoll.Instance(
        maxtoll.Network.from_arcs(arcs), [(*each, 1 + at % 2) for at, each in enumerate(instance.commodities)]
    )


@cache
def congested_town():
    arcs = [arc._replace(capacity=900) for arc in town().network.arcs()]
    return maxtoll.Instance(maxtoll.Network.from_arcs(arcs), town().commodities, "congested town")
