"""From 100,000 stored jobs to a million: `python -m benchmarks.scale [sqlite] [postgresql]`.

The million are the same 100,000 pairs submitted ten times, into a database that holds the first batch.
To save time, nine tenths of them get their results and traces copied in SQL. Workers solve the rest.
"""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil

from benchmarks.harness import measure_maxtoll, report, run_chosen, timed
from maxtoll import generators
from maxtoll.jobs.records import Selection
from maxtoll_api.service import Service
from maxtoll_db.schema import rows, tables
from maxtoll_db.transitions.tallies import recount
from maxtoll_worker.settings import Settings
from tests.support.batches import as_lines, change, small, wait_for_the_end
from tests.support.commands import Installation
from tests.support.servers import PostgreSQL

COUNT = 100_000
CLIENTS = 20


def _milliseconds(action):
    return 1000 * statistics.median(timed(action)[0] for _ in range(7))


def _copy_results(service):
    copied = f"j.id > {COUNT} AND j.id <= {10 * COUNT}"
    original = f"(j.id - 1) - (j.id - 1) / {COUNT} * {COUNT} + 1"
    for table in (tables.results, tables.trace_nodes):
        columns = ", ".join(f"s.{name}" for name in table.c.keys()[1:])
        source = f"FROM jobs j JOIN {table.name} s ON s.job_id = {original}"
        change(service, f"INSERT INTO {table.name} SELECT j.id, {columns} {source} WHERE {copied}")
    figures = ", ".join(
        f"{name} = s.{name}" for name in ("state", "attempts", "worker", "finished_at", *rows.Figures._fields)
    )
    change(service, f"UPDATE jobs AS j SET {figures} FROM jobs s WHERE s.id = {original} AND {copied}")
    service.database.write(lambda connection: recount(connection, 2))


def _server_seconds(server):
    """The processor time of PostgreSQL, with that of its connections that have ended."""
    root = psutil.Process(server.process.pid)
    return sum(root.cpu_times()[:4]) + sum(sum(child.cpu_times()[:2]) for child in root.children())


def _measure(cli, service, file, batch, repeats, server):
    environment, count = cli.environment, repeats * COUNT
    submitted = measure_maxtoll(
        "submit", *[file] * repeats, "--per-commodity", "--method", "approx", environment=environment
    )
    if repeats > 1:
        _copy_results(service)
    before = server and _server_seconds(server)
    ran = measure_maxtoll("run", environment=environment)
    inside = (
        f"; PostgreSQL computes for {1e6 * (_server_seconds(server) - before) / COUNT:.0f}" if server else ""
    )
    assert service.batch(batch).counts.done == count
    exported = measure_maxtoll("results", batch, "--format", "jsonl", environment=environment)
    figures = {
        "submitting": 1e6 * submitted.seconds / count, "submitting MB": submitted.megabytes,
        "running": 1e6 * ran.seconds / COUNT,
        "exporting": 1e6 * exported.seconds / count, "exporting MB": exported.megabytes,
    }  # fmt: skip
    report(
        f"{count:,} jobs, microseconds each: "
        + ", ".join(f"{name} {value:.0f}" for name, value in figures.items())
        + inside
    )
    status, page = (
        _milliseconds(service.status),
        _milliseconds(lambda: service.page(Selection(batch=batch), 50)),
    )
    report(f"  status {status:.0f} ms, first page {page:.0f} ms", max(status, page) < 200)
    return figures


def _through_http(cli, service):
    url = cli.serve("up").url
    with httpx.Client(base_url=url, timeout=300) as client:
        cursor = client.get("/api/v1/batches/2/results", params={"sort": "-job", "limit": 1000}).json()[
            "next"
        ]
        for name, path in {
            "overview": "/",
            "batch page": "/batches/2",
            "deep batch page": f"/batches/2?cursor={cursor}",
            "deep page of results": f"/api/v1/batches/2/results?cursor={cursor}",
        }.items():
            took = _milliseconds(lambda path=path: client.get(path).raise_for_status())
            report(f"  {name}: {took:.0f} ms", took < 300)
        report(f"  sorted by revenue: {_milliseconds(lambda: client.get('/batches/2?sort=-revenue')):.0f} ms")

        def upload(data):
            response = client.post("/api/v1/batches?method=approx", files={"files": ("jobs", data)})
            return response.raise_for_status().json()["id"]

        with ThreadPoolExecutor(CLIENTS) as pool:
            ids = set(pool.map(upload, [as_lines(small(50))] * 5 * CLIENTS))
            done = sum(wait_for_the_end(service, batch).counts.done for batch in ids)
            report(
                f"  {CLIENTS} clients, 5 batches of 50 each: {len(ids)} batches, {done:,} jobs done",
                done == 250 * CLIENTS,
            )
            large, waits = pool.submit(upload, as_lines(small(500)) * 30), []
            while not large.done():
                waits.append(timed(client.get, "/healthz")[0])
                time.sleep(0.02)
            report(
                f"  the slowest /healthz during an upload of {service.batch(large.result()).total:,} "
                f"instances: {1000 * max(waits):.0f} ms"
            )


def _grow(url=None, server=None):
    with tempfile.TemporaryDirectory() as folder, Installation(folder, database_url=url) as cli:
        service = Service(Settings(Path(folder), url) if url else Settings.at(Path(folder)))
        file = Path(folder, "pairs.jsonl")
        file.write_bytes(
            as_lines(generators.grid(6, 6, commodities=1000, seed=seed) for seed in range(COUNT // 1000))
        )
        few, many = _measure(cli, service, file, 1, 1, server), _measure(cli, service, file, 2, 10, server)
        ratios = {name: many[name] / few[name] for name in few}
        report(
            "  ratios: " + ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items()),
            max(ratios.values()) < 1.25,
        )
        _through_http(cli, service)
        service.close()


def sqlite():
    _grow()


def postgresql():
    with PostgreSQL() as server:
        _grow(server.new_database(), server)


if __name__ == "__main__":
    run_chosen([sqlite, postgresql])
