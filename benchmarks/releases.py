"""This release beside an earlier one, which MAXTOLL_BASELINE names: `python -m benchmarks.releases
[NAME...]`."""

import signal
import subprocess
import tempfile
from pathlib import Path

from benchmarks.harness import earlier_release, report, run_chosen
from tests.support.commands import EXAMPLES, Installation, signal_all, tree_of
from tests.support.servers import PostgreSQL, Redis, wait_until

SCRIPT = """
import sys, maxtoll, maxtoll_api
with maxtoll_api.Client() as client:
    batch = client.submit([maxtoll.generators.worked_example(), sys.argv[1]], time_limit=5)
    client.wait(batch, progress=False)
    jobs = list(client.results(batch))
    trace = client.result(jobs[0]).trace
    print([int(job.revenue) for job in jobs], len(trace), client.status().counts.failed)
    print(client.retry(batch), client.cancel(batch), client.delete(batch))
print(maxtoll.solve(maxtoll.read(sys.argv[1])).revenue)
"""


def _with_each_database(check):
    with PostgreSQL() as postgres, Redis() as broker:
        for name, url in (("SQLite", None), ("PostgreSQL", postgres.new_database())):
            with tempfile.TemporaryDirectory() as folder:
                settings = {"database_url": url, "broker_url": broker.url, "lease_seconds": 3}
                with Installation(folder, **settings) as old, Installation(folder, **settings) as new:
                    old.command = earlier_release()
                    check(name, old, new)


def forgotten_worker():
    """The earlier release's worker sleeps through an upgrade, and wakes to jobs with options that it
    lacks."""

    def check(name, old, new):
        worker = old.start("worker", "--concurrency", 1)
        old("run", EXAMPLES)
        before = [(job["name"], job["revenue"], job["tolls"]) for job in old.json("results")]
        assert f"-{worker.pid}-" in new("db", "upgrade", status=1).stderr
        signal_all(processes := tree_of(worker), signal.SIGSTOP)
        wait_until(lambda: not old.json("status")["workers"])
        new("db", "upgrade")
        new("submit", EXAMPLES / "bridge.json", "--toll-step", 2, "--ties", "against")
        signal_all(processes, signal.SIGCONT)
        status, stored = worker.wait(60), new.json("status", 2)["counts"]["done"]
        new("worker", "--exit-when-idle", 1)
        *after, last = [(job["name"], job["revenue"], job["tolls"]) for job in new.json("results")]
        report(
            f"{name}: the forgotten worker stored {stored} results and exited with {status}; the job "
            f"earns {last[1]}",
            (stored, last[1], after, new.json("verify")["failures"]) == (0, 20, before, []) and status != 0,
        )

    _with_each_database(check)


def earlier_client():
    """One script, with the earlier release's library and with this one's, on this release's server."""
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as cli:
        environment, outputs = cli.environment | {"MAXTOLL_SERVER": cli.serve("up").url}, set()
        for python in (Path(earlier_release()[0]).with_name("python"), cli.command[0]):
            command = [python, "-c", SCRIPT, EXAMPLES / "bridge.json"]
            outputs.add(subprocess.check_output(command, env=environment, cwd=folder, text=True))
    report(f"the script prints {outputs}", outputs == {"[9, 35] 3 0\n0 0 2\n35\n"})


if __name__ == "__main__":
    run_chosen([forgotten_worker, earlier_client])
