"""The library against the reference data. tests/cli/test_reference.py goes through the job system."""

import csv
from decimal import Decimal

import pytest

import maxtoll


def table(path):
    with path.open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*there is no toll arc")
def test_subsidies_match_every_known_optimum(reference):
    expected, compared = table(reference / "cases" / "expected.csv"), 0
    for instance in maxtoll.read_all(reference / "cases" / "instances.jsonl"):
        if optimum := expected[instance.name]["optimum_with_subsidies"]:
            result = maxtoll.solve(instance, subsidies=True)
            assert (instance.name, result.outcome, result.revenue) == (
                instance.name,
                "optimal",
                Decimal(optimum),
            )
            compared += 1
    assert compared > 200


@pytest.mark.slow
@pytest.mark.parametrize("name", ["g40-05", "h30-01", "d35-04", "v30-01"])
def test_a_short_search_comes_close_to_the_published_optimum(reference, name):
    folder = reference / "data" / "netpricing"
    result = maxtoll.solve(maxtoll.read(folder / f"{name}.json"), "search", iterations=2000)
    row = table(folder / "published.csv")[name]
    assert 0.985 * float(row["best_revenue"]) <= result.revenue <= float(row["best_bound"]) * 1.0001


def test_a_published_optimum_is_proved(reference):
    folder = reference / "data" / "netpricing"
    result = maxtoll.solve(maxtoll.read(folder / "g35-05.json"), iterations=500, time_limit=200)
    assert result.proof == "milp"
    assert float(result.revenue) == pytest.approx(
        float(table(folder / "published.csv")["g35-05"]["best_revenue"]), rel=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "arcs", "toll_arcs", "zones"),
    [
        ("SiouxFalls", {"toll_where": "capacity>20000"}, 76, 12, 0),
        ("Anaheim", {"toll_where": "speed=4842"}, 914, 196, 38),
        ("ChicagoSketch", {"toll_where": "link_type=2"}, 2950, 358, 0),
        ("ChicagoRegional", {}, 39018, 92, 1790),
        ("Austin", {}, 18961, 0, 0),
        ("Sydney", {"toll_where": "lanes>99"}, 75379, 0, 3264),
        ("Hessen-Asym", {}, 6674, 0, 245),
        ("Terrassa-Asym", {"toll_where": "capacity<0"}, 3264, 0, 55),
    ],
)
@pytest.mark.filterwarnings("ignore:.*there is no toll arc")
def test_every_tntp_network_reads(reference, name, options, arcs, toll_arcs, zones):
    network = maxtoll.read(
        reference / "data" / "tntp" / f"{name}_net.tntp", origin=1, destination=2, **options
    ).network
    assert (len(network), network.toll_arc_count, len(network.zones)) == (arcs, toll_arcs, zones)


def test_sydneys_ninth_column_is_not_taken_for_a_toll(reference):
    with pytest.raises(
        maxtoll.InputError, match=r"no column says which arcs are tolled.*critical_speed.*toll_where"
    ):
        maxtoll.read(reference / "data" / "tntp" / "Sydney_net.tntp", origin=1, destination=2)


@pytest.mark.filterwarnings("ignore:.*there is no toll arc")
def test_munichs_infinite_times_need_a_decision(reference):
    path = reference / "data" / "tntp" / "munich_net.tntp"
    with pytest.raises(
        maxtoll.InputError, match=r"line \d+: free_flow_time is 'inf'.*infinite_cost.*cost_column"
    ):
        maxtoll.read(path)
    assert len(maxtoll.read(path, cost_column="length").network) == 1872
    with pytest.raises(maxtoll.InputError, match="line 1418: cost is missing"):
        maxtoll.read(path, infinite_cost="closed")
