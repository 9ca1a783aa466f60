from decimal import Decimal

import numpy as np
import pytest
from msgspec.structs import replace

import maxtoll
from maxtoll import CheckError, Instance, Network, generators
from maxtoll.approximation import extension
from maxtoll.checking.check import Checker
from maxtoll.checking.compiled import Hint
from maxtoll.model.answer import Toll
from maxtoll.model.routes import Route

D = Decimal


def check(instance, result, **options):
    Checker(instance, result.options, **options).check(result)


def with_toll(result, amount):
    """Arc 3 at another toll, with every sum changed to match."""
    tolls = (result.tolls[0], replace(result.tolls[1], toll=D(amount), revenue=D(amount)))
    revenue = D(1 + amount)
    routes = (replace(result.routes[0], revenue=revenue),)
    return replace(result, tolls=tolls, routes=routes, revenue=revenue, upper_bound=revenue)


def with_route(result, *arcs):
    return replace(result, routes=(replace(result.routes[0], arcs=arcs),))


FORGERIES = {
    "is not the one that travellers take": lambda r: with_toll(r, 9),
    "a toll is negative": lambda r: with_toll(r, -1),
    "the revenue is given as 10": lambda r: replace(r, revenue=D(10)),
    "the LP bound is given as 9": lambda r: replace(r, lp_bound=D(9), proof="bound"),
    "does not meet the bound": lambda r: replace(r, proof="bound"),
    "is not a path": lambda r: with_route(r, 0, 1, 11),
    "does not exist": lambda r: with_route(r, 0, 99),
    "is not listed": lambda r: with_route(r, 10, 7, 8),
    "not a toll arc": lambda r: replace(r, tolls=(replace(r.tolls[0], arc=0),)),
    "traffic or the revenue": lambda r: replace(r, tolls=(replace(r.tolls[0], traffic=D(2)), r.tolls[1])),
    "short of its guarantee": lambda r: replace(r, approximation=replace(r.approximation, revenue=D(4))),
    "can be priced": lambda r: replace(r, outcome="unbounded"),
    "too wide for a proof": lambda r: replace(r, proof="milp", upper_bound=D(10)),
    "do not match": lambda r: replace(r, routes=()),
}


@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize("complaint", FORGERIES)
def test_a_forged_result_is_caught_by_both_routers(complaint, reference):
    result = maxtoll.solve(generators.worked_example())
    check(result.instance, result, reference=reference)
    with pytest.raises(CheckError, match=complaint):
        check(result.instance, FORGERIES[complaint](result), reference=reference)


@pytest.mark.parametrize("reference", [False, True])
def test_a_route_through_a_zone_and_a_toll_above_its_cap_are_caught(reference):
    network = Network.from_arcs([(1, 2, 0), (2, 3, 0), (1, 3, 1, True, 2), (1, 3, 9)], zones=[2])
    result = maxtoll.solve(Instance(network, [(1, 3)]))
    assert result.revenue == 2
    through = replace(result, tolls=(), routes=(Route(1, 3, D(1), (0, 1), D(0)),))
    with pytest.raises(CheckError, match="passes through a zone"):
        check(result.instance, through, reference=reference)
    with pytest.raises(CheckError, match="cannot have the toll 3"):
        check(result.instance, replace(result, tolls=(Toll(2, 1, 3, D(3), D(1), D(3)),)), reference=reference)


def test_a_hint_that_hides_the_travellers_real_route_is_not_believed():
    network = Network.from_arcs([("s", "t", 1, True), ("s", "a", 2), ("a", "t", 2), ("s", "t", 9)])
    honest = maxtoll.solve(Instance(network, [("s", "t")]))
    forged = replace(
        honest, revenue=D(8), upper_bound=D(8), lp_bound=D(8),
        approximation=replace(honest.approximation, revenue=D(8)),
        tolls=(Toll(0, "s", "t", D(8), D(1), D(8)),), routes=(Route("s", "t", D(1), (0,), D(8)),),
    )  # fmt: skip
    with pytest.raises(CheckError, match="is not the one that travellers take"):
        check(honest.instance, forged, hint=Hint(1, np.array([0, 0, 2**60])))


def test_solving_fails_loudly_if_an_algorithm_is_wrong(monkeypatch):
    honest = extension.recurse

    def greedy(*arguments):
        found = honest(*arguments)
        return found._replace(tolls={arc: 2 * toll for arc, toll in found.tolls.items()})

    monkeypatch.setattr(extension, "recurse", greedy)
    with pytest.raises(CheckError, match="failed the independent check"):
        maxtoll.solve(generators.worked_example())
