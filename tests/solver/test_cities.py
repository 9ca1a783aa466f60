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
from maxtoll.checking.check import verify
from maxtoll.model.numbers import to_decimal
from maxtoll.options import Options
from maxtoll.pricing.market import Market
from maxtoll.routing import assignment, loading, skeleton
from maxtoll.runtime.threads import cpu_quota
from tests.support import oracle
from tests.support.batches import hard, town
from tests.support.strategies import instance_of, random_shared


@cache
def priced_town():
    return maxtoll.solve(town(), iterations=60, threads=1)


def test_a_town_earns_far_more_than_any_single_rate_and_passes_the_reference_check():
    result, network = priced_town(), town().network
    market, arcs = Market(town(), Options()), np.flatnonzero(network.tolled).tolist()
    flat = max(market.price(dict.fromkeys(arcs, Decimal(rate))).revenue for rate in range(1, 40))
    assert result.revenue > Decimal("1.1") * flat
    verify(town(), result)


@pytest.mark.slow
def test_with_iterations_the_answer_does_not_depend_on_the_threads():
    again = maxtoll.solve(town(), iterations=60, threads=3)
    assert (again.tolls, again.routes) == (priced_town().tolls, priced_town().routes)
    assert (
        len({maxtoll.solve(hard(), "search", iterations=100, threads=count).tolls for count in (1, 3)}) == 1
    )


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
    market, tolled = (
        Market(instance_of(arcs, pairs), Options()),
        [at for at, arc in enumerate(arcs) if arc[3]],
    )
    graph, trips, units = market.graph, market.trips, 10.0**market.graph.scale
    monkeypatch.setattr(skeleton, "few_toll_arcs", lambda *_: form == "toll arcs")
    loader = loading.loader_for(graph, trips.by_origin, np.full(len(trips.by_origin.origin), units), 1)
    if form == "network":
        loader = loading._NetworkLoader(graph, trips.columns.origin, trips.columns.destination, units, 1)
    tolls, demands = np.array([3 * draw.random() for _ in tolled]), np.array(trips.demands, np.int64)
    expected = float(
        oracle.revenue_under(oracle.exact(arcs), pairs, dict(zip(tolled, tolls.tolist(), strict=True)))
    )
    assert loader.traffic(tolls[None], demands, None)[0] @ tolls == pytest.approx(expected, 1e-12)
    assert loader.routes(tolls)[1].sums(tolls) @ demands == pytest.approx(expected, 1e-12)


def test_searches_aimed_by_landmarks_find_what_networkx_does():
    instance = generators.grid(34, 34, commodities=60)
    market, graph = Market(instance, Options()), maxtoll.to_networkx(instance)
    assert assignment.is_aimed(market.graph, market.trips.by_origin)
    for number, shortest in zip(
        market.trips.columns.number[::6], market.trips.columns.shortest[::6], strict=True
    ):
        ends = instance.commodities[number][:2]
        assert to_decimal(int(shortest), market.trips.scale) == nx.shortest_path_length(graph, *ends, "cost")
    verify(instance, maxtoll.solve(instance, "search", iterations=4))


def test_a_containers_quota_limits_the_cores(tmp_path):
    (tmp_path / "pod" / "worker").mkdir(parents=True)
    (tmp_path / "membership").write_text("0::/pod/worker\n")
    (tmp_path / "pod" / "worker" / "cpu.max").write_text("max 100000\n")
    assert cpu_quota(tmp_path, tmp_path / "membership") == float("inf")
    (tmp_path / "pod" / "cpu.max").write_text("250000 100000\n")
    assert cpu_quota(tmp_path, tmp_path / "membership") == 2.5
