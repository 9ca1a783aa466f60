"""Workers that leave on purpose, or that must."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from maxtoll.version import __version__
from tests.support.batches import assert_done_once_and_right, change, hard, rows, small, submit
from tests.support.commands import ROOT, signal_all, tree_of
from tests.support.servers import wait_until

sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@sqlite_only
def test_closing_the_terminal_hands_the_job_back_with_its_answer(cluster):
    service, worker = cluster.service, cluster.worker()
    submit(service, [hard()], time_limit=3000)
    wait_until(lambda: service.job(1).missed)
    signal_all(tree_of(worker), signal.SIGHUP)
    assert worker.wait(30) == 0
    assert (service.job(1).state, service.job(1).missed) == ("queued", True)
    assert [each.outcome for each in service.history(1).attempts] == ["handed back"]


@sqlite_only
def test_the_manuals_slurm_script_does_the_work_and_exits_when_idle(cluster):
    (script,) = re.findall(
        r"```sh\n(#!/bin/bash\n#SBATCH.*?)```", (ROOT / "docs/cluster.md").read_text(), re.S
    )
    batch, home = submit(cluster.service, small(60)), cluster.cli.home
    (home / "maxtoll.env").touch()
    environment = cluster.cli.environment | {"SLURM_CPUS_PER_TASK": "1"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    script = re.sub(r"idle \d+", "idle 1", script).replace("~/", f"{home}/")
    done = subprocess.run(["bash", "-c", script], env=environment, capture_output=True, text=True, timeout=90)
    assert (done.returncode, "nothing to do for 1 s" in done.stderr) == (0, True), done.stderr
    assert (cluster.service.batch(batch).unfinished, cluster.service.status().workers) == (0, [])
    assert_done_once_and_right(cluster.service, batch, small(60))


@sqlite_only
def test_a_worker_is_not_idle_while_it_holds_a_job(cluster):
    batch = submit(cluster.service, [hard()], time_limit=3)
    assert cluster.cli.start("worker", "--concurrency", 1, "--exit-when-idle", 0.5).wait(60) == 0
    assert (cluster.service.batch(batch).counts.done, cluster.service.history(1).attempts) == (1, [])


@sqlite_only
def test_celerys_shutdown_stops_the_whole_worker(cluster):
    worker = cluster.worker()
    assert_done_once_and_right(cluster.service, submit(cluster.service, small(3)), small(3))
    command = [
        sys.executable,
        "-m",
        "celery",
        "-A",
        "maxtoll_worker",
        "control",
        "shutdown",
        "--timeout",
        "0.1",
    ]
    subprocess.run(command, env=cluster.cli.environment, capture_output=True)
    assert worker.wait(30) == 0


def test_a_worker_whose_schema_has_changed_claims_nothing_and_exits(cluster):
    service, worker = cluster.service, cluster.worker()
    assert __version__ in cluster.cli("status").stdout
    change(service, "UPDATE alembic_version SET version_num = '9999'")
    submit(service, small(20))
    assert worker.wait(30) == 1
    assert "error: the database has been upgraded since this worker started" in worker.log.read_text()
    assert rows(service, "SELECT DISTINCT state, attempts FROM jobs") == [("queued", 0)]
