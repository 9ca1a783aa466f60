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
from maxtoll.model.numbers import INFINITE, Ids, Ints
from maxtoll.runtime.jit import kernel

NO_LABEL = UNMARKED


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
    binding: Ints
    links: Ints


@kernel
def max_rev(graph: TripGraph, path: Ids) -> PricedPath:
    """Price a valid, simple path: one that is shortest when only its own toll arcs are open, at 0."""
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
    tolls, binding, links = _set_tolls(
        graph, tails[:count], heads[:count], before[:count], after[:count], length
    )
    return PricedPath(path, steps[: count + 2], tolls, graph.toll_free - length, binding, links)


@kernel
def _set_tolls(
    graph: TripGraph, tails: Ids, heads: Ids, before: Ints, after: Ints, length: int
) -> tuple[Ints, Ints, Ints]:
    """`before` and `after` are the path's unpriced lengths up to the two ends of each toll arc."""
    free, toll_free, remaining = graph.free, graph.toll_free, graph.remaining
    free_from, free_to = graph.free_from, graph.free_to
    count = len(tails)
    label_at, toll_arc_at = graph.scratch[0], graph.scratch[1]
    tolls, binding = np.zeros(count, np.int64), np.zeros((count, 3), np.int64)
    # (ceiling, -j, i, label): the heap's order is the paper's tie rule, largest j, then smallest i.
    ceilings = [(toll_free - length, -(count + 1), 0, NO_LABEL)]
    for j in range(1, count + 1):
        toll_arc_at[tails[j - 1]] = j
        heappush(ceilings, (free_from[tails[j - 1]] - before[j - 1], -j, 0, NO_LABEL))
    labels = [(0, 0, 0, 0, 0)][:0]  # (distance, i, node, arc, previous label)
    frontier = [(0, 0, 0)][:0]  # (distance + remaining, i, label)
    joined, charged, k = 1, 0, 1
    while k <= count:
        for i in range(joined, k):
            node, start = np.int64(heads[i - 1]), after[i - 1] + charged
            heappush(ceilings, (start + free_to[node] - length, -(count + 1), i, NO_LABEL))
            if label_at[node] == NO_LABEL or start < labels[label_at[node]][0]:
                label_at[node] = len(labels)
                heappush(frontier, (start + remaining[node], i, len(labels)))
                labels.append((start, i, node, NO_LABEL, NO_LABEL))  # type: ignore[arg-type]
        joined = k
        while -ceilings[0][1] <= k:
            heappop(ceilings)
        # Past this key, no tail ahead can be reached soon enough to lower or tie the ceiling.
        horizon = before[-1] + remaining[tails[-1]] if k < count else -INFINITE
        while frontier and frontier[0][0] <= ceilings[0][0] + horizon:
            label = heappop(frontier)[2]
            distance, i, node, _, _ = labels[label]  # type: ignore[assignment]
            if label_at[node] != label:
                continue
            j = np.int64(toll_arc_at[node])  # type: ignore[assignment]
            if j > k:
                heappush(ceilings, (distance - before[j - 1], -j, i, label))
            for slot in range(free.begin[node], free.end[node]):
                head, reach = np.int64(free.node[slot]), distance + free.cost[slot]
                if reach >= free_from[head] or reach + remaining[head] > toll_free:
                    continue
                if label_at[head] == NO_LABEL or (reach, i) < labels[label_at[head]][:2]:
                    label_at[head] = len(labels)
                    heappush(frontier, (reach + remaining[head], i, len(labels)))
                    labels.append((reach, i, head, np.int64(free.arc[slot]), label))  # type: ignore[arg-type]
        ceiling, minus_j, i, label = ceilings[0]
        tolls[k - 1], charged = ceiling - charged, ceiling
        while k < -minus_j:  # The tolls that are jumped over stay 0.
            binding[k - 1, 0], binding[k - 1, 1], binding[k - 1, 2] = i, -minus_j, label
            k += 1
    links = np.empty((len(labels), 2), np.int64)
    for label in range(len(labels)):
        label_at[labels[label][2]] = NO_LABEL
        links[label, 0], links[label, 1] = labels[label][3], labels[label][4]
    for node in tails:
        toll_arc_at[node] = NO_LABEL
    return tolls, binding, links
