"""MaxRev: the most that one path can earn while it stays shortest.

The paper sets, for each toll arc k in turn,

    t(k) = min over i < k < j of  U(i,j) - L(i,j) - (t(i+1) + ... + t(k-1)).

No table of U is built here. Once the tolls up to i are set, the head of toll arc i joins a single
search over the toll-free arcs, starting at the priced length of the path up to it. When the search
reaches the tail of toll arc j, its distance less the unpriced length of the path up to there is the
most that t(1) + ... + t(j-1) may be on account of v(i,j). The least such ceiling over j > k gives t(k).
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from maxtoll.approximation.trip_graph import UNMARKED, TripGraph
from maxtoll.model.numbers import INFINITE, Ids, Ints, IntTable
from maxtoll.runtime.kernels import inlined, kernel, widened

NO_LABEL = UNMARKED
# The rows of the graph's scratch marks: each node's best label, and the toll arc whose tail it is.
LABEL_AT, TOLL_ARC_AT = 0, 1


class PricedPath(NamedTuple):
    """MaxRev's output. Toll arc k, counted from 1, is `path[steps[k]]`, and its toll `tolls[k - 1]`.

    `steps` starts with -1 for the origin and ends with the path's length in arcs for the destination.
    `binding[k - 1]` is (i'(k), j'(k), label). A label is a row (arc, label before) of `links`, which leads
    back along that subpath.
    """

    path: Ids
    steps: Ints
    tolls: Ints
    bound: int
    binding: IntTable
    links: IntTable


class _TollArcs(NamedTuple):
    """A path's toll arcs: their ends, and the path's unpriced length up to each end and in all."""

    tails: Ids
    heads: Ids
    before: Ints
    after: Ints
    length: int


# A ceiling is (the most that t(1) + ... + t(j-1) may be, -j, i, label). As a heap's order, that is the
# paper's rule for ties: the largest j, and then the smallest i.
Ceiling = tuple[int, int, int, int]
# A label is (priced distance from the origin, i, node, last arc, label before): a toll-free way to a node
# from the head of toll arc i. The frontier holds (distance plus what remains to the destination, i, label).
Label = tuple[int, int, int, int, int]
Frontier = list[tuple[int, int, int]]


@kernel
def max_rev(graph: TripGraph, path: Ids) -> PricedPath:
    """Price a valid, simple path: one that is shortest when only its own toll arcs are open, at 0.

    At the top of the loop, t(1) to t(k-1) are set, and add up to `charged`.
    """
    steps, arcs = _toll_arcs_of(graph, path)
    count = len(arcs.tails)
    tolls, binding = np.zeros(count, np.int64), np.zeros((count, 3), np.int64)
    ceilings = _ceilings_from_the_origin(graph, arcs)
    labels, frontier = [(0, 0, 0, 0, 0)][:0], [(0, 0, 0)][:0]
    joined, charged, k = 1, 0, 1
    while k <= count:
        for i in range(joined, k):
            _join(graph, arcs, i, charged, ceilings, labels, frontier)
        joined = k
        while -ceilings[0][1] <= k:  # Only subpaths that end past toll arc k limit its toll.
            heappop(ceilings)
        _search(graph, arcs, k, ceilings, labels, frontier)
        ceiling, minus_j, i, label = ceilings[0]
        tolls[k - 1], charged = ceiling - charged, ceiling
        while k < -minus_j:  # The same subpath binds every toll up to j, and those after the first stay 0.
            binding[k - 1, 0], binding[k - 1, 1], binding[k - 1, 2] = i, -minus_j, label
            k += 1
    return PricedPath(path, steps, tolls, graph.toll_free - arcs.length, binding, _links(graph, arcs, labels))


@inlined
def _toll_arcs_of(graph: TripGraph, path: Ids) -> tuple[Ints, _TollArcs]:
    """The toll arcs, and their positions as in `PricedPath.steps`."""
    steps, before, after = np.full(len(path) + 2, -1), np.full(len(path), 0), np.full(len(path), 0)
    tails, heads = np.empty(len(path), np.int32), np.empty(len(path), np.int32)
    count = length = 0
    for step, arc in enumerate(path):
        if graph.tolled[arc]:
            tails[count], heads[count] = graph.tail[arc], graph.head[arc]
            steps[count + 1], before[count], after[count] = step, length, length + graph.cost[arc]
            count += 1
        length += graph.cost[arc]
    steps[count + 1] = len(path)
    return steps[: count + 2], _TollArcs(tails[:count], heads[:count], before[:count], after[:count], length)


@inlined
def _ceilings_from_the_origin(graph: TripGraph, arcs: _TollArcs) -> list[Ceiling]:
    """U(0,j) - L(0,j) for every j. Each toll arc's tail is marked with its j, for the search to find."""
    ceilings = [(graph.toll_free - arcs.length, -(len(arcs.tails) + 1), 0, NO_LABEL)]
    for j, tail in enumerate(arcs.tails, 1):
        graph.scratch[TOLL_ARC_AT, tail] = j
        heappush(ceilings, (graph.free_from[tail] - arcs.before[j - 1], -j, 0, NO_LABEL))
    return ceilings


