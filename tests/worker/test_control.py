import signal
import subprocess
import sys

import pytest

import maxtoll
from maxtoll import generators
from maxtoll.jobs.records import Selection
from maxtoll_db.transitions.reporting import Report
from tests.support import by_hand
from tests.support.batches import assert_done_once_and_right, hard, rows, small, submit, wait_for_the_end
from tests.support.servers import wait_until


def improved(service, job):
    """Wait until the search's answer can be seen while the job is still running."""
    return wait_until(lambda: (found := service.job(job)).missed and found.state == "running" and found)


def test_a_long_proof_shows_progress_holds_up_nothing_and_stops_when_cancelled(cluster):
    service, worker = cluster.service, cluster.worker()
    submit(service, [hard()], time_limit=3000)
    seen = improved(service, 1)
    quick = submit(service, small(10), method="approx")
    assert wait_for_the_end(service, quick).counts.done == 10
    assert service.job(1).state == "running"

    behind = submit(service, [generators.worked_example()])
    service.cancel(job=1)
    assert_done_once_and_right(service, behind, [generators.worked_example()])
    cancelled = service.job(1)
    assert (cancelled.state, cancelled.revenue >= seen.revenue) == ("cancelled", True)

    service.retry(job=1, time_limit=0.01)
    wait_for_the_end(service, 1)
    retried = service.job(1)
    assert (retried.state, retried.outcome, retried.options.time_limit) == ("done", "feasible", 0.01)
    assert retried.revenue >= cancelled.revenue
    assert retried.approximation == seen.approximation
    revenues = [step.revenue for step in service.history(1).progress]
    assert (revenues, revenues[-1]) == (sorted(revenues), retried.revenue)
    assert rows(service, "SELECT count(DISTINCT commodity) FROM trace_nodes WHERE job_id = 1") == [(60,)]
    assert service.verify(Selection()).failures == []
    assert "exact: claimed job 1\n" in worker.log.read_text()


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_sigterm_hands_work_back_and_workers_can_serve_one_queue_each(cluster):
    service = cluster.service
    cluster.worker("--queues", "approx")
    prover = cluster.worker("--queues", "exact", lease_seconds=300)
    submit(service, [hard()], time_limit=3000)
    seen = improved(service, 1)
    assert f"-{prover.pid}-" in seen.worker
    prover.send_signal(signal.SIGTERM)
    assert prover.wait(60) == 0
    job = service.job(1)
    assert (job.state, job.revenue >= seen.revenue) == ("queued", True)
    assert [attempt.outcome for attempt in service.history(1).attempts] == ["handed back"]
    assert [worker.queues for worker in service.status().workers] == [["approx"]]


# The real task and watchdog, around a solver that hangs where HiGHS might.
HANGING = """
import time
from unittest.mock import patch
import maxtoll
from maxtoll_worker.running import tasks
maxtoll.solve(maxtoll.generators.worked_example())  # So that compiling is not what overruns.
patch("maxtoll_worker.running.watchdog.GRACE_SECONDS", 0.5).start()
patch("maxtoll.pipeline.scheduler.improve", lambda _: print("hanging", flush=True) or time.sleep(200)).start()
tasks.solve.apply(("exact", 1, [1, 2]))
"""


def test_a_solve_that_overruns_is_killed_and_keeps_its_result(cluster):
    service, instance = cluster.service, generators.worked_example()
    held = by_hand.claim(service, submit(service, [instance] * 2, time_limit=1), [1, 2])
    by_hand.report(
        service, held, *(Report(job, "promoted", maxtoll.solve(instance, "approx")) for job in (1, 2))
    )
    command = [sys.executable, "-c", HANGING]
    ended = subprocess.run(command, env=cluster.cli.environment, timeout=200, stdout=subprocess.PIPE)
    assert (ended.returncode, ended.stdout) == (1, b"hanging\n")
    killed, unstarted = service.job(1), service.job(2)
    assert (killed.state, killed.outcome, killed.revenue) == ("done", "feasible", 9)
    assert "overran the time limit" in killed.notes[0]
    assert (unstarted.state, unstarted.attempts) == ("queued", 0)
