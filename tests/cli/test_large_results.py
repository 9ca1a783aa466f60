"""A result with many routes, through the database, the commands and the server."""

import csv
import io

import httpx

from maxtoll.jobs.records import Selection
from maxtoll.wording import figure
from tests.support.batches import change, rows, submit, town, wait_for_the_end
from tests.support.commands import Installation, parse
from tests.support.servers import wait_until

PAIRS = len(town().commodities)


def test_looking_at_a_large_result_reads_its_summary_and_its_json_has_every_route(
    service, database_url, tmp_path
):
    submit(service, [town()], iterations=8)
    with Installation(tmp_path / "home", database_url=database_url) as cli:
        cli("run")
        job = cli.json("show", 1)
        assert (len(job["routes"]), sum(route["revenue"] for route in job["routes"])) == (
            PAIRS,
            job["revenue"],
        )
        assert len(cli("results", "--part", "routes", "--format", "csv").stdout.splitlines()) == PAIRS + 1
        assert cli.json("verify") == {"checked": 1, "failures": [], "unchecked_proofs": 0}
        # Formats 1 and 2 kept the routes in the document.
        whole = (
            service.job(1)
            .to_json()
            .replace("'", "''")
            .replace("%", "%%" if "postgres" in database_url else "%")
        )
        change(service, f"UPDATE results SET document = '{whole}'")
        change(service, "UPDATE summaries SET routes = NULL")
        assert cli.json("show", 1) == job
        change(service, """UPDATE results SET document = replace(document, '"arcs":[1', '"arcs":[2')""")
        assert "is not a path" in cli("verify", status=1).stdout
        change(service, "UPDATE results SET document = 'Whoever reads this fails.'")
        assert figure(max(route["revenue"] for route in job["routes"])) in cli("show", 1).stdout
        assert (
            len(cli.json("results", "--part", "tolls"))
            == len(rows(service, "SELECT * FROM job_tolls"))
            == len(job["tolls"])
        )
        url = cli.serve("serve").url
        assert (
            f"The 50 that pay most, among the routes of {PAIRS:,}"
            in httpx.get(f"{url}/jobs/1", timeout=60).text
        )
        assert (
            httpx.get(f"{url}/batches/1").status_code
            == httpx.get(f"{url}/api/v1/jobs/1/picture").status_code
            == 200
        )


def test_progress_is_stored_without_routes_and_a_cancelled_job_still_shows_them(
    service, database_url, tmp_path
):
    batch = submit(service, [town()], time_limit=3000)
    with Installation(tmp_path / "home", database_url=database_url) as cli:
        cli.start("run")
        wait_until(lambda: service.job(1, brief=True).missed)
        service.cancel(batch)
        wait_for_the_end(service, batch)
    assert parse(rows(service, "SELECT document FROM results")[0][0])["routes"] == []
    job = service.job(1)
    assert (len(job.routes), sum(route.revenue for route in job.routes)) == (PAIRS, job.revenue)
    assert service.verify(Selection()).failures == []


def test_evaluate_reads_the_tolls_that_solve_wrote_whatever_the_names(cli, tmp_path):
    file, tolls = tmp_path / "roads.csv", tmp_path / "tolls"
    file.write_text(
        "from,to,cost,toll\n-a,@b,0.30000000000000004,yes\n-a,@b,2.7182818284590452,no\n@b,c,1e9,yes\n"
    )
    (tmp_path / "roads_demand.csv").write_text("origin,destination,demand\n-a,@b,3\n-a,c,1\n")
    solved = cli("solve", file, "--skip-captive", "--format", "json")
    assert "1 travellers, 25% of all. To price them too, cap the tolls with --max-toll." in solved.stderr
    table = cli("solve", file, "--skip-captive", "--part", "tolls", "--format", "csv").stdout
    assert next(csv.DictReader(io.StringIO(table)))["from"] == "'-a"
    for written in (solved.stdout, table):
        tolls.write_text(written)
        evaluation = cli.json("evaluate", file, "--tolls", tolls, "--skip-captive")
        assert (evaluation["revenue"], evaluation["skipped_demand"]) == (
            parse(solved.stdout)[0]["revenue"],
            1,
        )
        assert 7.25 < evaluation["revenue"] < 7.26
