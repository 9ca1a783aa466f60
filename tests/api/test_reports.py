"""From a preview to a report: what is understood, what today's tolls earn, and what stays with a job."""

import html
import json
import re
import shlex
from decimal import Decimal

import httpx
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import maxtoll
from maxtoll.jobs.records import Job
from maxtoll.jobs.scenarios import Scenario
from maxtoll.jobs.today import gain_of
from maxtoll.model.routes import traffic_on
from maxtoll.pricing.price_list import price_list
from maxtoll_api.dashboard.submitting import prepare_for_previews
from tests.api.test_routes import finished
from tests.support.commands import Installation
from tests.support.strategies import arc_lists, instance_of

# From a to b, the bridge takes 10 minutes and the ring 20. From c, it is 15 minutes over the bridge, or 17.
ROADS = """from,to,minutes,toll,name,capacity,remarks
a,b,10,yes,<script>alert(1)</script>,100,x
a,b,20,no,Ring,1000,x
c,a,5,no,Lane,1000,x
c,b,17,no,Ferry,1000,x
"""
FILES = {
    "files": ("roads & <b>.csv", ROADS),
    "demand": ("trips.csv", "origin,destination,demand\na,b,100\nc,b,50\n"),
    "start": ("today's.csv", "arc,toll\n0,0.5\n"),
}
OPTIONS = {"value_of_time": "30/h", "cost_unit": "minute"}


def job_of(api, files=FILES, **options):
    address = finished(api, api.post("/batches", files=files, data=OPTIONS | options))
    return api.get(f"{address}/results").json()["results"][0]


def totals(page):
    """The figures for today and for the proposal, row by row."""
    rows = re.findall(r'<tr><th scope="row">.*?<td class="n">(.*?)<td class="n">(.*?)<td', page)
    return [tuple(float(cell.replace(",", "")) for cell in row) for row in rows]


def test_inspect_answers_what_the_command_prints_and_stores_nothing(api, cli, tmp_path):
    before = api.get("/batches").json()
    (tmp_path / "roads.csv").write_text(ROADS)
    data = {"origin": "a", "destination": "b"}
    answer = api.post("/inspect", files={"files": ("roads.csv", ROADS)}, data=data).json()
    printed = cli(
        "inspect", "roads.csv", "--origin=a", "--destination=b", "--format=json", cwd=tmp_path
    ).stdout
    assert answer == json.loads(printed)
    assert (answer[0]["arcs"], answer[0]["lp_bound"], answer[0]["used_columns"]["cost"]) == (
        4,
        10,
        ["minutes"],
    )
    assert api.get("/batches").json() == before


def test_a_warning_stays_with_the_job_in_its_page_its_report_and_its_archive(api, up):
    job = job_of(api)
    assert "were not read: 'remarks'" in job["notes"][0]
    for address in (f"{up.url}/jobs/{job['job']}", f"/jobs/{job['job']}/report"):
        assert "were not read" in api.get(address).text
    copy = api.post("/imports", content=api.get(f"/batches/{job['batch']}/archive").content).json()
    assert api.get(f"/batches/{copy['id']}/results").json()["results"][0]["notes"] == job["notes"]


@pytest.mark.parametrize("rules", [{}, {"toll_step": 1}, {"min_toll": 2}])
def test_today_is_set_beside_the_proposal_even_if_it_breaks_the_rules(api, up, rules):
    """At half a unit of money a minute, a toll of 5 keeps those from a, and turns away those from c."""
    job = job_of(api, **rules)["job"]
    expected = [(75, 500), (150, 100), (0.5, 5), (0, 50), (1750, 1850)]
    assert totals(api.get(f"/jobs/{job}/report").text) == expected
    assert totals(api.get(f"{up.url}/jobs/{job}").text) == expected


def test_with_no_tolls_today_the_report_compares_with_none_under_congestion(api):
    job = job_of(api, {name: FILES[name] for name in ("files", "demand")}, congestion=True, iterations=20)
    page = api.get(f"/jobs/{job['job']}/report").text
    revenue, *_, time = totals(page)
    assert "No tolls against the proposal" in page
    assert revenue == (0, pytest.approx(job["revenue"], abs=0.01))
    assert time == pytest.approx(
        (job["equilibrium"]["untolled_time"], job["equilibrium"]["total_time"]), abs=1
    )


