"""100,000 jobs under random kills: `python -m benchmarks.soak [sqlite] [postgresql]`."""

import random
import signal
import tempfile
import time
from collections import Counter
from pathlib import Path

import maxtoll
from benchmarks.harness import report, run_chosen
from maxtoll import generators
from maxtoll.jobs.records import Selection
from maxtoll.options import BatchOptions
from maxtoll_api.service import Service
from maxtoll_worker.settings import Settings
from tests.support.batches import rows, submit
from tests.support.commands import Installation, kill_tree, pool_children, signal_all
from tests.support.servers import PostgreSQL, Redis

COUNT = 100_000
KILLS = 30
LONGEST_SECONDS = 1800


def _kill_something(draw, cli, workers, servers):
    kind = draw.choice(["pool child"] * 4 + ["Celery worker", "whole worker", "whole worker", *servers])
    at = draw.randrange(len(workers))
    if kind in servers:
        servers[kind].stop()
        servers[kind].start()
    elif kind == "whole worker":
        kill_tree(workers[at])
        workers[at] = cli.start("worker", "--concurrency", 1)
    elif children := pool_children(workers[at]):
        child = draw.choice(children)
        signal_all([child if kind == "pool child" else child.parent() or child], signal.SIGKILL)
    else:
        return None
    return kind


def _soak(url, folder, **servers):
    grids = [
        generators.grid(6, 6, commodities=1000, toll_share=0.35, seed=seed) for seed in range(COUNT // 1000)
    ]
    with (
        Redis() as broker,
        Installation(folder, database_url=url, broker_url=broker.url, lease_seconds=3) as cli,
    ):
        service, draw, kills = Service(Settings(Path(folder), url)), random.Random(1), Counter()
        batch = submit(service, grids, BatchOptions(per_commodity=True))
        started, workers = time.monotonic(), [cli.start("worker", "--concurrency", 1) for _ in range(2)]
        # Kills are spread over the work and not over the clock, so that all of them fall while it lasts.
        marks = sorted(draw.sample(range(COUNT * 9 // 10), KILLS))
        while (now := service.batch(batch)).unfinished and time.monotonic() < started + LONGEST_SECONDS:
            due = marks and now.counts.done > marks[0]
            if due and (kind := _kill_something(draw, cli, workers, {"broker": broker, **servers})):
                kills[kind] += 1
                del marks[0]
            time.sleep(0.1)
        seconds = time.monotonic() - started
    instances = [each for grid in grids for each in grid.per_commodity()]
    traces = dict(rows(service, "SELECT job_id, count(*) FROM trace_nodes GROUP BY job_id"))
    right = 0
    for job, instance in zip(service.jobs(Selection()), instances, strict=True):
        once = job.state == "done" and traces[job.job] == job.approximation.calls
        same = job.job % 10 or job.revenue == maxtoll.solve(instance).revenue
        right += bool(once and same and (job.name, job.outcome) == (instance.name, "optimal"))
    ((again,),) = rows(service, "SELECT count(*) FROM attempts")
    service.close()
    report(
        f"{right:,} of {COUNT:,} jobs done once, and tallied as {now.counts.done:,}, in {seconds:.0f} s; "
        f"{again:,} attempts lost to {kills.total()} kills: {dict(kills)}",
        right == now.counts.done == COUNT and kills.total() >= 20,
    )


def sqlite():
    with tempfile.TemporaryDirectory() as folder:
        _soak(Settings.at(Path(folder)).database_url, folder)


def postgresql():
    with tempfile.TemporaryDirectory() as folder, PostgreSQL() as server:
        _soak(server.new_database(), folder, PostgreSQL=server)


if __name__ == "__main__":
    run_chosen([sqlite, postgresql])
