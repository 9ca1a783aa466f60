"""Known optima and bounds, through `maxtoll run` and `maxtoll results`."""

import csv
from decimal import Decimal

import pytest


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_every_case_is_proved_at_its_known_optimum(cli, reference):
    cli("run", reference / "cases" / "instances.jsonl")
    found = {job["name"]: (job["outcome"], job["revenue"], job["lp_bound"]) for job in cli.json("results")}
    rows = table(reference / "cases" / "expected.csv")
    assert found == {
        row["name"]: ("optimal", Decimal(row["optimum"]), Decimal(row["lp_bound"])) for row in rows
    }
    assert [node["revenue"] for node in cli.json("trace", 1)] == [4, 7, 9]
    assert cli.json("verify") == {"checked": 247, "failures": [], "unchecked_proofs": 196}


def test_each_commodity_of_six_published_instances(cli, reference):
    folder = reference / "data" / "netpricing"
    rows = table(folder / "per-commodity.csv")
    cli(
        "run",
        *(folder / f"{name}.json" for name in dict.fromkeys(row["name"] for row in rows)),
        "--per-commodity",
    )
    for job, row in zip(cli.json("results"), rows, strict=True):
        assert (job["name"], job["outcome"]) == ("{name}:{origin}->{destination}".format(**row), "optimal")
        assert abs(job["revenue"] - Decimal(row["optimum"])) <= Decimal("0.0001")
        assert abs(job["lp_bound"] - Decimal(row["lp_bound"])) <= Decimal("0.0001")


@pytest.mark.parametrize(
    ("name", "toll_where", "pairs", "captive", "bound"),
    [
        ("SiouxFalls", "capacity>20000", 528, 46, "288800.000"),
        ("Anaheim", "speed=4842", 1406, 476, "40485.768"),
    ],
)
def test_road_networks(cli, reference, name, toll_where, pairs, captive, bound):
    cli(
        "run", reference / "data" / "tntp" / f"{name}_net.tntp", "--toll-where", toll_where, "--per-commodity"
    )
    jobs = cli.json("results")
    bounds = [job["lp_bound"] for job in jobs if job["outcome"] == "optimal"]
    assert (len(jobs), len(jobs) - len(bounds), f"{sum(bounds):.3f}") == (pairs, captive, bound)
