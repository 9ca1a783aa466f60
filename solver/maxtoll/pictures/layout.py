"""Where to put the nodes of a network that comes without coordinates."""

import numpy as np

from maxtoll.model.network import Network
from maxtoll.model.numbers import Floats

PIVOTS = 30
# Up to this many nodes, distances between all pairs refine the picture.
REFINED_NODES = 400


def positions(network: Network) -> Floats:
    """A row (x, y) for each node, with y upward. A node with no coordinates of its own gets NaN."""
    count = len(network.nodes)
    if len(network.positions) < 0.9 * count:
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
