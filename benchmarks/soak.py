"""Many jobs under random faults, with no operator: `python -m benchmarks.soak [sqlite] [postgresql]`.

Each worker has a network namespace of its own, so this needs root.
"""

import random
import signal
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

import psutil

import maxtoll
from benchmarks.harness import report, run_chosen
from benchmarks.namespaces import SERVICES, Node, enter_a_private_network
from maxtoll import generators
from maxtoll.jobs.records import Selection
from maxtoll.options import BatchOptions
from maxtoll_api.service import Service
from maxtoll_worker.settings import Settings
from tests.support.batches import rows, submit
from tests.support.commands import (
    MAXTOLL,
    Installation,
    celery_workers,
    kill_tree,
    pool_children,
    signal_all,
    tree_of,
)
from tests.support.downloads import abandon_download
from tests.support.servers import PostgreSQL, Redis

LONGEST_SECONDS = 5400
# Most faults that last end within this range of seconds. One in eight outlasts every deadline and lease.
SHORT, LONG = (0.2, 1.5), 9


class Faults:
    """Each method is a fault, and returns False if there was nothing for it to strike."""

    def __init__(self, cli, broker, postgres, url, nodes):
        self.cli, self.broker, self.postgres, self.url = cli, broker, postgres, url
        self.draw, self.server, self.nodes, self.guests = random.Random(1), cli.serve("serve"), nodes, []
        self.workers = [self._worker(at) for at in range(2)]
        self.kinds = [self.kill_pool_child] * 4 + [self.abandon_download] * 2 + [self.kill_worker]
        self.kinds += [
            self.kill_celery_worker,
            self.freeze_worker,
            self.restart_broker,
            self.freeze_broker,
            self.fill_broker,
            self.hang_up,
            self.join_or_leave,
            self.partition,
        ]
        if postgres:
            self.kinds += [self.restart_database, self.freeze_database, self.fill_database]

    def strike(self):
        fault = self.draw.choice(self.kinds)
        return None if fault() is False else fault.__name__.replace("_", " ")

    def _worker(self, node, *options):
        self.cli.command = [*self.nodes[node].prefix, *MAXTOLL]
        return self.cli.start("worker", "--concurrency", 1, *options)

    def hang_up(self):
        at = self.draw.randrange(len(self.workers))
        if " serves " not in self.workers[at].log.read_text():
            return False
        signal_all(tree_of(self.workers[at]), signal.SIGHUP)
        assert self.workers[at].wait(60) == 0, self.workers[at].log.read_text()
        self.workers[at] = self._worker(at)
        return True

    def join_or_leave(self):
        if self.guests:
            self.guests.pop().terminate()
        else:
            self.guests.append(self._worker(self.draw.randrange(len(self.nodes)), "--exit-when-idle", 5))

    def partition(self):
        self._for_a_while(self.draw.choice(self.nodes).cut_off(), 1 / 2)

    def _for_a_while(self, state, long_share=1 / 8):
        with state:
            time.sleep(LONG if self.draw.random() < long_share else self.draw.uniform(*SHORT))

    def kill_pool_child(self, find=pool_children):
        with suppress(psutil.Error):
            if found := find(self.draw.choice(self.workers)):
                self.draw.choice(found).kill()
                return True
        return False

    def kill_celery_worker(self):
        return self.kill_pool_child(celery_workers)

    def kill_worker(self):
        at = self.draw.randrange(len(self.workers))
        kill_tree(self.workers[at])
        self.workers[at] = self._worker(at)

    def freeze_worker(self):
        @contextmanager
        def frozen(processes):
            signal_all(processes, signal.SIGSTOP)
            yield
            signal_all(processes, signal.SIGCONT)

        self._for_a_while(frozen(tree_of(self.draw.choice(self.workers))))

    def abandon_download(self):
        abandon_download(self.server.url, "/api/v1/batches/1/results?format=jsonl")

    def restart_broker(self):
        self.broker.stop()
        self.broker.start()

    def freeze_broker(self):
        self._for_a_while(self.broker.frozen())

    def fill_broker(self):
        self._for_a_while(self.broker.full())

    def restart_database(self):
        self.postgres.stop()
        self.postgres.start()

    def freeze_database(self):
        self._for_a_while(self.postgres.frozen())

    def fill_database(self):
        """A trigger stands in for the disk, and raises PostgreSQL's own error for one that is full."""

        @contextmanager
        def full():
            with self.postgres.connect(self.url) as admin:
                admin.execute("UPDATE disk SET is_full = true")
                yield
                admin.execute("UPDATE disk SET is_full = false")

        self._for_a_while(full())


