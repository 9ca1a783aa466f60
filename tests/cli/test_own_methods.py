"""Installed methods on real workers, and given tolls from files."""

import subprocess
import sys

import pytest

from tests.support.commands import EXAMPLES, Installation
from tests.support.servers import Redis, wait_until

BRIDGE = EXAMPLES / "bridge.json"
FAULTY = """
import os, time

def raises(instance, time_limit, seed):
    print("chatter")
    yield {0: 1}
    raise ValueError("no luck")

def sleeps(instance, time_limit, seed):
    yield {0: 2}
    time.sleep(1000)

def crashes(instance, time_limit, seed):
    os._exit(7)
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The example package as pip installs it, and one with faulty methods."""
    folder = tmp_path_factory.mktemp("site")
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-build-isolation",
        "--no-index",
        "--target",
        folder,
    ]
    subprocess.run([*pip, EXAMPLES / "own-method"], check=True)
    (folder / "faulty.py").write_text(FAULTY)
    (info := folder / "faulty-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: faulty\nVersion: 1\n")
    points = "".join(f"{name} = faulty:{name}\n" for name in ("raises", "sleeps", "crashes", "missing"))
    (info / "entry_points.txt").write_text(f"[maxtoll.methods]\n{points}")
    return folder


def test_each_method_fails_only_its_own_job(cli, site):
    assert (
        "not one of the methods approx, search, exact, given"
        in cli("run", BRIDGE, "--method", "greedy", status=2).stderr
    )
    cli.environment["PYTHONPATH"] = str(site)
    cli(
        "run",
        BRIDGE,
        "--vary",
        "method=raises,sleeps,crashes,missing,greedy,search",
        "--time-limit",
        1,
        status=1,
    )
    jobs = cli.json("results")
    assert [(job["state"], job["revenue"]) for job in jobs[:4]] == [
        ("failed", 10),
        ("done", 20),
        ("failed", None),
        ("failed", None),
    ]
    assert "the method 'raises' raised ValueError: no luck, in faulty.py, line 7" in jobs[0]["error"]
    assert "the method 'crashes' lost 3 workers" in jobs[2]["error"] and "AttributeError" in jobs[3]["error"]
    assert 25 < jobs[4]["revenue"] <= jobs[5]["revenue"] == 35 and jobs[4]["found_by"] == "greedy"
    assert "none wrong" in cli("verify").stdout
    assert [row["method"] for row in cli.json("compare", 1, "--by", "method") if row["wins"]][-1] == "search"
    solved = cli.json("solve", BRIDGE, "--vary", "method=raises,sleeps", "--time-limit", 0.1, status=1)
    assert [job["revenue"] for job in solved] == [None, 20]


def test_a_job_finds_the_worker_that_has_its_method_or_says_that_none_has(tmp_path, site):
    with (
        Redis() as broker,
        Installation(tmp_path, broker_url=broker.url) as plain,
        Installation(tmp_path, broker_url=broker.url) as equipped,
    ):
        equipped.environment["PYTHONPATH"] = str(site)
        plain.start("worker", "--concurrency", 1)
        assert (
            "no worker has the method 'greedy'"
            in equipped("run", BRIDGE, "--method", "greedy", "--time-limit", 0.2, status=1).stderr
        )
        equipped.start("worker", "--concurrency", 1)
        wait_until(
            lambda: any("greedy" in each["methods"] for each in plain.json("status")["workers"]),
            60,
            "the worker",
        )
        batch = plain.json("run", BRIDGE, "--method", "greedy", "--time-limit", 0.2, "--vary", "seed=1..3")
        assert batch["counts"]["done"] == 3


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_each_instance_takes_its_own_rows_of_the_start(cli, tmp_path, format):
    inputs, file = [BRIDGE, EXAMPLES / "ring-road.csv"], tmp_path / "tolls"
    file.write_text(
        cli("solve", *inputs, "--format", format, *["--part", "tolls"] * (format == "csv")).stdout
    )
    done = cli(
        "run", *inputs, EXAMPLES / "worked-example.json", "--start", file, "--vary", "method=given,approx"
    )
    assert "no rows for 'worked-example'" in done.stderr
    assert [job["revenue"] for job in cli.json("results")] == [35, 35, 8210, 8210, 0, 9]
    assert (
        "has none of the instances"
        in cli("solve", EXAMPLES / "worked-example.json", "--start", file, status=2).stderr
    )
    assert cli.json("evaluate", BRIDGE, "--tolls", file)["revenue"] == 35
