"""The instances that the paper draws."""

from itertools import count, pairwise

from maxtoll.generators.parameters import member, require
from maxtoll.model.arc import Arc
from maxtoll.model.guarantee import alpha
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network


def worked_example() -> Instance:
    """The paper's detailed example. The first path earns 4, and its descendants 7 and 9.

    >>> worked_example()
    <Instance 'worked-example': 10 nodes, 13 arcs, 4 tolled, 1 commodity>
    """
    chain = ["s", *(f"v{number}" for number in range(1, 9)), "t"]
    arcs = [Arc(tail, head, 0, step % 2 == 1) for step, (tail, head) in enumerate(pairwise(chain))]
    arcs += [Arc("s", "v3", 1), Arc("s", "v7", 3), Arc("v4", "t", 1), Arc("s", "t", 10)]
    return member("worked-example", Network.from_arcs(arcs), [("s", "t")], "worked-example")


def tight(k: int, *, shortcut: bool = False) -> Instance:
    """Z(k), on which the approximation and the optimum are 2, and the LP bound is 2 alpha(k).

    Args:
        k: The number of toll arcs.
        shortcut: Add a toll arc of cost 1 from end to end. The optimum then becomes
            max(2, 2 alpha(k) - 1), and the approximation stays at 2.

    Raises:
        InputError: If a size is out of its range.

    >>> import maxtoll
    >>> result = maxtoll.solve(tight(4, shortcut=True))
    >>> int(result.approximation.revenue), int(result.revenue), int(result.lp_bound)
    (2, 3, 4)
    """
    require("k", k, 1)
    arcs: list[Arc] = []
    nodes = count()

    def build(size: int) -> tuple[int, int]:
        start, end = next(nodes), next(nodes)
        if size == 1:
            arcs.extend([Arc(start, end, 0, True), Arc(start, end, 2)])
            return start, end
        smaller, larger = size // 2, size - size // 2
        (first_start, first_end), (second_start, second_end) = build(smaller), build(larger)
        lead = alpha(larger) - alpha(smaller)
        arcs.extend(
            [
                Arc(start, first_start, 0),
                Arc(first_end, second_start, 0),
                Arc(second_end, end, 0),
                Arc(start, second_start, 1 - lead),
                Arc(first_end, end, 1 + lead),
            ]
        )
        return start, end

    ends = build(k)
    if shortcut:
        arcs.append(Arc(*ends, 1, True))
    name = f"z{k}-shortcut" if shortcut else f"z{k}"
    return member("tight", Network.from_arcs(arcs), [ends], name, k=k, shortcut=shortcut)
