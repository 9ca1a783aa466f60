"""Whole batches: archives, repeating a batch, and the room that jobs take."""

import io
import json
import zipfile

import pytest
from msgspec.structs import replace

import maxtoll
from maxtoll import InputError, generators
from maxtoll.formats.files.sources import Source
from maxtoll.jobs.comparing import Question
from maxtoll.jobs.records import Selection
from maxtoll.options import BatchOptions, Options, ReadOptions
from maxtoll_api.service import Service
from maxtoll_worker.running.claimed import _stored
from maxtoll_worker.settings import Settings
from tests.support.batches import change, congested_town, hard, rows, small, submit, town, with_rules
from tests.support.by_hand import claim, let_leases_run_out, offer, work_off
from tests.support.commands import EXAMPLES
from tests.support.congested import express_lane


@pytest.fixture
def laptop(tmp_path):
    opened = Service(Settings.at(tmp_path / "laptop"))
    yield opened
    opened.close()


def archived(service, batch):
    return b"".join(service.archive(batch))


def restored(service, data):
    return service.restore(Source("batch.zip", lambda: io.BytesIO(data))).id


def contents(service, batch):
    return [
        (
            replace(job, job=0, batch=0, imported=False),
            service.instance(job.job),
            [replace(node, job=0) for node in service.trace(Selection(job=job.job))],
            service.history(job.job),
        )
        for job in service.jobs(Selection(batch=batch))
    ]


@pytest.mark.slow
def test_a_batch_comes_back_the_same_through_the_other_database(service, laptop):
    mixed = [
        *maxtoll.read_all(EXAMPLES), with_rules(generators.grid(3, 4, commodities=4)), town(),
        express_lane(max_traffic=30), express_lane(max_traffic=30, max_toll=1),
    ]  # fmt: skip
    batch = submit(
        laptop,
        mixed,
        BatchOptions(name="mixed", priority=3, vary=("seed=1,2",), tag=("by=me",)),
        iterations=4,
        time_limit=1,
    )
    claim(laptop, *offer(laptop))
    let_leases_run_out(laptop)
    congested = submit(laptop, [congested_town()], congestion=True, method="approx")
    work_off(laptop)
    for each in (batch, congested):
        there = restored(service, archived(laptop, each))
        back = restored(laptop, archived(service, there))
        assert contents(laptop, each) == contents(service, there) == contents(laptop, back)
        assert laptop.batch(back).counts == laptop.batch(each).counts
        assert service.verify(Selection(batch=there)).failures == []
    assert (service.batch(1).name, service.batch(1).priority, service.batch(1).summary.infeasible) == (
        "mixed",
        3,
        2,
    )
    assert any(history.attempts and history.progress for *_, history in contents(service, 1))


def test_imported_proofs_are_kept_apart_and_no_work_rests_on_them(service):
    submit(service, small(3)[:2])
    work_off(service)
    submit(service, small(1))
    imported, waiting = (restored(service, archived(service, batch)) for batch in (1, 2))
    table = service.compare(Question([1, imported]))
    unchecked = sum(job.proof == "enumeration" for job in service.jobs(Selection(batch=1)))
    assert [each.proved for each in table.variants] == [2, 2 - unchecked] and table.imported == unchecked > 0
    assert rows(service, f"SELECT count(*) FROM job_results WHERE imported AND batch = {imported}") == [(2,)]
    job = next(job for job in service.jobs(Selection(batch=imported)) if job.proof == "enumeration")
    resumed = _stored(job.to_json(), service.instance(job.job), imported=True)
    assert (resumed.outcome, resumed.upper_bound) == ("feasible", job.lp_bound)
    assert (service.batch(waiting).counts.cancelled, service.retry(waiting).jobs) == (1, 1)


