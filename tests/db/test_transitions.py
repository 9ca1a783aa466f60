"""The storage suite: every test runs on SQLite and on PostgreSQL."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial

import pytest
from msgspec.structs import astuple

import maxtoll
from maxtoll import InputError, NotFoundError, generators
from maxtoll.jobs.people import Person
from maxtoll.jobs.records import Selection
from maxtoll.jobs.sweeps import Task
from maxtoll.options import BatchOptions, Options
from maxtoll.runtime.threads import own_cores
from maxtoll_db.queries.waiting import busy_cores, waiting_jobs
from maxtoll_db.schema.tables import jobs
from maxtoll_db.transitions import leasing, recovering, submitting, tallies
from maxtoll_db.transitions.reporting import Report
from tests.support.batches import change, rows, small, submit
from tests.support.by_hand import claim, let_leases_run_out, offer, report, solved, work_off


def counts(service, batch):
    """(queued, running, done, failed, cancelled), having checked the running totals against a recount."""
    kept = service.batch(batch)
    service.database.write(lambda connection: tallies.recount(connection, batch))
    fresh = service.batch(batch)
    assert (kept.counts, kept.finished_at) == (fresh.counts, fresh.finished_at)
    assert astuple(kept.summary) == pytest.approx(astuple(fresh.summary))
    return astuple(kept.counts)


def test_result_trace_and_instance_come_back_exactly(service):
    network = maxtoll.Network.from_arcs([("é'%", 2**40, "0.000000001", True), ("é'%", 2**40, "12345678.9")])
    instances = [maxtoll.Instance(network, [("é'%", 2**40, "123456789012345.6789")], "a'; --"), *small(3)]
    batch = submit(service, instances)
    work_off(service)
    for job, instance in zip(service.jobs(Selection(batch=batch)), instances, strict=True):
        result = maxtoll.solve(instance)
        assert job.answer_fields() | {"timings": None} == result.answer_fields() | {"timings": None}
        assert [astuple(node)[:-2] for node in service.trace(Selection(job=job.job))] == list(
            map(astuple, result.trace)
        )
        assert service.instance(job.job) == instance
    assert counts(service, batch) == (0, 0, 4, 0, 0)


def test_a_network_is_stored_once_and_goes_with_its_last_job(service):
    grid = generators.grid(3, 3, commodities=5)
    first, second = (
        submit(service, [grid], BatchOptions(per_commodity=True)),
        submit(service, [grid, *small(1)]),
    )
    work_off(service)
    assert rows(service, "SELECT count(*) FROM networks") == [(2,)]
    assert service.delete(second).jobs == 2
    assert rows(service, "SELECT count(*) FROM networks") == [(1,)]
    assert service.delete(job=1).jobs == 1
    assert counts(service, first) == (0, 0, 4, 0, 0)
    service.delete(first)
    for table in ("batches", "jobs", "networks", "results", "trace_nodes", "progress"):
        assert rows(service, f"SELECT count(*) FROM {table}") == [(0,)]
    assert submit(service, small(1)) == 3


def test_of_many_claims_at_once_each_job_goes_to_one(service):
    batch = submit(service, small(40))
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda first: claim(service, batch, list(range(first, 41))), range(8, 0, -1)))
    assert sorted(job.id for held in claims if held for job in held.jobs) == list(range(1, 41))
    assert counts(service, batch) == (0, 40, 0, 0, 0)


def test_a_message_for_the_wrong_queue_or_batch_claims_nothing(service):
    first, second = submit(service, small(1)), submit(service, small(1))
    assert claim(service, first, [1], "exact") is claim(service, second, [1]) is None


def test_only_the_current_attempt_can_finish_a_job(service):
    batch = submit(service, small(1))
    stale = claim(service, batch, [1], worker="slow")
    assert recovering.reclaim_expired(service.database) == []
    assert let_leases_run_out(service) == [1]
    current = claim(service, batch, [1], worker="quick")
    assert report(service, stale, *solved(service, stale)) == []
    assert rows(service, "SELECT count(*) FROM results") == [(0,)]
    assert report(service, current, *solved(service, current)) == [1]
    assert report(service, current, *solved(service, current)) == []
    job, (attempt,) = service.job(1), service.history(1).attempts
    assert (job.worker, job.attempts, attempt.worker, attempt.outcome) == ("quick", 2, "slow", "lost")
    assert counts(service, batch) == (0, 0, 1, 0, 0)


def test_a_renewed_lease_is_not_taken_back(service):
    held = claim(service, submit(service, small(1)), [1])
    change(service, "UPDATE leases SET expires_at = 0")
    service.database.write(lambda connection: leasing.renew(connection, held.lease, 30))
    assert recovering.reclaim_expired(service.database) == []


def test_a_job_that_keeps_killing_workers_is_singled_out_and_fails_alone(service):
    batch, alone = submit(service, small(60)), 0
    while chosen := offer(service):
        held = claim(service, *chosen)
        if 7 in chosen.jobs:
            alone += chosen.jobs == [7]
            let_leases_run_out(service)
        else:
            report(service, held, *solved(service, held))
    assert (counts(service, batch), alone) == ((0, 0, 59, 1, 0), 3)
    assert "lost 3 workers while running alone" in service.job(7).error
    assert [failure.job for failure in service.status().failures] == [7]
    assert service.retry(batch).jobs == 1
    work_off(service)
    assert (counts(service, batch), service.job(7).error) == ((0, 0, 60, 0, 0), None)


def test_handing_back_never_counts_against_a_job(service):
    batch = submit(service, small(1))
    for _ in range(5):
        claim(service, batch, [1])
        service.database.write(lambda connection: recovering.check_out(connection, "w"))
    assert counts(service, batch) == (1, 0, 0, 0, 0)
    assert [attempt.outcome for attempt in service.history(1).attempts] == ["handed back"] * 5


def test_cancel_beats_a_late_report_and_retry_goes_on_from_the_stored_answer(service):
    instance = generators.worked_example()
    batch = submit(service, [instance] * 3)
    held = claim(service, batch, [1, 2])
    report(service, held, Report(1, "promoted", maxtoll.solve(instance, "approx")))
    assert service.cancel(batch).jobs == 3
    assert report(service, held, *solved(service, held)) == []
    assert (counts(service, batch), service.job(1).revenue) == ((0, 0, 0, 0, 3), 9)
    assert service.retry(batch).jobs == 3
    assert rows(service, "SELECT queue FROM jobs ORDER BY id") == [("exact",), ("approx",), ("approx",)]
    assert service.batch(batch).finished_at is None


def test_unproved_jobs_are_retried_only_with_a_time_limit(service):
    batch = submit(service, [generators.worked_example(), generators.tight(1)], method="search")
    work_off(service)
    assert (service.cancel(batch).jobs, service.retry(batch).jobs) == (0, 0)
    assert service.retry(batch, time_limit=5).jobs == 1
    assert (counts(service, batch), service.batch(batch).summary.feasible) == ((1, 0, 1, 0, 0), 0)


def test_batches_take_turns_and_priority_goes_first(service):
    huge, little = submit(service, small(50)), submit(service, small(8))
    assert [offer(service).batch for _ in range(3)] == [huge, little, huge]
    urgent = submit(service, small(8), BatchOptions(priority=1))
    assert [offer(service).batch for _ in range(2)] == [urgent, urgent]


def test_messages_shrink_so_that_every_slot_gets_work(service):
    submit(service, small(40))
    service.database.write(lambda connection: recovering.check_in(connection, "w", ["approx"], 5, 30))
    assert offer(service).jobs == [1, 2, 3, 4]


@pytest.mark.parametrize(("queue", "size"), [("approx", 20), ("exact", 4)])
def test_a_large_batch_s_last_approximations_go_together_and_its_last_proofs_apart(service, queue, size):
    submit(service, small(40))
    service.database.write(lambda connection: recovering.check_in(connection, "w", [queue], 5, 30))
    change(service, f"UPDATE jobs SET queue = '{queue}'")
    change(service, f"UPDATE batches SET done = 10000, queued_{queue} = 40")
    assert len(offer(service, queue).jobs) == size


def test_the_next_jobs_are_found_without_walking_past_those_that_are_done(service):
    batch = submit(service, [generators.grid(8, 8, commodities=3000)], BatchOptions(per_commodity=True))
    if not service.database.is_sqlite:  # PostgreSQL does this by itself, while all the jobs are queued.
        change(service, "ANALYZE")
    with service.database.reading() as connection:
        query = waiting_jobs(batch, "approx").add_columns(jobs.c.most_per_message).limit(10)
        sql = query.compile(connection, compile_kwargs={"literal_binds": True})
    assert "jobs_waiting" in str(rows(service, f"EXPLAIN {'QUERY PLAN' * service.database.is_sqlite} {sql}"))


def test_jobs_whose_message_was_lost_are_offered_again(service):
    submit(service, small(1))
    assert (offer(service).jobs, offer(service)) == ([1], None)
    change(service, "UPDATE jobs SET offered_at = offered_at - 60")
    assert offer(service).jobs == [1]


def test_a_batch_is_invisible_until_it_is_whole_and_a_failed_one_leaves_nothing(service, monkeypatch):
    monkeypatch.setattr(submitting, "CHUNK_JOBS", 2)

    def look_and_fail(stored, total):
        assert rows(service, "SELECT count(*) FROM jobs") == [(stored,)]
        assert (list(service.jobs(Selection())), service.batches()) == ([], [])
        assert rows(service, "SELECT count(*) FROM job_results") == [(0,)]
        with pytest.raises(NotFoundError):
            service.job(1)
        if stored == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        submitting.store_batch(
            service.database,
            [(Task(each, Options(), {}), None) for each in small(6)],
            Options(),
            BatchOptions(),
            None,
            look_and_fail,
            may_pause=True,
        )
    assert (
        rows(service, "SELECT count(*) FROM jobs") == rows(service, "SELECT count(*) FROM networks") == [(0,)]
    )


def test_an_idempotency_key_gives_one_batch_even_in_a_race(service):
    service.batches()
    with ThreadPoolExecutor(6) as pool:
        (batch,) = set(
            pool.map(lambda _: submit(service, small(5), BatchOptions(idempotency_key="k")), range(6))
        )
    assert rows(service, "SELECT batch_id, count(*) FROM jobs GROUP BY batch_id") == [(batch, 5)]
    with pytest.raises(InputError, match="this key and other content"):
        submit(service, small(4), BatchOptions(idempotency_key="k"))


def test_a_small_batchs_proofs_get_the_next_free_slot_and_keep_it_while_they_are_quick(service):
    def promoted(count):
        batch = submit(service, small(count))
        while chosen := offer(service):
            held = claim(service, *chosen)
            report(service, held, *(Report(job.id, "promoted") for job in held.jobs))
        return batch

    def take_a_turn(seconds):
        chosen = offer(service, "exact")
        held = claim(service, *chosen, queue="exact")
        held = held._replace(
            lease=dataclasses.replace(held.lease, started_at=held.lease.started_at - seconds)
        )
        report(service, held, *(Report(job.id, "failed", cause="a test") for job in held.jobs))
        return chosen.batch

    large = promoted(100)
    assert take_a_turn(60) == large
    few = promoted(7)
    assert [take_a_turn(0) for _ in range(4)] == [few, few, few, large]


def test_losing_whole_workers_never_counts_against_a_job(service):
    batch = submit(service, small(1))
    for _ in range(5):
        claim(service, batch, [1])
        assert let_leases_run_out(service, "another worker") == [1]
    assert (counts(service, batch), service.totals()["approx"]) == ((1, 0, 0, 0, 0), (0, 5))
    work_off(service)
    service.delete(batch)
    assert service.totals() == {"approx": (1, 5), "exact": (0, 0)}


def test_owners_take_turns_whatever_their_priorities_and_numbers_of_batches(service):
    ann, bob = (service.acting_for(Person("user", name)) for name in ("ann", "bob"))
    for _ in range(30):
        submit(ann, small(1), BatchOptions(priority=1000))
    late = [submit(bob, small(1), BatchOptions(priority=priority)) for priority in (-5, -3, -4)]
    offered = [offer(service).batch for _ in range(6)]
    assert [each for each in offered if each in late] == [late[1], late[2], late[0]]


def test_an_owner_who_holds_a_slot_or_held_one_for_long_lets_others_go_first(service):
    ann, bob = (service.acting_for(Person("user", name)) for name in ("ann", "bob"))
    first, second = submit(ann, small(60)), submit(bob, small(60))
    held = claim(service, first, [1])
    assert [offer(service).batch for _ in range(2)] == [second] * 2
    slow = held._replace(lease=dataclasses.replace(held.lease, started_at=held.lease.started_at - 100))
    report(service, slow, *solved(service, slow))
    assert offer(service).batch == first  # All the other's jobs have been offered.
    change(service, "UPDATE jobs SET offered_at = NULL")
    assert [offer(service).batch for _ in range(2)] == [second] * 2


def test_only_workers_on_the_same_cores_of_the_same_machine_take_cores_away(service):
    submit(service, small(60))
    for name in ("container-1", "container-2"):
        service.database.write(
            partial(recovering.check_in, worker=name, queues=["approx"], concurrency=2, seconds=60)
        )
    machine, mine = own_cores()
    asked = (machine, mine), (machine, {max(mine) + 1}), ("elsewhere", mine)
    assert [service.database.read(partial(busy_cores, machine=m, cores=c)) for m, c in asked] == [4, 0, 0]


@pytest.mark.parametrize("is_faulty", [False, True])
def test_jobs_are_solved_unseen_while_the_rest_are_read(service, monkeypatch, is_faulty):
    monkeypatch.setattr(submitting, "CHUNK_JOBS", 2)

    def tasks():
        for each in small(4):
            yield Task(each, Options(), {}), None
            work_off(service)
        assert rows(service, "SELECT count(*) FROM results") == [(4,)]
        assert (service.batches(), list(service.jobs(Selection()))) == ([], [])
        if is_faulty:
            raise InputError("the last line is faulty")

    with pytest.raises(InputError) if is_faulty else nullcontext():
        submitting.store_batch(service.database, tasks(), Options(), BatchOptions(), None)
    assert [(each.counts.done, bool(each.finished_at)) for each in service.batches()] == [(4, True)] * (
        not is_faulty
    )
    assert rows(service, "SELECT count(*) FROM results") == [(0 if is_faulty else 4,)]