_DISK = """
CREATE TABLE disk AS SELECT false AS is_full;
CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF (SELECT is_full FROM disk) THEN RAISE disk_full USING MESSAGE = 'No space left on device'; END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER disk BEFORE INSERT ON results FOR EACH STATEMENT EXECUTE FUNCTION refuse();
"""


def _optima(grid):
    return [(each.name, maxtoll.solve(each).revenue) for each in grid.per_commodity()]


def _soak(url, folder, count, faults, postgres=None):
    grids = [
        generators.grid(6, 6, commodities=1000, toll_share=0.35, seed=seed) for seed in range(count // 1000)
    ]
    with (
        Redis(host=SERVICES) as broker,
        Installation(folder, database_url=url, broker_url=broker.url, lease_seconds=3) as cli,
    ):
        service, struck = Service(Settings(Path(folder), url)), Counter()
        batch = submit(service, grids, BatchOptions(per_commodity=True))
        if postgres:
            with postgres.connect(url) as admin:
                admin.execute(_DISK)
        started, harm = time.monotonic(), Faults(cli, broker, postgres, url, NODES)
        # Faults are spread over the work and not over the clock, so that all of them fall while it lasts.
        marks = sorted(harm.draw.sample(range(count * 9 // 10), faults))
        while (now := service.batch(batch)).unfinished and time.monotonic() < started + LONGEST_SECONDS:
            if marks and now.counts.done > marks[0] and (kind := harm.strike()):
                struck[kind] += 1
                del marks[0]
            time.sleep(0.1)
        seconds = time.monotonic() - started
        assert all(process.poll() is None for process in (*harm.workers, harm.server))
    with ProcessPoolExecutor() as pool:
        expected = list(chain.from_iterable(pool.map(_optima, grids)))
    traces = dict(rows(service, "SELECT job_id, count(*) FROM trace_nodes GROUP BY job_id"))
    right = count
    for job, (name, optimum) in zip(service.jobs(Selection()), expected, strict=True):
        calls = job.approximation.calls if job.approximation else None
        found = job.state, job.name, job.outcome, job.revenue, traces.get(job.job, 0)
        if found != (wanted := ("done", name, "optimal", optimum, calls)):
            right -= 1
            print(f"Job {job.job} has {found}, and not {wanted}:", job, service.history(job.job), sep="\n")
    ((again,),) = rows(service, "SELECT count(*) FROM attempts")
    service.close()
    report(
        f"{right:,} of {count:,} jobs done once and right, and tallied as {now.counts.done:,}, in "
        f"{seconds:.0f} s; {again:,} attempts lost to {struck.total()} faults: {dict(struck)}",
        right == now.counts.done == count and struck.total() == faults,
    )


def sqlite():
    with tempfile.TemporaryDirectory() as folder:
        _soak(Settings.at(Path(folder)).database_url, folder, 100_000, 30)


def postgresql():
    with tempfile.TemporaryDirectory() as folder, PostgreSQL(SERVICES) as server:
        _soak(server.new_database(), folder, 1_000_000, 300, server)


if __name__ == "__main__":
    # Under nohup, the workers would inherit the choice to ignore a hang-up.
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    enter_a_private_network()
    NODES = [Node(1), Node(2)]
    run_chosen([sqlite, postgresql])
