import gzip
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.batches import as_lines, hard, small
from tests.support.commands import EXAMPLES, Installation, parse
from tests.support.servers import PASSWORD, Redis, free_port, wait_until

BRIDGE = json.loads((EXAMPLES / "bridge.json").read_text())


def finished(api, response):
    assert response.status_code == 201, response.text
    address = f"/batches/{response.json()['id']}"
    wait_until(lambda: api.get(address).json()["finished_at"])
    return address


def upload(*names, field="files"):
    return [(field, (name, (EXAMPLES / name).read_bytes())) for name in names]


def test_a_json_submission_gives_the_documented_result(api):
    address = finished(api, api.post("/batches", json={"instances": [BRIDGE]}))
    assert api.get(address).json()["counts"] == {
        "queued": 0,
        "running": 0,
        "done": 1,
        "failed": 0,
        "cancelled": 0,
    }
    (job,) = map(json.loads, api.get(f"{address}/results?format=jsonl").text.splitlines())
    assert job == api.get(f"/jobs/{job['job']}").json()
    expected = {
        "name": "bridge", "state": "done", "error": None, "outcome": "optimal", "proof": "bound",
        "revenue": 35, "upper_bound": 35, "lp_bound": 35,
        "routes": [{"origin": "s", "destination": "t", "demand": 10, "arcs": [0], "revenue": 35}],
    }  # fmt: skip
    assert expected.items() <= job.items()
    assert {"revenue": 35, "alpha": 1}.items() <= job["approximation"].items()
    assert {"arc": 0, "from": "s", "to": "t", "toll": 3.5}.items() <= job["tolls"][0].items()
    assert [node["revenue"] for node in api.get(f"/jobs/{job['job']}/trace").json()] == [3.5]
    assert [queue["name"] for queue in api.get("/queues").json()] == ["approx", "exact"]


def test_uploads_take_companions_demand_and_options(api):
    together = api.post("/batches", files=upload("ring-road_demand.csv", "ring-road.csv"))
    assert together.json()["total"] == 1
    options = {"per_commodity": "true", "method": "approx", "max_toll": "0.1", "name": "capped"}
    files = [("files", ("../../x.gz", gzip.compress((EXAMPLES / "ring-road.csv").read_bytes())))]
    address = finished(
        api, api.post("/batches", files=files + upload("ring-road_demand.csv", field="demand"), data=options)
    )
    page = parse(api.get(f"{address}/results", params={"limit": 3, "sort": "-revenue"}).text)
    rest = parse(api.get(f"{address}/results", params={"sort": "-revenue", "cursor": page["next"]}).text)
    assert ([job["revenue"] for job in page["results"] + rest["results"]], rest["next"]) == (
        [60, 24, 20, 16, 15],
        None,
    )


def test_a_large_upload_is_read_in_another_process_and_its_errors_come_back(api):
    data = as_lines(small(150))
    assert api.post("/batches?method=approx", files={"files": ("big.jsonl", data)}).json()["total"] == 150
    error = api.post("/batches", files={"files": ("big.jsonl", data + b"{}\n")}).json()["error"]
    assert (error["status"], error["field"]) == (422, "files")
    assert error["message"] == "big.jsonl, line 151: it has no 'arcs'"
    receipt = api.post(
        "/batches?skip_invalid=true&method=approx", files={"files": ("big.jsonl", data + b"{}\n")}
    ).json()
    assert (receipt["total"], receipt["skipped"]) == (150, [error["message"]])


@pytest.mark.parametrize(
    ("method", "path", "sent", "status", "field"),
    [
        (
            "POST",
            "/batches",
            {"json": {"instances": [{"arcs": [{"from": 1, "to": 2, "cost": -1}]}]}},
            422,
            "instances",
        ),
        ("POST", "/batches", {"json": {"instances": [BRIDGE], "method": "best"}}, 422, "method"),
        (
            "POST",
            "/batches",
            {"json": {"instances": [BRIDGE], "options": {"time_limit": 1e99}}},
            422,
            "time_limit",
        ),
        ("POST", "/batches", {"json": {"instances": [BRIDGE], "toll_where": "toll"}}, 422, "toll_where"),
        (
            "POST",
            "/batches",
            {"json": {"instances": [BRIDGE], "demand": str(EXAMPLES / "bridge.json")}},
            422,
            "demand",
        ),
        ("POST", "/batches", {"json": {"instances": [str(EXAMPLES / "bridge.json")]}}, 422, "instances"),
        (
            "POST",
            "/batches",
            {"files": upload("ring-road.csv"), "data": {"demand": str(EXAMPLES)}},
            422,
            "demand",
        ),
        (
            "POST",
            "/batches",
            {"files": {"files": (str(EXAMPLES / "ring-road.csv"), b"from,to,cost,toll\nNorth,East,1,no")}},
            422,
            "files",
        ),
        ("POST", "/batches", {"content": b"x"}, 415, None),
        ("GET", "/results?sort=1;DROP", {}, 422, "sort"),
        ("GET", "/results?cursor=x", {}, 422, "cursor"),
        ("GET", "/batches/99999/results?format=csv", {}, 404, None),
        ("GET", "/jobs/x", {}, 422, "id"),
        ("PUT", "/queues", {}, 405, None),
        ("GET", "/nowhere", {}, 404, None),
    ],
)
def test_errors_have_one_shape_and_name_the_field(api, method, path, sent, status, field):
    response = api.request(method, path, **sent)
    error = response.json()["error"]
    assert (response.status_code, error["status"], error["field"], bool(error["message"])) == (
        status,
        status,
        field,
        True,
    )


