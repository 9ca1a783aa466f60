"""The job system's rate: `python -m benchmarks.throughput [NAME...]`."""

import statistics
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Event, Thread

import psutil

from benchmarks.baselines import empty_tasks
from benchmarks.harness import measure_maxtoll, reference, report, run_chosen, timed, write_small_instances
from maxtoll_worker.settings import cores
from tests.support.commands import Installation
from tests.support.servers import PostgreSQL, Redis

COUNT = 20_000


def small_jobs():
    """Ours is the whole of `maxtoll run`: start-up, reading, solving, checking, storing and stopping.

    Empty tasks mostly wait for wake-ups, so their rate varies. Each figure is the median of three rounds.
    """
    rates = {"empty": [], "SQLite": [], "PostgreSQL": []}
    with tempfile.TemporaryDirectory() as folder, Redis() as broker, PostgreSQL() as postgres:
        file = write_small_instances(Path(folder, "small.jsonl"), COUNT)
        for turn in range(3):
            rates["empty"].append(empty_tasks.rate(broker, COUNT // 4, cores()))
            for name, url in (("SQLite", None), ("PostgreSQL", postgres.new_database())):
                with Installation(Path(folder, f"{name}{turn}"), database_url=url) as maxtoll:
                    run = measure_maxtoll("run", file, "--method", "approx", environment=maxtoll.environment)
                    assert maxtoll.json("status")["counts"]["done"] == COUNT
                rates[name].append(COUNT / run.seconds)
    for name, found in rates.items():
        ratio = statistics.median(found) / statistics.median(rates["empty"])
        each = ", ".join(f"{rate:,.0f}" for rate in sorted(found))
        report(
            f"{name}: {each} a second; {ratio:.2f} times the baseline",
            ratio >= 3 if name == "SQLite" else None,
        )


def _with_peak_memory(action):
    """Seconds, and the most memory that any one descendant of this process held meanwhile."""
    finished, peak = Event(), [0]

    def watch():
        while not finished.wait(0.5):
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    peak[0] = max(peak[0], process.memory_info().rss)

    Thread(target=watch, daemon=True).start()
    seconds, _ = timed(action)
    finished.set()
    return seconds, peak[0] / 2**20


def chicago_sketch():
    network = reference("data", "tntp", "ChicagoSketch_net.tntp")
    for method in ("approx", "exact"):
        with tempfile.TemporaryDirectory() as folder, Installation(folder) as maxtoll:
            options = ["--toll-where", "link_type=2", "--per-commodity", "--method", method]
            seconds, megabytes = _with_peak_memory(partial(maxtoll, "run", network, *options, timeout=3600))
            (batch,) = maxtoll.json("status")["batches"]
        summary = batch["summary"]
        assert (batch["counts"]["done"], summary["unbounded"], f"{summary['lp_bound']:.3f}") == (
            93_135,
            1378,
            "1463699.775",
        )
        report(
            f"{method}: 93,135 jobs in {seconds:.0f} s, {summary['optimal']:,} proved "
            f"and {summary['feasible']:,} not, "
            f"{summary['missed']:,} missed by the approximation; no process above {megabytes:.0f} MB",
            megabytes < 1000 and (seconds <= 120 if method == "approx" else not summary["feasible"]),
        )


if __name__ == "__main__":
    run_chosen([small_jobs, chicago_sketch])