@inlined
def _join(
    graph: TripGraph,
    arcs: _TollArcs,
    i: int,
    charged: int,
    ceilings: list[Ceiling],
    labels: list[Label],
    frontier: Frontier,
) -> None:
    """Start the search from the head of toll arc i too, and add the ceiling of its way to the destination."""
    node, start = widened(arcs.heads[i - 1]), arcs.after[i - 1] + charged
    heappush(ceilings, (start + graph.free_to[node] - arcs.length, -(len(arcs.tails) + 1), i, NO_LABEL))
    known = graph.scratch[LABEL_AT, node]
    if known == NO_LABEL or start < labels[known][0]:
        graph.scratch[LABEL_AT, node] = len(labels)
        heappush(frontier, (start + graph.remaining[node], i, len(labels)))
        labels.append((start, i, node, NO_LABEL, NO_LABEL))


@inlined
def _search(
    graph: TripGraph,
    arcs: _TollArcs,
    k: int,
    ceilings: list[Ceiling],
    labels: list[Label],
    frontier: Frontier,
) -> None:
    """Search until no tail of a toll arc past k can be reached soon enough to lower or tie the ceiling."""
    free, remaining, free_from, marks = graph.free, graph.remaining, graph.free_from, graph.scratch
    horizon = arcs.before[-1] + remaining[arcs.tails[-1]] if k < len(arcs.tails) else -INFINITE
    while frontier and frontier[0][0] <= ceilings[0][0] + horizon:
        label = heappop(frontier)[2]
        distance, i, node, _, _ = labels[label]
        if marks[LABEL_AT, node] != label:  # A better label has come since.
            continue
        j = widened(marks[TOLL_ARC_AT, node])
        if j > k:
            heappush(ceilings, (distance - arcs.before[j - 1], -j, i, label))
        for slot in range(free.begin[node], free.end[node]):
            head, reach = widened(free.node[slot]), distance + free.cost[slot]
            # The origin's own toll-free way is as short, or no paying traveller could come this far.
            if reach >= free_from[head] or reach + remaining[head] > graph.toll_free:
                continue
            known = marks[LABEL_AT, head]
            if known == NO_LABEL or (reach, i) < labels[known][:2]:
                marks[LABEL_AT, head] = len(labels)
                heappush(frontier, (reach + remaining[head], i, len(labels)))
                labels.append((reach, i, head, widened(free.arc[slot]), label))


@inlined
def _links(graph: TripGraph, arcs: _TollArcs, labels: list[Label]) -> Ints:
    """Each label's last arc and the label before it. The marks are wiped for the next call."""
    links = np.empty((len(labels), 2), np.int64)
    for label, (_, _, node, arc, before) in enumerate(labels):
        graph.scratch[LABEL_AT, node] = UNMARKED
        links[label, 0], links[label, 1] = arc, before
    for tail in arcs.tails:
        graph.scratch[TOLL_ARC_AT, tail] = UNMARKED
    return links
