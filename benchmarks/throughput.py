"""The job system's rate: `python -m benchmarks.throughput [NAME...]`."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.baselines import empty_tasks
from benchmarks.harness import (
    earlier_release,
    measure,
    measure_maxtoll,
    reference,
    report,
    run_chosen,
    with_peak_memory,
    write_small_instances,
)
from maxtoll.runtime.threads import cores
from maxtoll_api import Client
from tests.support.commands import MAXTOLL, Installation, clean_environment
from tests.support.servers import PostgreSQL, Redis, wait_until

COUNT = 20_000


def small_jobs():
    """Ours is the whole of `maxtoll run`: start-up, reading, solving, checking, storing and stopping.

    Empty tasks mostly wait for wake-ups, so their rate varies. Each figure is the median of three rounds.
    """
    rates = {"empty": [], "SQLite": [], "PostgreSQL": [], "the earlier release on SQLite": []}
    with tempfile.TemporaryDirectory() as folder, Redis() as broker, PostgreSQL() as postgres:
        file = write_small_instances(Path(folder, "small.jsonl"), COUNT)
        for turn in range(3):
            rates["empty"].append(empty_tasks.rate(broker, COUNT // 4, cores()))
            for name, url in zip(list(rates)[1:], (None, postgres.new_database(), None), strict=True):
                with Installation(Path(folder, f"{name}{turn}"), database_url=url) as maxtoll:
                    maxtoll.command = earlier_release() if "earlier" in name else MAXTOLL
                    run = measure([*maxtoll.command, "run", file, "--method", "approx"], maxtoll.environment)
                    assert maxtoll.json("status")["counts"]["done"] == COUNT
                rates[name].append(COUNT / run.seconds)
    for name, found in rates.items():
        ratio = statistics.median(found) / statistics.median(rates["empty"])
        each = ", ".join(f"{rate:,.0f}" for rate in sorted(found))
        report(
            f"{name}: {each} a second; {ratio:.2f} times the baseline",
            ratio >= 3.3 if name == "SQLite" else None,
        )


def behind_another_owner():
    """The whole of Bob's `maxtoll run`, once Ann has 100 batches of 1,000 at the highest priority."""
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as cli:
        ann, bob = (cli("token", "create", name).stdout.strip() for name in ("ann", "bob"))
        many, few = (write_small_instances(Path(folder, f"{count}.jsonl"), count) for count in (1000, 10))
        with Client(cli.serve("serve").url, ann) as client:
            for _ in range(100):
                client.submit(many, priority=1000)
            url = cli.serve("up").url
            wait_until(lambda: client.status().counts.done)
            seconds = measure_maxtoll(
                "run", few, environment=clean_environment(server=url, token=bob)
            ).seconds
            waiting = client.status().counts.queued
    report(
        f"ten jobs ended in {seconds:.1f} s, while {waiting:,} others waited",
        seconds < 10 and waiting > 50_000,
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
    run_chosen([small_jobs, behind_another_owner, chicago_sketch])
