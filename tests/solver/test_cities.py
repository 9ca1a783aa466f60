"""Many commodities: work by origin, the gradient, threads, and results that stay usable."""

import pickle
import random
from decimal import Decimal
from functools import cache

import networkx as nx
import numpy as np
import pytest

import maxtoll
from maxtoll import Instance, Network, generators
from maxtoll.checking.check import Checker
from maxtoll.engine import assignment
from maxtoll.engine.problem import locate
from maxtoll.runtime.threads import cpu_quota
from maxtoll.search import loading, skeleton
from tests.support import oracle
from tests.support.batches import town
from tests.support.strategies import instance_of, random_shared


@cache
def priced_town():
    return maxtoll.solve(town(), iterations=60, threads=1)


def test_a_town_earns_far_more_than_any_single_rate_and_passes_the_reference_check():
    result, network = priced_town(), town().network
    problem, arcs = locate(town()), np.flatnonzero(network.tolled).tolist()
    flat = max(problem.route(dict.fromkeys(arcs, rate * 10**network.scale)).revenue for rate in range(1, 40))
    assert result.revenue > Decimal("1.1") * flat
    Checker(town(), reference=True).check(result)


def test_with_iterations_the_answer_does_not_depend_on_the_threads():
    again = maxtoll.solve(town(), iterations=60, threads=3)
    assert (again.tolls, again.routes) == (priced_town().tolls, priced_town().routes)


def test_many_routes_read_like_a_tuple_and_stay_in_the_json():
    result = priced_town()
    routes = tuple(result.routes)
    assert [(each.origin, each.destination, each.demand) for each in routes] == list(town().commodities)
    assert (result.routes[-1], result.routes[7:9], result.routes[::2000]) == (
        routes[-1],
        routes[7:9],
        routes[::2000],
    )
    assert pickle.loads(pickle.dumps(result)).routes == routes
    assert sum(each.revenue for each in routes) == result.revenue
    assert result.to_json().count('"arcs":[') == len(routes)


@pytest.mark.parametrize("method", ["approx", "search", "exact"])
def test_with_no_time_at_all_the_paper_keeps_its_guarantee_and_says_what_it_skipped(method):
    result = maxtoll.solve(town(), method, time_limit=1e-6)
    assert result.approximation.alpha * result.approximation.revenue >= result.lp_bound > 0
    assert f"ran on 1 of the {len(result.routes):,} commodities" in result.notes[0]


def test_one_long_recursion_stops_once_it_has_its_guarantee():
    result = maxtoll.solve(generators.tight(256), "approx", time_limit=1e-6)
    assert (result.revenue, result.approximation.calls) == (2, 1)
    assert [note.kind for note in result.note_details] == ["approximation_cut_short"]


def test_skipped_travellers_are_counted_and_a_cap_is_suggested():
    network = Network.from_arcs([("a", "b", 1, True), ("a", "b", 4), ("b", "c", 1, True)])
    instance = Instance(network, [("a", "c", 25), ("b", "c", 50), ("a", "b", 25)])
    result, evaluation = (
        maxtoll.solve(instance, skip_captive=True),
        maxtoll.evaluate(instance, {0: 3, 2: 9}, skip_captive=True),
    )
    assert (
        (result.skipped, result.skipped_demand) == (evaluation.skipped, evaluation.skipped_demand) == (2, 75)
    )
    assert result.revenue == evaluation.revenue == 75
    assert "75 travellers, 75% of all. To price them too, cap the tolls with max_toll." in result.notes[0]


@pytest.mark.parametrize("form", ["toll arcs", "no dead ends", "network"])
@pytest.mark.parametrize("seed", range(12))
def test_every_loader_finds_the_traffic_and_the_routes_of_brute_force(form, seed, monkeypatch):
    draw = random.Random(seed)
    arcs, _ = random_shared(draw)
    # Costs and tolls with many digits leave no ties. Node 9 is a dead end.
    arcs = [
        (u, v, cost + draw.random(), *rest)
        for u, v, cost, *rest in [*arcs, (9, 0, 1, False, None), (0, 9, 1, False, None)]
    ]
    pairs = [(o, d, draw.randint(1, 9)) for o in (0, 1, 2, 9) for d in (0, 1, 3, 9) if o != d]
    problem, tolled = locate(instance_of(arcs, pairs)), [at for at, arc in enumerate(arcs) if arc[3]]
    monkeypatch.setattr(skeleton, "few_toll_arcs", lambda *_: form == "toll arcs")
    loader = loading._NetworkLoader(problem) if form == "network" else loading.loader_for(problem)
    tolls = np.array([draw.randrange(3 * 10**problem.network.scale) for _ in tolled])
    demands = np.array(problem.demands, np.int64)
    traffic, (_, paths) = loader.traffic([tolls], demands, None)[0], loader.routes(tolls)
    prices = {arc: problem.network.amount(toll) for arc, toll in zip(tolled, tolls.tolist(), strict=True)}
    expected = oracle.revenue_under(oracle.exact(arcs), pairs, prices)
    assert (
        sum(crossing * prices[arc] for arc, crossing in zip(tolled, traffic.tolist(), strict=True))
        == expected
    )
    assert problem.weighted(paths.sums(tolls).tolist()) == expected


def test_searches_aimed_by_landmarks_find_what_networkx_does():
    instance = generators.grid(34, 34, commodities=60)
    problem, graph = locate(instance), maxtoll.to_networkx(instance)
    assert assignment.is_aimed(problem.graph, problem.by_origin)
    for trip in map(problem.trip, range(0, 60, 6)):
        ends = instance.commodities[trip.number][:2]
        assert problem.network.amount(trip.shortest) == nx.shortest_path_length(graph, *ends, "cost")
    Checker(instance, reference=True).check(maxtoll.solve(instance, "search", iterations=4))


def test_a_containers_quota_limits_the_cores(tmp_path):
    (tmp_path / "pod" / "worker").mkdir(parents=True)
    (tmp_path / "membership").write_text("0::/pod/worker\n")
    (tmp_path / "pod" / "worker" / "cpu.max").write_text("max 100000\n")
    assert cpu_quota(tmp_path, tmp_path / "membership") == float("inf")
    (tmp_path / "pod" / "cpu.max").write_text("250000 100000\n")
    assert cpu_quota(tmp_path, tmp_path / "membership") == 2.5
