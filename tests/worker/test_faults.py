"""Real processes that die, freeze and lose their services."""

import signal

import pytest
from sqlalchemy import exc, text

from maxtoll import generators
from maxtoll.jobs.records import Selection
from maxtoll_db.transitions import recovering
from tests.support.batches import (
    as_lines,
    assert_done_once_and_right,
    change,
    hard,
    rows,
    small,
    submit,
    wait_for_the_end,
)
from tests.support.commands import are_gone, celery_workers, kill_tree, pool_children, signal_all, tree_of
from tests.support.servers import PASSWORD, wait_until

JOBS = small(500)
sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def nothing_is_locked(service):
    with service.database.reading() as connection:
        try:
            if service.database.is_sqlite:
                connection.exec_driver_sql("PRAGMA busy_timeout = 0")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(text("LOCK jobs, batches, leases, workers IN EXCLUSIVE MODE NOWAIT"))
        except exc.OperationalError:
            return False
        finally:
            connection.invalidate()
    return True


def freeze_at_work(service, worker):
    """Stop a worker's processes at a moment when it holds jobs, between two transactions."""

    def caught():
        if not rows(service, "SELECT 1 FROM leases"):
            return False
        signal_all(tree_of(worker), signal.SIGSTOP)
        if nothing_is_locked(service) and rows(service, "SELECT 1 FROM jobs WHERE lease IS NOT NULL"):
            return True
        signal_all(tree_of(worker), signal.SIGCONT)
        return False

    wait_until(caught, 30, "a moment at which the worker holds jobs", longest_pause=0.02)


def causes_of_loss(service):
    return {cause for (cause,) in rows(service, "SELECT cause FROM attempts WHERE outcome = 'lost'")}


def test_a_pool_child_is_killed(cluster):
    worker = cluster.worker(lease_seconds=300)
    batch = submit(cluster.service, JOBS)
    freeze_at_work(cluster.service, worker)
    signal_all(pool_children(worker), signal.SIGKILL)
    signal_all(tree_of(worker), signal.SIGCONT)
    assert_done_once_and_right(cluster.service, batch, JOBS)
    causes = causes_of_loss(cluster.service)
    assert causes
    assert all(cause.startswith("its process died") and "SIGKILL" in cause for cause in causes)


def test_a_whole_worker_is_killed(cluster):
    worker = cluster.worker()
    batch = submit(cluster.service, JOBS)
    freeze_at_work(cluster.service, worker)
    kill_tree(worker)
    cluster.worker()
    assert_done_once_and_right(cluster.service, batch, JOBS)
    assert causes_of_loss(cluster.service) == {"its worker stopped answering"}


def test_the_broker_restarts_empty(cluster):
    worker = cluster.worker()
    batch = submit(cluster.service, JOBS)
    freeze_at_work(cluster.service, worker)
    cluster.broker.stop()
    signal_all(tree_of(worker), signal.SIGCONT)
    wait_until(lambda: "the broker" in worker.log.read_text())
    assert cluster.service.batch(batch).unfinished
    cluster.broker.start()
    assert_done_once_and_right(cluster.service, batch, JOBS)
    assert PASSWORD not in worker.log.read_text()


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_postgresql_restarts(cluster, postgres):
    worker = cluster.worker()
    batch = submit(cluster.service, JOBS)
    freeze_at_work(cluster.service, worker)
    postgres.stop()
    try:
        signal_all(tree_of(worker), signal.SIGCONT)
        complaint = cluster.cli("status", status=1).stderr
        wait_until(lambda: "the database" in worker.log.read_text())
    finally:
        postgres.start()
    assert f"the database postgresql://maxtoll:***@127.0.0.1:{postgres.port}" in complaint
    assert_done_once_and_right(cluster.service, batch, JOBS)
    assert PASSWORD not in complaint + worker.log.read_text()


def test_messages_are_delivered_twice(cluster):
    batch = submit(cluster.service, JOBS[:100])
    for queue in ("approx", "exact") * 2:
        for first in (1, 41):
            cluster.service.broker.publish(queue, batch, list(range(first, first + 60)))
    cluster.worker("--concurrency", 2)
    assert_done_once_and_right(cluster.service, batch, JOBS[:100])
    assert rows(cluster.service, "SELECT DISTINCT attempts FROM jobs") == [(1,)]


def test_a_worker_paused_past_its_lease_tries_to_finish(cluster):
    sleeper = cluster.worker()
    batch = submit(cluster.service, JOBS)
    freeze_at_work(cluster.service, sleeper)
    cluster.worker()
    wait_for_the_end(cluster.service, batch)
    before = list(cluster.service.jobs(Selection()))
    signal_all(tree_of(sleeper), signal.SIGCONT)
    wait_until(lambda: "no longer held" in sleeper.log.read_text())
    assert list(cluster.service.jobs(Selection())) == before
    assert_done_once_and_right(cluster.service, batch, JOBS)


