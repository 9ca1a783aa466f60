"""The job system's rate: `python -m benchmarks.throughput [NAME...]`."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.baselines import empty_tasks
from benchmarks.harness import (
    measure_maxtoll,
    reference,
    report,
    run_chosen,
    with_peak_memory,
    write_small_instances,
)
from maxtoll.runtime.threads import cores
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
            ratio >= 4 if name == "SQLite" else None,
        )


def chicago_sketch():
    network = reference("data", "tntp", "ChicagoSketch_net.tntp")
    for method in ("approx", "exact"):
        with tempfile.TemporaryDirectory() as folder, Installation(folder) as maxtoll:
            options = ["--toll-where", "link_type=2", "--per-commodity", "--method", method]
            seconds, megabytes = with_peak_memory(partial(maxtoll, "run", network, *options, timeout=3600))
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
