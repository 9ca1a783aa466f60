"""A random family on which the approximation recurses, which on plain random graphs it seldom does."""

import random
from itertools import count

from maxtoll.generators.parameters import member, require
from maxtoll.model.arc import Arc
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network


def recursive(toll_arcs: int, *, seed: int = 0) -> Instance:
    """Nested bypasses as in Z(k), with random splits and costs, and some tolled shortcuts.

    The bypasses of two neighbouring parts overlap, and together cost less than the toll-free way past
    both. So the shortest path cannot meet its bound, and has to be split. The shortcuts lie off that
    path, where the approximation never looks, so it often misses the optimum.

    Args:
        toll_arcs: The number of toll arcs on the shortest path.
        seed: The same seed gives the same instance.

    Raises:
        InputError: If a size is out of its range.

    >>> recursive(6, seed=5).name
    'recursive-6-s5'
    """
    require("toll-arcs", toll_arcs, 2)
    draw, nodes = random.Random(seed), count()
    arcs: list[Arc] = []
    parts: list[tuple[int, int, int]] = []

    def build(size: int) -> tuple[int, int, int]:
        """A part's two ends, and the toll-free distance between them."""
        start, end = next(nodes), next(nodes)
        if size == 1:
            free = draw.randint(70, 130)
            arcs.extend([Arc(start, end, 0, True), Arc(start, end, free)])
            return start, end, free
        split = draw.randint(max(1, size // 3), size - max(1, size // 3))
        (first, first_end, first_free), (second, second_end, second_free) = build(split), build(size - split)
        skip_first, skip_second = draw.randint(20, 65), draw.randint(20, 65)
        arcs.extend([Arc(start, first, 0), Arc(first_end, second, 0), Arc(second_end, end, 0)])
        arcs.extend([Arc(start, second, skip_first), Arc(first_end, end, skip_second)])
        parts.append((start, end, min(skip_first + second_free, first_free + skip_second)))
        return parts[-1]

    shortcuts = toll_arcs // 5
    origin, destination, _ = build(toll_arcs - shortcuts)
    for start, end, free in draw.sample(parts, shortcuts):
        arcs.append(Arc(start, end, draw.randint(1, free // 2), True))
    network, name = Network.from_arcs(arcs), f"recursive-{toll_arcs}-s{seed}"
    return member("recursive", network, [(origin, destination)], name, toll_arcs=toll_arcs, seed=seed)