def test_a_submission_is_killed_halfway(cluster, tmp_path):
    service, file = cluster.service, tmp_path / "many.json"
    file.write_bytes(as_lines([generators.grid(16, 16, commodities=40_000)]))
    service.batches()
    submission = cluster.cli.start("submit", file, "--per-commodity")
    wait_until(lambda: rows(service, "SELECT 1 FROM jobs LIMIT 1"))
    kill_tree(submission)
    assert 0 < rows(service, "SELECT count(*) FROM jobs")[0][0] < 40_000
    assert (service.batches(), list(service.jobs(Selection())), service.status().counts.queued) == ([], [], 0)
    change(service, "UPDATE batches SET queued_at = queued_at - 10")
    cluster.worker()
    assert_done_once_and_right(service, submit(service, JOBS[:20]), JOBS[:20])
    assert rows(service, "SELECT count(*) FROM results") == [(20,)]
    change(service, "UPDATE batches SET touched_at = touched_at - 3600 WHERE NOT ready")
    wait_until(
        lambda: (
            recovering.tidy_up(service.database) or rows(service, "SELECT count(*) FROM batches") == [(1,)]
        )
    )
    assert rows(service, "SELECT count(*) FROM jobs") == [(20,)]


def test_the_broker_is_down_at_submission(cluster):
    cluster.broker.stop()
    submitted = cluster.cli("submit", "-", input=as_lines(JOBS[:20]).decode())
    assert (
        f"starts when the broker is back: the broker redis://127.0.0.1:{cluster.broker.port}"
        in submitted.stderr
    )
    complaint = cluster.cli("status", status=1).stderr
    assert "the broker" in complaint
    assert PASSWORD not in submitted.stderr + complaint
    cluster.broker.start()
    cluster.worker()
    assert_done_once_and_right(cluster.service, int(submitted.stdout), JOBS[:20])


@sqlite_only
def test_a_job_that_kills_every_process_fails_alone_and_keeps_its_answer(cluster):
    service, worker = cluster.service, cluster.worker()
    batch = submit(service, [hard(), *JOBS[:30]])

    def kill_whoever_runs_it():
        if rows(service, "SELECT 1 FROM jobs WHERE id = 1 AND queue = 'exact' AND state = 'running'"):
            attempts = service.job(1).attempts
            signal_all([child for child in pool_children(worker) if child.nice()], signal.SIGKILL)
            wait_until(lambda: (job := service.job(1)).state != "running" or job.attempts > attempts)
        return service.job(1).state == "failed"

    wait_until(kill_whoever_runs_it)
    assert wait_for_the_end(service, batch).counts.done == 30
    assert "lost 3 workers" in service.job(1).error
    assert service.job(1).revenue > 0


@sqlite_only
def test_a_job_that_exhausts_the_memory_fails_alone(cluster):
    idle = pool_children(worker := cluster.worker())
    limit = max(process.memory_info().rss for process in idle or tree_of(worker)) // 2**20 + 90
    kill_tree(worker)
    batch = submit(cluster.service, [*JOBS[:3], generators.tight(24_000), *JOBS[3:12]], method="approx")
    cluster.worker(memory_mb=limit)
    assert wait_for_the_end(cluster.service, batch).counts.done == 12
    assert "more than MAXTOLL_MEMORY_MB" in cluster.service.job(4).error


@sqlite_only
def test_a_dead_celery_worker_is_replaced_and_a_dead_supervisor_takes_all_with_it(cluster):
    worker = cluster.worker()
    wait_until(lambda: len(pool_children(worker)) == 2)
    signal_all(celery_workers(worker), signal.SIGKILL)
    assert_done_once_and_right(cluster.service, submit(cluster.service, JOBS[:20]), JOBS[:20])
    processes = tree_of(worker)
    worker.kill()
    wait_until(lambda: are_gone(processes))


@sqlite_only
def test_a_pool_that_takes_no_messages_is_replaced(cluster):
    worker = cluster.worker()
    wait_until(lambda: len(pool_children(worker)) == 2)
    signal_all(celery_workers(worker), signal.SIGSTOP)
    assert_done_once_and_right(cluster.service, submit(cluster.service, JOBS[:20]), JOBS[:20])
    assert "approx: the Celery worker takes no messages" in worker.log.read_text()


@sqlite_only
def test_a_machine_that_sleeps_past_the_lease_loses_nothing(cluster):
    service, worker = cluster.service, cluster.worker()
    submit(service, [hard()], time_limit=3000)
    wait_until(lambda: service.job(1).missed)
    freeze_at_work(service, worker)
    wait_until(lambda: not service.status().workers)
    change(service, "UPDATE leases SET expires_at = 0")
    worker.send_signal(signal.SIGCONT)
    wait_until(lambda: service.status().workers)
    signal_all(tree_of(worker), signal.SIGCONT)
    wait_until(lambda: rows(service, "SELECT 1 FROM leases WHERE expires_at > 0"))
    assert service.history(1).attempts == []
