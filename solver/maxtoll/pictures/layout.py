"""Where to put the nodes of a network that comes without coordinates."""

import math

import numpy as np

from maxtoll.model.network import Network
from maxtoll.model.numbers import Floats

PIVOTS = 30
# Up to this many nodes, distances between all pairs refine the picture.
REFINED_NODES = 400


def has_own_layout(network: Network) -> bool:
    return len(network.positions) >= 0.9 * len(network.nodes)


def lines_of(network: Network) -> tuple[Floats, list[int]]:
    """Points in the unit square, with y downward, and where those of each arc start.

    Arc a runs through the points from `start[a]` up to `start[a + 1]`. One that has no place has none.
    """
    places, shaped = positions(network), has_own_layout(network)
    known, ends = (~np.isnan(places[:, 0])).tolist(), places.tolist()
    lines = [
        (shaped and network.links.shape_of(arc))
        or ([ends[tail], ends[head]] if known[tail] and known[head] else [])
        for arc, (tail, head) in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    ]
    points = np.array([point for line in lines for point in line] or [(0.0, 0.0)], float)
    # A degree of longitude is shorter away from the equator.
    if shaped and (np.abs(points) <= [180, 90]).all():
        points[:, 0] *= math.cos(math.radians(points[:, 1].mean()))
    points = (points - [points[:, 0].min(), points[:, 1].max()]) * [1, -1]
    return points / (points.max() or 1), np.cumsum([0, *map(len, lines)]).tolist()


def positions(network: Network) -> Floats:
    """A row (x, y) for each node, with y upward. A node with no coordinates of its own gets NaN."""
    count = len(network.nodes)
    if not has_own_layout(network):
        return network.derived(_by_distances)
    points = np.full((count, 2), np.nan)
    points[list(network.positions)] = list(network.positions.values())
    return points


def _by_distances(network: Network) -> Floats:
    """Pivot MDS (Brandes and Pich) on hop counts, then stress majorization where it is affordable."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import shortest_path

    count = len(network.nodes)
    links = csr_matrix((np.ones(len(network)), (network.tail, network.head)), shape=(count, count))

    def hops(sources: list[int] | None) -> Floats:
        found = shortest_path(links, directed=False, unweighted=True, indices=sources)
        return np.asarray(np.nan_to_num(found, posinf=found[np.isfinite(found)].max() + 2))

    rows, nearest = [], np.full(count, np.inf)
    for _ in range(min(PIVOTS, count)):
        rows.append(hops([int(nearest.argmax())])[0])
        nearest = np.minimum(nearest, rows[-1])
    squares = np.array(rows).T ** 2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :2]
    points = np.zeros((count, 2))
    points[:, : axes.shape[1]] = centred @ axes
    points /= np.abs(points).max() or 1
    if not 2 < count <= REFINED_NODES:
        return points
    target = hops(None) + np.eye(count)
    weight = target**-2 - np.eye(count)
    points = points * target.max() / 2 + np.random.default_rng(0).normal(0, 0.1, points.shape)
    for _ in range(150):
        offset = points[:, None] - points[None]
        wanted = points[None] + offset * (target / (np.hypot(*offset.T) + 1e-9))[..., None]
        points = (weight[..., None] * wanted).sum(1) / weight.sum(1, keepdims=True)
    return np.asarray(points)
