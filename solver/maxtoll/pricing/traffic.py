"""The traffic, the time and the load of every arc."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from maxtoll.model.answer import Answer, Evaluation
from maxtoll.model.instance import Instance
from maxtoll.model.routes import traffic_on
from maxtoll.routing.equilibrium import curves_of


def traffic(instance: Instance, answer: Answer | Evaluation) -> list[dict[str, Any]]:
    """List the traffic on every arc, to hold against counts or against another model.

    Args:
        instance: The network and its commodities.
        answer: A result for it, or an evaluation of tolls on it.

    Returns:
        A row for each arc, with `arc`, `from`, `to`, `traffic`, `time`, `load` (traffic over capacity),
        `capacity`, `max_traffic`, `toll`, `link_id` and `road`. With no revenue, there are no rows.

    >>> import maxtoll
    >>> example = maxtoll.generators.worked_example()
    >>> maxtoll.traffic(example, maxtoll.evaluate(example, {7: 7}))[7]["traffic"]
    1.0
    """
    return list(traffic_rows(instance, answer)) if answer.revenue is not None else []


def traffic_rows(instance: Instance, answer: Answer | Evaluation) -> Iterator[dict[str, Any]]:
    network, tolls = instance.network, {each.arc: each.toll for each in answer.tolls}
    flows, times = traffic_on(answer.routes, len(network)), network.float_costs
    if answer.equilibrium:
        curves = network.derived(curves_of)
        times = curves.free + curves.delays(np.pad(flows, (0, len(curves.free) - len(flows))))
    capacities = network.capacities.columns(len(network))[0].tolist()
    for arc, (flow, time, capacity) in enumerate(zip(flows, times.tolist(), capacities, strict=False)):
        (tail, head), is_known = network.ends(arc), 0 < capacity < math.inf
        yield {
            "arc": arc, "from": tail, "to": head, "traffic": _rounded(flow), "time": _rounded(time),
            "load": _rounded(flow / capacity) if is_known else None,
            "capacity": capacity if is_known else None, "max_traffic": network.limits.get(arc),
            "toll": tolls.get(arc), "link_id": network.links.id_of(arc), "road": network.links.road_of(arc),
        }  # fmt: skip


def _rounded(value: float) -> float:
    """Without the noise of a floating-point sum."""
    return float(f"{value:.14g}")
