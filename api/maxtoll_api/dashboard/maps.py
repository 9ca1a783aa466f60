"""The data that `static/map.js` draws a city from."""

import math

import numpy as np
from fastapi import APIRouter, Response

from maxtoll.errors import NotFoundError
from maxtoll.model.numbers import INFINITE
from maxtoll.model.routes import paying_most
from maxtoll.pictures.layout import lines_of
from maxtoll.routing.graph import Graph
from maxtoll.text import printable
from maxtoll_api.responses import record
from maxtoll_api.routes.parameters import Id, Index, OptionalId, TheService

router = APIRouter()
# The map is so many units across, which is a few centimetres of a city.
EXTENT = 1_000_000


@router.get("/jobs/{id}/map")
def map_data(id: Id, service: TheService, against: OptionalId = None) -> Response:
    """With a job to set it `against`, `toll` and `traffic` are the changes from this job to that."""
    job, instance, traffic = service.scenario(id)
    network = instance.network
    tolls: list[float | None] = [None] * len(network)
    flows = list(traffic) or [0.0] * len(network)
    if against is None:
        for toll in job.tolls:
            tolls[toll.arc] = float(toll.toll)
    else:
        flows = [0.0] * len(network)
        for each in service.difference(id, against).arcs:
            if each.arc is not None:
                flows[each.arc] = each.traffic_b - each.traffic_a
                tolls[each.arc] = float((each.toll_b or 0) - (each.toll_a or 0)) or None
    capacities = network.capacities.columns(len(network))[0].tolist() if network.capacities.rows else []
    loads = [
        round(flow / size, 3) if 0 < size < math.inf else None
        for flow, size in zip(flows, capacities, strict=False)
    ]
    points, start = lines_of(network)
    x, y = np.round(points * EXTENT).astype(int).T.tolist()
    return record(
        {
            "load": loads if against is None else [],
            "full": [each.arc for each in job.binding_limits] if against is None else [],
            "x": x, "y": y, "start": start,
            "nodes": [printable(str(node)) for node in network.nodes],
            "tail": network.tail.tolist(), "head": network.head.tolist(),
            "tolled": network.tolled.view(np.int8).tolist(),
            "roads": network.links.roads, "ids": network.links.ids,
            "toll": tolls, "traffic": [round(flow, 2) for flow in flows], "changes": against is not None,
        }
    )  # fmt: skip


@router.get("/jobs/{id}/map/trip")
def trip(id: Id, service: TheService, rank: Index = 0) -> Response:
    """The route that is so many places down among those that pay most, and its trip's toll-free way."""
    routes, network = paying_most(service.job(id, brief=True).routes, rank + 1), service.instance(id).network
    if rank >= len(routes):
        raise NotFoundError("there is no such route")
    graph = Graph.of(network)
    origin, goal = graph.ends_of(routes[rank].commodity)
    tree = graph.tree_to(goal, toll_free=True)
    free = graph.path_along(tree, origin).tolist() if tree.distance[origin] < INFINITE else []
    # A way that needs a capped arc's twin is not free.
    return record({"route": routes[rank].arcs, "free": free if max(free, default=0) < len(network) else []})
