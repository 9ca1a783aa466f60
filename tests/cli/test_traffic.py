"""Congestion and limits, through the commands, the workers and both databases."""

import csv
import io

import pytest

from maxtoll.formats.writing import encode
from maxtoll_api.service import Service
from maxtoll_worker.settings import Settings
from tests.support.batches import congested_town, rows
from tests.support.commands import EXAMPLES, ROOT, Installation

LANE = ROOT / "docs" / "express-lane.csv"


def table(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_a_sweep_of_loads_with_every_outcome(database_url, tmp_path):
    with Installation(tmp_path / "home", database_url=database_url) as cli:
        varied = [
            "--vary",
            "max_load=none,0.3",
            "--vary",
            "congestion=true,false",
            "--vary",
            "max_toll=none,2",
        ]
        assert "1 infeasible, 1 unsolved" in cli("run", LANE, *varied).stdout
        found = table(cli("results", 1, "--format", "csv"))
        assert [(row["outcome"], row["revenue"] and round(float(row["revenue"]))) for row in found] == [
            ("feasible", 400), ("optimal", 500), ("feasible", 144), ("optimal", 200),
            ("feasible", 375), ("optimal", 150), ("unsolved", ""), ("infeasible", ""),
        ]  # fmt: skip
        assert [bool(row["total_time"]) for row in found[:2]] == [True, False]
        assert "8 results: none wrong" in cli("verify").stdout
        assert [
            row["job"] for row in table(cli("results", "--outcome", "infeasible", "--format", "csv"))
        ] == ["8"]
        assert "shadow price" in cli("show", 5).stdout and "room for 30" in cli("show", 8).stdout
        done = cli("results", 1, "--part", "traffic", "--format", "csv")
        assert len(table(done)) == 12 and "no rows for 1 unsolved job" in done.stderr
        by_load = table(cli("compare", 1, "--by", "max_load", "--format", "csv"))
        assert [float(row["mean_revenue"]) for row in by_load] == pytest.approx([262.5, 311], 1e-3)
        assert cli.json("retry", "--job", 7, "--time-limit", 5) == {"jobs": 1}
        assert "1 unsolved" in cli("run").stdout
        service = Service(Settings(tmp_path, database_url))
        assert rows(service, "SELECT round(total_time) FROM job_results WHERE job = 1") == [(2000,)]
        service.close()


def test_a_large_congested_job_is_stored_with_its_shares(cli, tmp_path):
    (file := tmp_path / "town.json").write_bytes(encode(congested_town(), "json"))
    cli("run", file, "--congestion", "--max-load", 0.5, "--iterations", 20)
    job = cli.json("show", 1)
    assert len(job["routes"]) > job["size"]["commodities"] and job["equilibrium"]["gap"] <= 1e-7
    assert "none wrong" in cli("verify").stdout
    traffic = table(cli("results", 1, "--part", "traffic", "--format", "csv"))
    assert sum(float(row["traffic"]) * float(row["time"]) for row in traffic) == pytest.approx(
        float(job["equilibrium"]["total_time"])
    )
    assert max(float(row["load"]) for row in traffic if row["max_traffic"]) <= 0.5005


def test_evaluate_needs_no_tolls_and_no_toll_arc(cli, tmp_path):
    (file := tmp_path / "roads.csv").write_text(
        "from,to,cost,capacity,bpr_alpha,bpr_beta\ns,t,1,1,1,1\ns,t,1.5,,,\n"
    )
    done = cli(
        "evaluate",
        file,
        "--origin",
        "s",
        "--destination",
        "t",
        "--congestion",
        "--part",
        "traffic",
        "--format",
        "csv",
    )
    assert [(row["arc"], row["traffic"], row["time"], row["load"]) for row in table(done)] == [
        ("0", "0.5", "1.5", "0.5"),
        ("1", "0.5", "1.5", ""),
    ]
    assert done.stderr == ""
    assert "Past their limits on traffic: arc 0" in cli("evaluate", LANE, "--max-load", 0.3).stdout
    assert "Arcs with a capacity, for --congestion: 2" in cli("inspect", LANE).stdout
    assert "--capacity-column" in cli("submit", EXAMPLES / "bridge.json", "--congestion", status=2).stderr
