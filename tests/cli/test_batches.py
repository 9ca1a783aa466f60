"""What a researcher's tables must say about batches."""

import csv
import io

import httpx
import openpyxl
import pytest
from msgspec.structs import replace

from maxtoll import generators
from maxtoll.jobs import exports
from maxtoll.jobs.comparing import Question
from maxtoll.jobs.records import Job, Selection
from maxtoll.model.routes import Route
from maxtoll.options import BatchOptions
from maxtoll_api import Client
from maxtoll_db.transitions import recovering
from tests.support.batches import change, hard, rows, small, submit
from tests.support.by_hand import claim, offer, report, solved, work_off
from tests.support.commands import EXAMPLES


def test_instances_of_one_name_that_differ_are_pointed_out(service):
    first, second = (generators.grid(3, 4, commodities=3, toll_share=share) for share in (0.2, 0.5))
    assert (first.name, second.name) == ("grid-3x4-k3-s0", "grid-3x4-k3-t0.5-s0")
    renamed = type(first)(second.network, second.commodities, first.name)
    for instance in (first, renamed, first, generators.worked_example()):
        submit(service, [instance])
    submit(service, [first], BatchOptions(vary=("max_toll=1,5",)))
    work_off(service)
    questions = Question([1, 2]), Question([1, 3]), Question([5], "max_toll")
    assert [service.compare(each).mismatched for each in questions] == [1, 0, 0]
    assert "compare different instances" in service.compare(questions[0]).remarks()[0]
    warnings = [service.difference(*pair).warning for pair in ((1, 2), (1, 4), (1, 3), (5, 6))]
    assert ("no option accounts" in warnings[0], "different networks" in warnings[1], *warnings[2:]) == (
        True,
        True,
        None,
        None,
    )


def test_unproved_jobs_are_ranked_and_filtered_and_show_their_options(service):
    tags = BatchOptions(vary=("seed=1,12",), tag=('kind="a",b', "size=2.5"))
    submit(service, [hard(seed) for seed in range(3)], tags, method="search", iterations=5, time_limit=7)
    work_off(service)
    jobs = list(service.jobs(Selection()))
    shares = {job.job: job.approximation.revenue / job.revenue for job in jobs}
    assert {job.ratio for job in jobs} == {None}
    assert (
        [job.job for job in service.page(Selection(batch=1, sort="ratio"), 9).results]
        == sorted(shares, key=shares.get)
        != list(shares)
    )
    assert rows(service, "SELECT method, seed, time_limit, owner FROM job_results WHERE job = 2") == [
        ("search", 12, 7, None)
    ]
    filters = ("seed=1",), ("seed=12", "size=2.5"), ('kind="a",b',), ("kind=a",), ("Seed=1",)
    assert [len(list(service.jobs(Selection(tag=each)))) for each in filters] == [3, 3, 6, 0, 0]


@pytest.mark.parametrize("before", [250, 20_000])
def test_a_late_row_keeps_its_optional_column(before):
    plain = Route("s", "t", 1, (0,), 0)
    job = Job(name="late", routes=(*[plain] * before, replace(plain, value_of_time=2)))
    table = list(csv.DictReader(io.StringIO(b"".join(exports.export([job], "routes", "csv")).decode())))
    assert table[-1]["value_of_time"] == "2"


def test_the_time_left_goes_by_each_batchs_own_jobs(service):
    submit(service, small(60), method="approx")
    work_off(service)
    slow = submit(service, small(18))
    service.database.write(lambda connection: recovering.check_in(connection, "w", ["approx"], 1, 30))
    assert service.status().seconds_left is None
    held = claim(service, slow, offer(service).jobs[:1])
    report(service, held, *solved(service, held))
    change(service, f"UPDATE activity SET started_at = started_at - 5 WHERE batch_id = {slow}")
    assert service.status().seconds_left >= 85


def test_whole_batches_through_a_server(cli, tmp_path):
    url = cli.environment["MAXTOLL_SERVER"] = cli.serve("up", "--concurrency", 1).url
    cli("run", "-", input=cli("generate", "recursive", "--toll-arcs", "4,6", "--count", 2).stdout)
    cli("run", EXAMPLES / "bridge.json", "--vary", "max_toll=1,5")
    cli("export", "--batch", 1, "-o", archive := tmp_path / "batch.zip")
    assert cli("import", archive).stdout == "3\n" and "(imported)" in cli("results", 3).stdout
    assert "there is no batch 9" in cli("export", "--batch", 9, "-o", archive, status=2).stderr
    with Client(url) as client:
        frame = client.frame(client.import_batch(archive), tag={"toll_arcs": 6})
    assert frame[["method", "seed", "imported"]].values.tolist() == [["exact", 0, True]] * 2
    assert len(cli.json("results", 1, "--tag", "seed=1", "--group-by", "toll_arcs")) == 2
    assert "does not repeat proofs" in cli("verify", 1).stdout
    cli("export", 1, "-o", workbook := tmp_path / "r.xlsx")
    assert "Summary" in openpyxl.load_workbook(workbook).sheetnames
    page = httpx.get(f"{url}/compare?batch=1&by=seed")
    assert (page.status_code, "Grouped by seed" in page.text) == (200, True)
    assert '<td class="n">45' not in httpx.get(url).text  # The two alternatives earn 10 and 35.
    cli("prune", "--older-than", 0, status=1, input="n\n")
    assert cli.json("prune", "--older-than", 0, "--yes")["batches"] == [1, 2, 3, 4]
