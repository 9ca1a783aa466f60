import csv
import io
import json

import pytest
from msgspec.structs import replace

import maxtoll
from maxtoll import InputError, NotFoundError, generators
from maxtoll.jobs import exports
from maxtoll.jobs.records import SORT_KEYS, Selection
from maxtoll_db.transitions import recovering
from tests.support.batches import change, rows, small, submit
from tests.support.by_hand import claim, work_off

CAPTIVE = maxtoll.Instance(
    maxtoll.Network.from_arcs([("=a", "b", 1, True)]), [("=a", "b")], "=1+1 100%_\x1b[2J"
)


@pytest.fixture
def filled(service):
    """A batch that is done, and one that waits."""
    submit(service, [*(generators.tight(k, shortcut=s) for k in (2, 4, 16) for s in (False, True)), CAPTIVE])
    work_off(service)
    submit(service, small(3))
    return service


def names(service, **filters):
    return [job.name for job in service.jobs(Selection(**filters))]


def test_filters(filled):
    assert names(filled, missed=True) == ["z4-shortcut", "z16-shortcut"]
    assert names(filled, outcome="unbounded") == names(filled, name="%_") == [CAPTIVE.name]
    assert names(filled, name="Z?") == ["z2", "z4"]
    assert names(filled, state="queued") == names(filled, batch=2) == [each.name for each in small(3)]
    assert names(filled, sort="-revenue")[:2] == ["z16-shortcut", "z4-shortcut"]
    assert names(filled, sort="revenue")[-4] == CAPTIVE.name


def test_pages_add_up_to_the_stream_under_every_sort(filled):
    for sort in (*SORT_KEYS, *(f"-{key}" for key in SORT_KEYS)):
        selection, paged, cursor = Selection(sort=sort), [], None
        while True:
            page = filled.page(selection, 3, cursor)
            paged += page.results
            if not (cursor := page.next):
                break
        assert paged == list(filled.jobs(selection))
    with pytest.raises(InputError, match="cursor"):
        filled.page(Selection(), 3, "nonsense")


def test_what_is_not_there_is_not_found(filled):
    for ask in (filled.batch, filled.job, filled.history, filled.cancel, filled.ratio_points):
        for missing in (99, 0, 10**30):
            with pytest.raises(NotFoundError):
                ask(missing)


def test_the_summary_and_the_table_by_tag(filled):
    summary = filled.batch(1).summary
    assert (summary.optimal, summary.unbounded, summary.missed, summary.worst_ratio) == (6, 1, 2, 0.4)
    assert summary.mean_ratio == pytest.approx((4 + 2 / 3 + 0.4) / 6)
    groups = filled.groups(Selection(batch=1), ["k"])
    assert [(group.tags["k"], group.jobs, group.missed) for group in groups] == [
        (2, 2, 0),
        (4, 2, 1),
        (16, 2, 1),
        (None, 1, 0),
    ]
    assert (groups[2].mean_ratio, groups[2].mean_lp_over_opt) == pytest.approx((0.7, (3 + 1.2) / 2))
    with pytest.raises(InputError, match="their tags are 'family', 'k', 'shortcut'"):
        filled.groups(Selection(batch=1), ["size"])
    assert [(p.toll_arcs, p.lp_over_app, p.opt_over_app) for p in filled.ratio_points(1)][-1] == (17, 3, 2.5)


def test_status_shows_queues_and_what_live_workers_hold(filled):
    filled.database.write(lambda connection: recovering.check_in(connection, "w", ["approx"], 4, 30))
    claim(filled, 2, [8])
    status = filled.status()
    approx, exact = status.queues
    assert (approx.queued, approx.running, approx.slots, approx.oldest_job, exact.slots) == (2, 1, 4, 9, 0)
    assert [(held.first_job, held.jobs) for held in status.workers[0].holding] == [(8, 1)]
    assert (status.jobs_per_second > 0, status.seconds_left) == (True, None)  # Batch 2 has ended no job.
    change(filled, "UPDATE workers SET expires_at = 0")
    assert filled.status().workers == []


def test_the_views_and_the_trace_answer_plain_sql(filled):
    assert rows(filled, "SELECT name, revenue, approximation FROM job_results WHERE ratio < 0.5") == [
        ("z16-shortcut", 5, 2)
    ]
    assert rows(filled, "SELECT from_node, toll, traffic FROM job_tolls WHERE name = 'z16-shortcut'") == [
        ("0", 5, 1)
    ]
    assert rows(filled, "SELECT count(*), max(depth) FROM trace_nodes WHERE job_id = 5") == [(31, 4)]
    assert rows(filled, "SELECT count(*) FROM job_results WHERE tags ->> 'family' = 'tight'") == [(6,)]


def test_verify_finds_a_result_that_was_tampered_with(filled):
    assert filled.verify(Selection()).failures == []
    change(
        filled, """UPDATE results SET document = replace(document, '"toll":5', '"toll":6') WHERE job_id = 6"""
    )
    change(filled, "UPDATE results SET document = '{' WHERE job_id = 1")
    outcome = filled.verify(Selection(batch=1))
    assert (outcome.checked, [failure.job for failure in outcome.failures]) == (7, [1, 6])


@pytest.mark.parametrize("part", exports.COLUMNS)
def test_every_part_exports_the_same_rows_in_every_format(filled, part):
    def exported(format, selection):
        items = filled.trace(selection) if part == "trace" else filled.jobs(selection)
        return b"".join(exports.export(items, part, format, None, filled.instance)).decode()

    whole, nothing = Selection(), Selection(state="failed")
    lines = [json.loads(line) for line in exported("jsonl", whole).splitlines()]
    assert json.loads(exported("json", whole)) == lines != []
    table = list(csv.DictReader(io.StringIO(exported("csv", whole))))
    figure = "traffic" if part == "traffic" else "revenue"
    assert [(int(row["job"]), float(row[figure] or -1)) for row in table] == [
        (line["job"], -1 if line[figure] is None else line[figure]) for line in lines
    ]
    assert (json.loads(exported("json", nothing)), exported("csv", nothing).count("\n")) == ([], 1)


def test_a_name_that_looks_like_a_formula_stays_text_in_csv(filled):
    job = filled.job(7)
    for name in (job.name, "+1", "-1", "@x", " =1", "\t=1"):
        (row,) = csv.DictReader(
            io.StringIO(b"".join(exports.export([replace(job, name=name)], "results", "csv")).decode())
        )
        assert row["name"][0] in "'\\"
        assert (row["origin"], row["name"].isprintable()) == ("'=a", True)