def rewritten(data, name, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(output := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        members = {each: old.read(each) for each in old.namelist()}
        for each, content in (members | {name: change(members.get(name, b""))}).items():
            new.writestr(each, content)
    return output.getvalue()


def last_job(change):
    def changed(text):
        *others, last = text.splitlines()
        change(job := json.loads(last))
        return b"\n".join([*others, json.dumps(job).encode()])

    return lambda data: rewritten(data, "jobs.jsonl", changed)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[: len(data) // 2], "batch.zip: it is not a zip archive, or it is cut short"),
        (lambda data: data[:400] + bytes(20) + data[420:], "damaged"),
        (
            lambda data: rewritten(data, "manifest.json", lambda _: b'{"format": 2}'),
            "has the format 2.*upgrade maxtoll",
        ),
        (lambda data: rewritten(data, "../x", lambda _: bytes(40 * 2**20)), "unpacks to more than the limit"),
        (
            lambda data: rewritten(data, "jobs.jsonl", lambda text: text.splitlines()[0]),
            "holds 1 jobs, and its manifest says 3",
        ),
        (
            last_job(lambda job: job["result"].update(revenue=1e6)),
            "jobs.jsonl, line 3: its result is wrong: the revenue",
        ),
        (
            last_job(lambda job: job["options"].update(toll_step=7)),
            "not solved with its job's option toll_step",
        ),
        (last_job(lambda job: job["result"].update(notes=["\0"])), "NUL"),
        (last_job(lambda job: job["trace"][0].update(path=[999])), "does not fit the instance"),
        (last_job(lambda job: job.update(network=7)), "names line 7 of networks.jsonl"),
        (last_job(lambda job: job.update(result=None)), "has no result"),
        (last_job(lambda job: job.update(state="odd")), "line 3: Invalid enum value"),
    ],
)
def test_a_faulty_archive_is_refused_whole(laptop, damage, message):
    submit(laptop, small(3))
    work_off(laptop)
    with pytest.raises(InputError, match=message):
        restored(laptop, damage(archived(laptop, 1)))
    assert rows(laptop, "SELECT count(*) FROM batches") == [(1,)]


@pytest.mark.slow
def test_the_same_options_repeat_a_batch_toll_for_toll(laptop):
    submit(laptop, [hard(), hard(1)], BatchOptions(vary=("seed=5,6",)), method="search", iterations=40)
    again, other = (
        laptop.submit([], ReadOptions(), Options(), BatchOptions(from_batch=1, same_options=same))
        for same in (True, False)
    )
    laptop.cancel(other.id)
    work_off(laptop)
    first, second = (
        [(job.options, job.tags, job.tolls) for job in laptop.jobs(Selection(batch=each))]
        for each in (1, again.id)
    )
    assert first == second and len({tolls for *_, tolls in first}) == 4
    assert (again.notes, other.total) == ([], 2)
    assert "method='search'" in other.notes[0] and "give same_options" in other.notes[0]


@pytest.mark.slow
def test_trips_are_stored_once_and_prune_gives_the_room_back(service):
    submit(service, [town()], BatchOptions(vary=("seed=1..3",)), method="approx", time_limit=0.2)
    submit(service, small(300), method="approx")
    work_off(service)
    waiting = submit(service, [town()])
    assert rows(
        service,
        "SELECT count(*), max(length(commodities)), (SELECT count(*) FROM trip_sets) FROM jobs WHERE trips "
        "IS NOT NULL",
    ) == [(4, 0, 1)]
    whole = service.job(1)
    (stored,) = rows(
        service,
        "SELECT length(r.document) + length(routes) FROM results r JOIN summaries USING (job_id) WHERE "
        "job_id = 1",
    )
    assert len(whole.routes) == len(town().commodities) and stored[0] < len(whole.to_json()) / 10
    change(service, "UPDATE batches SET finished_at = finished_at - 3 * 86400")
    assert (service.prune(4).batches, service.prune(2, dry_run=True).jobs, len(service.batches())) == (
        [],
        303,
        3,
    )
    pruned = service.prune(2)
    assert (pruned.batches, pruned.jobs, pruned.note) == (
        [1, 2],
        303,
        None,
    ) and pruned.bytes_after < pruned.bytes_before - 500_000
    assert service.instance(service.page(Selection(batch=waiting), 1).results[0].job) == town()
    service.delete(waiting)
    assert rows(service, "SELECT count(*) FROM trip_sets") == [(0,)]
