import gc
import pickle
import subprocess
import sys
import weakref
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import maxtoll
from maxtoll import Arc, InputError, Instance, Network


def bridge(cost, detour, demand=1):
    return Instance(
        Network.from_arcs([Arc("s", "t", cost, True), Arc("s", "t", detour)]), [("s", "t", demand)]
    )


def test_importing_the_library_loads_no_service_and_no_compiler():
    code = "import sys, maxtoll; maxtoll.read; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "maxtoll.formats.reading" in loaded
    assert not loaded & {"celery", "sqlalchemy", "numba", "highspy"}


def test_a_tie_in_tenths_goes_to_the_toll_setter():
    network = Network.from_arcs([("s", "a", 0.1, True), ("a", "t", 0.2), ("s", "t", 0.6)])
    assert maxtoll.solve(Instance(network, [("s", "t")])).revenue == Decimal("0.3")


def test_revenue_beyond_64_bits_is_exact():
    result = maxtoll.solve(bridge(1, 10**17, demand="123456789012345678.5"))
    assert Fraction(result.revenue) == (10**17 - 1) * Fraction("123456789012345678.5")
    assert result.rounded_to is None


def test_costs_with_too_many_digits_are_rounded_once_and_the_result_says_so():
    result = maxtoll.solve(bridge("0.1234567890123456789012345", 1000))
    assert result.rounded_to == Decimal("1e-14")
    assert result.revenue == pytest.approx(1000 - Decimal("0.1234567890123456789012345"), Decimal("1e-12"))
    assert "rounded" in result.notes[0]


def test_an_instance_cannot_be_changed():
    instance = bridge(1, 2)
    with pytest.raises(AttributeError):
        instance.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        instance.network.cost[0] = 5
    with pytest.raises(TypeError):
        instance.tags["k"] = 1


def test_equal_content_makes_equal_instances_however_it_is_written():
    assert bridge("1.50", np.float32(4.5)) == bridge(Fraction(3, 2), Decimal("4.500"))
    assert bridge(1, 4) != bridge(1, 5)
    assert pickle.loads(pickle.dumps(bridge(1, 4))) == bridge(1, 4)


@pytest.mark.parametrize(
    ("arc", "cause"),
    [
        (("s", "t", -3), "arc 1: cost is -3; it must be 0 or more"),
        (("s", "t", float("nan")), "arc 1: cost is nan"),
        (("s", "t", None), "arc 1: cost is missing"),
        (("s", "t", True), "arc 1: cost is True"),
        (("s", None, 1), "arc 1: to is missing"),
        (("s", "t", 1, False, 2), "max_toll is set on a toll-free arc"),
        (("s\0", "t", 1), "NUL"),
        (("\ud800", "t", 1), "broken character"),
    ],
)
def test_a_bad_arc_is_refused_with_its_place(arc, cause):
    with pytest.raises(InputError, match=cause):
        Network.from_arcs([("s", "t", 1), arc])


def test_an_unknown_node_is_refused():
    with pytest.raises(InputError, match="commodity 0: destination 'x' is not a node"):
        Instance(bridge(1, 2).network, [("s", "x")])


def test_an_undirected_graph_has_an_arc_each_way_and_tuple_nodes_are_named():
    graph = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(graph, 3, "minutes")
    graph.edges[(0, 0), (0, 1)]["priced"] = True
    instance = maxtoll.from_networkx(graph, [((0, 1), (0, 0), 2)], cost="minutes", toll="priced")
    result = maxtoll.solve(instance)
    assert (len(instance.network), result.revenue) == (8, 12)
    (toll,) = result.tolls
    assert result.to_networkx().edges["(0, 1)", "(0, 0)", toll.arc]["price"] == 6


@pytest.mark.parametrize("options", [{"method": "best"}, {"time_limit": 0}, {"gap": 2}, {"seed": -1}])
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}: "):
        maxtoll.solve(bridge(1, 2), **options)


def test_a_solved_network_is_freed_without_the_cycle_collector():
    maxtoll.solve(bridge(1, 5))  # Loading a kernel leaves cycles that hold its arguments.
    gc.disable()
    try:
        network = weakref.ref(maxtoll.solve(bridge(1, 4)).instance.network)
        assert network() is None
    finally:
        gc.enable()
