"""Sweeps, comparisons, and what is taken away, on both databases and through a server."""

import json

import geopandas
import openpyxl
import pytest

import maxtoll
from maxtoll import Arc, InputError, Instance, Network
from maxtoll.jobs.comparing import Question
from maxtoll.jobs.records import Selection
from maxtoll.jobs.sweeps import Sweep
from maxtoll.options import BatchOptions
from tests.support.batches import change, rows, small, submit
from tests.support.by_hand import work_off
from tests.support.commands import EXAMPLES, ROOT, Installation

TOWN = [ROOT / "docs/town", "--toll-where", "facility_type=bridge"]


def bridge(name, saving):
    return Instance(
        Network.from_arcs([Arc("s", "t", 1, True), Arc("s", "t", 1 + saving)]), [("s", "t")], name
    )


def test_a_sweep_stores_each_network_once_and_each_job_with_its_own_settings(service):
    batching = BatchOptions(vary=("method=approx,exact", "max_toll=1..2", "seed=1..5..4"), tag=("study=A",))
    batch = submit(service, [bridge("b", 4)], batching)
    work_off(service)
    jobs = list(service.jobs(Selection(batch=batch)))
    assert len({json.dumps(job.tags) for job in jobs}) == 8
    for job in jobs:
        assert job.tags == {
            "study": "A",
            "max_toll": job.revenue,
            "method": job.options.method,
            "seed": job.options.seed,
        }
        assert job.reading == {"max_toll": job.revenue}
    assert rows(service, "SELECT count(*) FROM networks") == [(2,)]


def test_variants_are_compared_on_the_instances_that_they_share(service):
    first = submit(service, [bridge("a", 4), bridge("b", 8), bridge("only here", 1)])
    second = submit(service, [bridge("a", 2), bridge("b", 8)])
    work_off(service)
    table = service.compare(Question([first, second], profile=True))
    assert [(v.value, v.jobs, v.wins, v.mean_share, v.worst_share) for v in table.variants] == [
        (first, 2, 2, 1, 1),
        (second, 2, 1, 0.75, 0.5),
    ]
    assert (table.left_out, table.variants[1].profile[0], table.variants[1].profile[-2]) == (1, 0.5, 1)
    change(
        service,
        f"UPDATE jobs SET state = 'failed', revenue = NULL, outcome = NULL "
        f"WHERE batch_id = {second} AND name = 'b'",
    )
    table = service.compare(Question([first, second], best_known={"a": 8}))
    assert [(v.failed, v.proved, v.mean_share) for v in table.variants] == [(0, 2, 0.75), (1, 1, 0.125)]
    assert table.unknown == 2


def test_a_method_is_not_set_against_the_best_of_another_cap(service):
    batch = submit(service, [bridge("b", 4)], BatchOptions(vary=("method=search,exact", "max_toll=1,2")))
    work_off(service)
    by_method, by_cap = (service.compare(Question([batch], by)).variants for by in ("method", "max_toll"))
    assert [(each.value, each.worst_share) for each in by_method] == [("exact", 1), ("search", 1)]
    assert [(each.value, each.mean_share) for each in by_cap] == [(1, 0.5), (2, 1)]
    with pytest.raises(InputError, match="no job has the tag 'seed'"):
        service.compare(Question([batch], "seed"))


def test_a_batch_that_varied_no_method_is_compared_by_the_one_that_it_used(service):
    swept = submit(service, [bridge("b", 4)], BatchOptions(vary=("method=search,approx",)))
    plain = submit(service, [bridge("b", 4)], BatchOptions())
    work_off(service)
    table = service.compare(Question([swept, plain], "method"))
    assert ([each.value for each in table.variants], table.left_out) == (["approx", "exact", "search"], 0)