def test_an_idempotency_key_makes_a_repeat_safe(api):
    def send(**options):
        return api.post(
            "/batches", json={"instances": [BRIDGE], **options}, headers={"Idempotency-Key": "once"}
        )

    with ThreadPoolExecutor(4) as pool:
        receipts = [response.json() for response in pool.map(lambda _: send(), range(4))]
    assert (len({each["id"] for each in receipts}), sum(each["repeated"] for each in receipts)) == (1, 3)
    assert send(seed=1).status_code == 409


def test_an_empty_idempotency_key_is_no_key(api):
    sent = [api.post("/batches", json={"instances": [BRIDGE]}, headers={"Idempotency-Key": ""}) for _ in "ab"]
    assert len({each.json()["id"] for each in sent}) == 2


def test_cancel_retry_and_delete(api):
    batch = api.post("/batches", files={"files": ("hard", as_lines([hard()]))}).json()["id"]
    assert api.post(f"/batches/{batch}/cancel").json() == {"jobs": 1}
    (job,) = api.get(f"/batches/{batch}/results").json()["results"]
    assert api.post(f"/jobs/{job['job']}/retry", json={"time_limit": 0.2}).json() == {"jobs": 1}
    wait_until(lambda: api.get(f"/jobs/{job['job']}").json()["state"] == "done")
    assert api.delete(f"/batches/{batch}").json() == {"jobs": 1}
    assert api.get(f"/jobs/{job['job']}").status_code == 404


def metrics(url):
    families = text_string_to_metric_families(httpx.get(f"{url}/metrics").text)
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def test_health_and_metrics_tell_the_truth(postgres, tmp_path):
    with (
        Redis() as broker,
        Installation(tmp_path, database_url=postgres.new_database(), broker_url=broker.url) as cli,
    ):
        url = cli.serve("serve").url
        httpx.post(f"{url}/api/v1/batches", json={"instances": [BRIDGE] * 3})
        assert httpx.get(f"{url}/healthz").json() == {"database": "ok", "broker": "ok"}
        assert metrics(url)["maxtoll_queue_depth", "approx"] == metrics(url)["maxtoll_jobs", "queued"] == 3
        broker.stop()
        health = httpx.get(f"{url}/healthz")
        assert (health.status_code, health.json()) == (503, {"database": "ok", "broker": "down"})
        url = cli.serve("serve", database_url=f"postgresql://u:{PASSWORD}@127.0.0.1:{free_port()}/d").url
        assert httpx.get(f"{url}/healthz").json()["database"] == "down"
        assert metrics(url)["maxtoll_service_up", "database"] == 0
        refused = httpx.get(f"{url}/api/v1/queues")
        assert (refused.status_code, PASSWORD in refused.text) == (503, False)


def test_schemathesis_finds_no_server_error_and_no_answer_off_the_schema(tmp_path):
    """It needs a token of its own, or the first one that it made would lock it out."""
    with Installation(tmp_path / "home", token="open-sesame") as cli:
        up = cli.serve("up", "--concurrency", 1)
        cli("run", EXAMPLES / "worked-example.json", EXAMPLES / "recursion.jsonl")
        command = [
            sys.executable, "-m", "schemathesis.cli", "run", f"{up.url}/openapi.json", "--seed", "1",
            "--max-examples", "8", "--phases", "examples,coverage,fuzzing", "--generation-database", "none",
            "--checks", "not_a_server_error,status_code_conformance",
            "--checks", "content_type_conformance,response_schema_conformance",
            "--header", "Authorization: Bearer open-sesame",
        ]  # fmt: skip
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=280)
    assert run.returncode == 0, run.stdout
    assert "Authentication failed" not in run.stdout, run.stdout
    assert "Traceback" not in up.log.read_text()