def test_a_report_needs_nothing_else_keeps_text_as_text_and_its_command_repeats_the_run(api, cli, tmp_path):
    job = job_of(api, toll_step=2)
    page = api.get(f"/jobs/{job['job']}/report").text
    assert "&lt;script&gt;alert(1)" in page
    assert not re.search(r"""<(script|b|link rel="stylesheet")\b|(src|href)="(?!#|data:)|url\((?!#)""", page)
    for name, text in FILES.values():
        (tmp_path / name).write_text(text)
    _, *command = shlex.split(html.unescape(re.search('<pre id="command">(.*)</pre>', page)[1]))
    (again,) = json.loads(cli(*command, "--format=json", cwd=tmp_path).stdout)
    assert (again["revenue"], again["options"], again["notes"]) == (400, job["options"], job["notes"])


def test_the_command_exports_a_report_from_a_database_or_a_server(api, up, cli, tmp_path):
    job = job_of(api)["job"]
    with Installation(tmp_path / "far", server=up.url) as far:
        far("export", job, "-o", tmp_path / "far.html")
    assert (tmp_path / "far.html").read_text() == api.get(f"/jobs/{job}/report").text
    (tmp_path / "roads.csv").write_text(ROADS)
    cli("run", tmp_path / "roads.csv", "--origin=a", "--destination=b")
    assert totals(cli("export", 1, "--format=html").stdout) == [(0, 10), (0, 1), (0, 10), (0, 0), (10, 10)]


def test_toll_arcs_that_count_as_closed_today_are_pointed_out(api):
    pages = [
        api.get(f"/jobs/{job_of(api, toll_where='capacity<2000', max_toll=9, **more)['job']}/report").text
        for more in ({}, {"unlisted": "free"})
    ]
    assert ["count as closed today" in page for page in pages] == [False, False]
    files = FILES | {"files": ("roads.csv", ROADS + "b,c,1,yes,Spur,10,x\n")}
    assert "leave out 1 toll arc," in api.get(f"/jobs/{job_of(api, files)['job']}/report").text


def test_a_preview_restates_the_value_of_time_and_blames_the_right_file(up):
    httpx.get(f"{up.url}/submit")
    data = OPTIONS | {"value_of_time": "$18"}
    page = httpx.post(f"{up.url}/submit/preview", files=FILES, data=data, timeout=100).json()["page"]
    assert "are in $. An hour of travel is worth 1,080." in page
    files = FILES | {"start": ("today.csv", "arc,toll\n1,2\n")}
    assert httpx.post(f"{up.url}/submit/preview", files=files).json()["error"]["fields"] == ["start"]


def test_the_process_for_previews_can_be_prepared():
    assert prepare_for_previews(None).toll_arcs


def test_the_files_of_a_preview_are_kept_even_if_it_finds_a_fault(up):
    first = httpx.post(f"{up.url}/submit/preview", files=FILES, data={"cost_column": "hours"}).json()
    assert first["error"]["fields"] == ["cost_column"]
    kept = {"kept": (None, " ".join(first["kept"].values()))}
    page = httpx.post(f"{up.url}/submit/preview", files=kept, timeout=100).json()["page"]
    assert "2 pairs with 150 travellers" in page
    assert "<script>" not in page


@settings(max_examples=40)
@given(arc_lists(caps=True), st.booleans(), st.integers(0, 6))
def test_a_proposal_set_beside_its_own_tolls_gains_nothing(case, against, step):
    instance = instance_of(case[0], [(0, case[1], 2), (0, case[1], 1, Decimal("0.5"))])
    options = {"ties": "against" if against and step else "for", "toll_step": step or None}
    result = maxtoll.solve(instance, **options)
    assume(result.revenue is not None)
    tolls = tuple((row["arc"], row["toll"]) for row in price_list(instance, result))
    job = Job(**result.answer_fields() | {"options": replace(result.options, start_tolls=tolls)})
    gain = gain_of(Scenario(job, instance, traffic_on(job.routes, len(instance.network))))
    assert (gain.today.revenue, gain.stranded) == (result.revenue, 0)