@pytest.mark.parametrize("sort", ["revenue", "-revenue", "ratio", "-gap"])
def test_pages_by_an_index_agree_with_the_whole_order(service, sort):
    batch = submit(service, small(12))
    work_off(service)
    change(service, "UPDATE jobs SET revenue = NULL, ratio = NULL, gap = NULL WHERE id IN (2, 5, 6, 7)")
    selection, paged, cursor = Selection(batch=batch, sort=sort), [], None
    while cursor or not paged:
        page = service.page(selection, 3, cursor)
        paged, cursor = paged + page.results, page.next
    assert [job.job for job in paged] == [job.job for job in service.jobs(selection)]


@pytest.mark.parametrize(
    ("vary", "complaint"),
    [
        (("colour=red",), "no option of reading or solving"),
        (("seed",), "is not OPTION=V1,V2"),
        (("seed=x",), "seed: 'x' is not a whole number"),
        (("ties=best",), "ties: 'best' is not"),
        (("seed=1..200", "max_toll=1..200"), "40,000 variants; the limit is 10,000"),
    ],
)
def test_a_faulty_sweep_is_refused(vary, complaint):
    with pytest.raises(InputError, match=complaint):
        Sweep(BatchOptions(vary=vary))


def test_a_sweep_never_opens_a_file_that_was_not_sent(service):
    with pytest.raises(InputError, match="was not sent"):
        submit(service, [bridge("b", 1)], BatchOptions(vary=(f"demand={EXAMPLES / 'ring-road_demand.csv'}",)))


def test_the_whole_experiment_through_a_server(tmp_path):
    (tmp_path / "few.csv").write_text("o_zone_id,d_zone_id,volume\n1,3,10\n")
    with Installation(tmp_path / "home") as host, Installation(tmp_path, server=host.serve("up").url) as cli:
        varied = f"demand={ROOT / 'docs/town/demand.csv'},{tmp_path / 'few.csv'}"
        assert "2 variants" in cli("run", *TOWN, "--vary", varied, "--tag", "plan=50% & $").stderr
        assert cli.json("run", "--from", 1, "--vary", "max_toll=1,2")["total"] == 4
        rows = cli.json("compare", 2, "--by", "max_toll")
        assert [(row["max_toll"], row["jobs"], row["mean_revenue"]) for row in rows] == [
            (1, 2, 1630),
            (2, 2, 3260),
        ]
        assert r"50\% \& \$ & 2 & 2 &" in cli("compare", 1, "--by", "plan", "--format", "latex").stdout
        assert "percent of the jobs" in cli("compare", 2, "--by", "max_toll", "--format", "svg").stdout
        found = cli.json("compare", "--job", 3, "--job", 5)
        assert (found["settings"], found["revenue"]) == ({"max_toll": [1, 2]}, [3250, 6500])
        assert "rises from 3,250 to 6,500" in cli("compare", "--job", 3, "--job", 5).stdout
        cli("export", 3, "--format", "geojson", "--output", tmp_path / "town.geojson")
    layer = geopandas.read_file(tmp_path / "town.geojson")
    assert (len(layer), layer.revenue.sum(), layer.geometry[0].coords[0]) == (12, 3250, (8.5, 47.4))


def test_solve_sweeps_a_pipe(cli):
    text = (EXAMPLES / "bridge.json").read_text()
    jobs = cli.json("solve", "-", "--vary", "max_toll=1,none", input=text)
    assert [(job["tags"]["max_toll"], job["revenue"]) for job in jobs] == [(1, 10), ("none", 35)]


def test_a_workbook_keeps_text_as_text(tmp_path):
    network = Network.from_arcs([Arc("=1+1", "t\x01", 1, True), Arc("=1+1", "t\x01", 4)])
    maxtoll.write(maxtoll.solve(Instance(network, [("=1+1", "t\x01", 2)], "=2+2")), tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["Summary", "Prices", "Traffic", "Trips"]
    assert [cell.value for cell in book["Trips"][2]] == ["=1+1", "t\\x01", 2, 1, 3, 6]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
