import math
import sys
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import pytest
from hypothesis import given, settings

import maxtoll
from maxtoll import generators
from tests.support import oracle
from tests.support.strategies import arc_lists, instance_of


def test_the_worked_example_goes_as_in_the_paper():
    root, first, second = maxtoll.solve(generators.worked_example(), "approx").trace
    assert (root.tolls, root.revenue, root.bound, root.reason) == ((1, 2, 0, 1), 4, 10, "split")
    assert [(subpath.i, subpath.j, subpath.cost) for subpath in root.cover] == [(0, 4, 3), (2, 5, 1)]
    assert (first.parent, first.depth, first.tolls, first.won) == (0, 1, (7,), False)
    assert (second.parent, second.tolls, second.reason, second.won) == (0, (1, 8), "bound met", True)


def test_alpha_equals_the_papers_maximum_over_all_splits():
    factor = {1: Fraction(1)}
    for k in range(2, 70):
        factor[k] = max(1 + factor[i] + factor[j] for i in range(1, k) for j in range(i, k - i + 1)) / 2
        assert maxtoll.alpha(k) == factor[k] <= 1 + math.log2(k) / 2 + 1e-12


def assert_follows_the_paper(arcs, origin, destination, node):
    """MaxRev's tolls and cover, worked out again from formula and tie rule with a full table of U."""
    nodes = [origin, *(arcs[arc][1] for arc in node.path)]
    assert len(set(nodes)) == len(nodes)
    assert nodes[-1] == destination
    steps = [-1, *(step for step, arc in enumerate(node.path) if arcs[arc][3]), len(node.path)]
    count, free = len(steps) - 2, [arc for arc in arcs if not arc[3]]
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(nodes)
    graph.add_weighted_edges_from(arc[:3] for arc in free)
    distances = [nx.single_source_dijkstra_path_length(graph, nodes[step + 1]) for step in steps[:-1]]

    def free_cost(i, j):
        return distances[i].get(nodes[steps[j]], math.inf)

    tolls, binding, k = [0] * (count + 1), {}, 1
    while k <= count:
        tolls[k], minus_j, i = min(
            (
                free_cost(i, j)
                - oracle.length(arcs, node.path[steps[i] + 1 : steps[j]])
                - sum(tolls[i + 1 : k]),
                -j,
                i,
            )
            for i in range(k)
            for j in range(k + 1, count + 2)
        )
        binding.update(dict.fromkeys(range(k, -minus_j), (i, -minus_j)))
        k = -minus_j
    cover, last = [], count
    while last:
        cover.insert(0, binding[last])
        last = cover[0][0]
    assert list(node.tolls) == tolls[1:]
    assert [(subpath.i, subpath.j) for subpath in node.cover] == cover
    for subpath in node.cover:
        ends = [arcs[arc][:2] for arc in subpath.arcs]
        assert subpath.cost == free_cost(subpath.i, subpath.j) == oracle.length(arcs, subpath.arcs)
        assert all(a[1] == b[0] for a, b in pairwise(ends))
        assert (ends[0][0], ends[-1][1]) == (nodes[steps[subpath.i] + 1], nodes[steps[subpath.j]])


@pytest.mark.slow
@settings(max_examples=400)
@given(arc_lists())
def test_every_call_prices_its_path_as_the_paper_does(case):
    arcs, last = case
    trace = maxtoll.solve(instance_of(arcs, [(0, last)]), "approx").trace
    arcs = oracle.exact(arcs)
    for node in trace:
        assert_follows_the_paper(arcs, 0, last, node)
        assert node.revenue == oracle.path_revenue(arcs, node.path, 0, last)
        children = [set(child.toll_arcs) for child in trace if child.parent == node.node]
        assert len(children) == (2 if node.revenue < node.bound else 0)
        assert not children or (
            children[0].isdisjoint(children[1]) and set.union(*children) <= set(node.toll_arcs)
        )
    assert [node.revenue for node in trace if node.won] == sorted(node.revenue for node in trace)[-1:]


def test_deep_recursions_follow_the_paper_too():
    for seed in range(6):
        instance = generators.recursive(14, seed=seed)
        arcs, trace = oracle.exact(instance.network.arcs()), maxtoll.solve(instance, "approx").trace
        assert max(node.depth for node in trace) >= 2
        for node in trace:
            assert_follows_the_paper(arcs, *instance.commodities[0][:2], node)


def test_the_recursion_can_be_deeper_than_pythons_stack():
    """Each level wraps the last in a new toll arc, which the cover then splits off alone."""
    levels = sys.getrecursionlimit() + 100
    arcs = [("in0", "out0", 0, True), ("in0", "out0", 1000)]
    for level in range(1, levels + 1):
        inner_in, inner_out, start, end = f"in{level - 1}", f"out{level - 1}", f"in{level}", f"out{level}"
        arcs += [(start, f"a{level}", 0, True), (f"a{level}", inner_in, 0), (inner_out, end, 0)]
        arcs += [(start, inner_in, 1), (f"a{level}", end, 1)]
    result = maxtoll.solve(instance_of(arcs, [(f"in{levels}", f"out{levels}")]), "approx")
    assert max(node.depth for node in result.trace) >= levels


def test_several_commodities_get_the_best_of_their_own_toll_vectors():
    instance = generators.grid(4, 4, commodities=8, toll_share=0.4, seed=2)
    result, arcs = maxtoll.solve(instance, "approx"), oracle.exact(instance.network.arcs())
    winners = [dict(zip(node.toll_arcs, node.tolls, strict=True)) for node in result.trace if node.won]
    earned = [oracle.revenue_under(arcs, instance.commodities, tolls) for tolls in winners]
    assert len(set(earned)) > 2
    assert result.revenue == result.approximation.revenue == max(earned)
    starts = [len(node.toll_arcs) for node in result.trace if node.parent is None]
    assert result.approximation.alpha == sum(map(maxtoll.alpha, starts))
    bounds = [oracle.lp_bound(arcs, o, d) * Fraction(demand) for o, d, demand in instance.commodities]
    assert result.lp_bound == sum(bounds)
