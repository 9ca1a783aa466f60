"""Confirming an equilibrium from its routes alone: the times, the total time and the gap."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from maxtoll.checking.compiled import Prices
from maxtoll.checking.rules import require
from maxtoll.checking.travellers import Travellers
from maxtoll.model.answer import Equilibrium
from maxtoll.model.numbers import Floats, Ints
from maxtoll.model.routes import Route, in_chunks

# What sums in floating point may be off by, as a share.
ROUNDING = 1e-12


def check_equilibrium(
    travellers: Travellers,
    routed: Sequence[int],
    tolls: Mapping[int, Decimal],
    routes: Sequence[Route],
    stated: Equilibrium,
) -> None:
    """The routes are known to carry these commodities' demand.

    `tolls` are those of all the open toll arcs.
    """
    network, commodities = travellers.network, [travellers.commodities[at] for at in routed]
    values, kinds = np.unique([float(each.value_of_time) for each in commodities], return_inverse=True)
    traffic, price = np.zeros((len(values), len(network))), np.zeros(len(network))
    price[list(tolls)] = list(map(float, tolls.values()))
    for shares, (start, arcs), _ in in_chunks(routes):
        flows, own = np.array([(float(each.demand), float(each.value_of_time)) for each in shares]).T
        cells = np.repeat(np.searchsorted(values, own), np.diff(start)) * len(network) + arcs
        traffic += np.bincount(cells, np.repeat(flows, np.diff(start)), traffic.size).reshape(traffic.shape)
    (capacity, alpha, beta), in_all = network.capacities.columns(len(network)), traffic.sum(axis=0)
    delay = np.where(capacity < math.inf, alpha * (in_all / capacity) ** beta, 0.0)
    times = network.float_costs * (1 + delay)
    for what, given, found in (
        ("total time", stated.total_time, in_all @ times),
        ("Beckmann objective", stated.beckmann, in_all @ (network.float_costs * (1 + delay / (beta + 1)))),
    ):
        require(math.isclose(given, found, rel_tol=1e-9), f"the {what} is given as {given}, but is {found}")

    demands, numbers = np.array([float(each.demand) for each in commodities]), np.array(routed, np.int64)
    spent, least = np.zeros((2, len(values)))
    for kind, value in enumerate(values):
        costs, own = times + price / value, kinds == kind
        spent[kind] = traffic[kind] @ costs
        least[kind] = demands[own] @ _least_costs(
            travellers, numbers[own], costs, tolls, 2 * traffic[kind].astype(bool) @ costs
        )
    for weights in (np.ones(len(values)), values):  # In time, and in money.
        gap = (spent - least) @ weights / (spent @ weights or 1)
        require(gap <= stated.gap + ROUNDING, f"the gap is given as {stated.gap:.3g}, but is {gap:.3g}")


def _least_costs(
    travellers: Travellers, numbers: Ints, costs: Floats, tolls: Mapping[int, Decimal], dearest: float
) -> Floats:
    """The routers take integers.

    A cost above the `dearest` that a route in use can have is lowered to that.
    """
    costs = np.minimum(costs, dearest)
    unit = float(costs.sum()) / 2**60 or 1.0
    prices = Prices(np.ceil(costs / unit).astype(np.int64), dict.fromkeys(tolls, 0), against=False)
    found = travellers.router()(travellers.network, prices, *(end[numbers] for end in travellers.ends))
    return np.array([cost for cost, _ in found], np.float64) * unit
