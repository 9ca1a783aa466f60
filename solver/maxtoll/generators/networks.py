"""Planar networks with many commodities, of the three shapes that the literature studies."""

import random
from itertools import combinations

import numpy as np

from maxtoll.generators.parameters import MOST, member, require
from maxtoll.model.arc import Arc
from maxtoll.model.instance import Instance
from maxtoll.model.links import Point
from maxtoll.model.network import Network

# The default, which an instance's name leaves out.
TOLL_SHARE = 0.2


def grid(
    rows: int, columns: int, *, commodities: int = 30, toll_share: float = TOLL_SHARE, seed: int = 0
) -> Instance:
    """A rectangular grid of two-way roads.

    Args:
        rows: The number of rows of nodes.
        columns: The number of columns.
        commodities: The number of origin-destination pairs.
        toll_share: The share of the roads that are tolled.
        seed: The same seed gives the same instance.

    Raises:
        InputError: If a size is out of its range.

    >>> len(grid(3, 4, commodities=5).network)
    34
    """
    require("rows", rows, 2)
    require("columns", columns, 2, 2 * MOST // rows)
    points = {row * columns + column: (column, -row) for row in range(rows) for column in range(columns)}
    roads = [(node, node + 1) for node in points if (node + 1) % columns]
    roads += [(node, node + columns) for node in points if node + columns in points]
    name = f"grid-{rows}x{columns}"
    return _priced("grid", name, roads, points, commodities, toll_share, seed, rows=rows, columns=columns)


def delaunay(nodes: int, *, commodities: int = 30, toll_share: float = TOLL_SHARE, seed: int = 0) -> Instance:
    """The Delaunay triangulation of random points: about six roads meet at a node.

    Args:
        nodes: The number of nodes.
        commodities: The number of origin-destination pairs.
        toll_share: The share of the roads that are tolled.
        seed: The same seed gives the same instance.

    Raises:
        InputError: If a size is out of its range.

    >>> len(delaunay(20, commodities=5).network.nodes)
    20
    """
    from scipy.spatial import Delaunay

    require("nodes", nodes, 4)
    points = _scatter(nodes, seed)
    corners = Delaunay(points).simplices.tolist()
    roads = sorted({road for triangle in corners for road in combinations(sorted(triangle), 2)})
    name = f"delaunay-{nodes}"
    return _priced(
        "delaunay", name, roads, dict(enumerate(points)), commodities, toll_share, seed, nodes=nodes
    )


def voronoi(nodes: int, *, commodities: int = 30, toll_share: float = TOLL_SHARE, seed: int = 0) -> Instance:
    """The borders of a Voronoi diagram: at most three roads meet at a node.

    Args:
        nodes: The number of nodes.
        commodities: The number of origin-destination pairs.
        toll_share: The share of the roads that are tolled.
        seed: The same seed gives the same instance.

    Raises:
        InputError: If a size is out of its range.

    >>> len(voronoi(20, commodities=5).network.nodes)
    20
    """
    import networkx as nx
    from scipy.spatial import Delaunay

    require("nodes", nodes, 8)
    # Each triangle is a corner of the diagram. Its centroid draws better than its circumcentre.
    sites = np.array(_scatter(nodes + 10, seed))
    triangles = Delaunay(sites)
    centres = sites[triangles.simplices].mean(axis=1)
    diagram = nx.Graph()
    by_position = np.lexsort(centres.T)
    for triangle in by_position.tolist():
        diagram.add_edges_from(
            (triangle, other) for other in triangles.neighbors[triangle].tolist() if other >= 0
        )
    middle = int(np.argmin(np.hypot(*(centres - 500).T)))
    kept = [middle, *(node for _, node in nx.bfs_edges(diagram, middle))][:nodes]
    number = {triangle: at for at, triangle in enumerate(kept)}
    roads = sorted(tuple(sorted((number[u], number[v]))) for u, v in diagram.subgraph(kept).edges)
    points = {at: tuple(centres[triangle].round(1).tolist()) for triangle, at in number.items()}
    name = f"voronoi-{nodes}"
    return _priced("voronoi", name, roads, points, commodities, toll_share, seed, nodes=nodes)  # type: ignore[arg-type]


def _scatter(count: int, seed: int) -> list[Point]:
    draw = random.Random(seed)
    return [(round(draw.uniform(0, 1000), 3), round(draw.uniform(0, 1000), 3)) for _ in range(count)]


def _priced(
    family: str,
    name: str,
    roads: list[tuple[int, int]],
    points: dict[int, tuple[int, int]] | dict[int, Point],
    commodities: int,
    toll_share: float,
    seed: int,
    **size: int,
) -> Instance:
    """Costs run from 5 to 35, and are halved on toll roads. Demands run from 1 to 100.

    A random spanning tree stays toll-free, so that nobody is captive. That limits the share of toll
    roads that a sparse network can have.
    """
    from networkx.utils import UnionFind

    require("commodities", commodities, 1, min(MOST, len(points) * (len(points) - 1)))
    require("toll-share", toll_share, 0, 1)
    draw = random.Random(f"{seed} roads")
    parts, spare = UnionFind(), []
    for tail, head in draw.sample(roads, len(roads)):
        if parts[tail] == parts[head]:
            spare.append((tail, head))
        else:
            parts.union(tail, head)
    tolled = set(draw.sample(spare, min(len(spare), round(toll_share * len(roads)))))
    arcs = []
    for road in roads:
        cost = draw.randint(5, 35) / (2 if road in tolled else 1)
        arcs += [Arc(*road, cost, road in tolled), Arc(*road[::-1], cost, road in tolled)]
    pairs: dict[tuple[int, ...], int] = {}
    while len(pairs) < commodities:
        pairs[tuple(draw.sample(range(len(points)), 2))] = draw.randint(1, 100)
    return member(
        family,
        Network.from_arcs(arcs, coordinates=dict(points.items())),
        [(*pair, demand) for pair, demand in pairs.items()],
        f"{name}-k{commodities}{f'-t{toll_share}' * (toll_share != TOLL_SHARE)}-s{seed}",
        **size,
        commodities=commodities,
        toll_share=toll_share,
        seed=seed,
    )
