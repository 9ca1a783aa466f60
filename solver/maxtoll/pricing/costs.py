"""A network's costs in money, as one class of travellers sees them: exactly, and as a 64-bit graph."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from maxtoll.model.columns import NO_CAP
from maxtoll.model.network import Amounts, Network
from maxtoll.model.numbers import ONE, decimal_places, finest_scale, to_decimal, to_units
from maxtoll.pricing.tariff import Tariff
from maxtoll.routing.graph import Graph

GRAPHS_KEPT = 8


def exact_scale(network: Network, amounts: Mapping[int, Decimal], values_of_time: list[Decimal]) -> int:
    """The decimal places that hold these amounts, and the costs of all these classes."""
    of_costs = network.costs_as_given.scale + max([0, *map(decimal_places, values_of_time)])
    return max([of_costs, *map(decimal_places, amounts.values())])


def costs_in_money(network: Network, value_of_time: Decimal, scale: int) -> NDArray[Any]:
    """As unbounded integers that count 10**-scale."""
    given = network.costs_as_given
    return np.asarray(given.cost * to_units(value_of_time, scale - given.scale))


def _graphs(network: Network) -> LRUCache[tuple[Any, ...], Graph]:
    return LRUCache(GRAPHS_KEPT)


def graph_in_money(
    network: Network, tariff: Tariff, value_of_time: Decimal, ceiling: Decimal | None
) -> Graph:
    """The unit is the finest in which all the amounts add up within 64 bits.

    An amount above the `ceiling` is lowered to it, so that a dummy link does not make the unit coarse.
    """
    if value_of_time == ONE and not tariff.binds and ceiling is None:
        return Graph.of(network)
    known, key = network.derived(_graphs), (tariff.step, value_of_time, ceiling)
    if key in known:
        return known[key]
    caps, capped = tariff.relaxed_caps, list(tariff.relaxed_caps)
    exact = exact_scale(network, caps, [value_of_time])
    amounts = costs_in_money(network, value_of_time, exact)
    amounts = np.append(amounts, np.array([to_units(cap, exact) for cap in caps.values()], object))
    if ceiling is not None:
        amounts = np.minimum(amounts, np.array(max(1, to_units(ceiling, exact)), object))
    scale = finest_scale(to_decimal(amounts.sum() + amounts[capped].sum(), exact))
    divisor = 10 ** max(0, exact - scale)
    units = ((amounts * 10 ** max(0, scale - exact) + divisor // 2) // divisor).astype(np.int64)
    cap = np.full(len(network) if caps else 0, NO_CAP)
    cap[capped] = units[len(network) :]
    rounded = int(np.count_nonzero(amounts % divisor))
    known[key] = graph = Graph(network, Amounts(scale, units[: len(network)], cap), rounded)
    return graph
