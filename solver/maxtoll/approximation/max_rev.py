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

from maxtoll.engine.graph import Graph
from maxtoll.engine.paths import Star, shortest_tree
from maxtoll.engine.problem import Trip
from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints
from maxtoll.runtime.jit import kernel

NO_LABEL = -1


class PricedPath(NamedTuple):
    """MaxRev's output. Toll arc k, counted from 1, is `path[steps[k - 1]]`.

    `binding[k - 1]` is (i'(k), j'(k), label), where the label leads back along that subpath.
    """

    path: Ids
    steps: list[int]
    toll_arcs: list[int]
    tolls: list[int]
    length: int
    binding: list[list[int]]
    labels: Ints

    @property
    def revenue(self) -> int:
        return sum(self.tolls)

    @property
    def open_arcs(self) -> dict[int, int]:
        return dict(zip(self.toll_arcs, self.tolls, strict=True))


class Surroundings:
    """The distances around one trip that every call of MaxRev shares."""

    def __init__(self, graph: Graph, trip: Trip) -> None:
        self.graph, self.trip = graph, trip
        self.remaining = graph.tree_to(trip.destination, toll_free=False).distance
        self.free_to = graph.tree_to(trip.destination, toll_free=True)
        self.free_from, self.free_parent = shortest_tree(
            graph.free_forward, trip.origin, self.remaining, trip.toll_free
        )
        self.scratch = np.full((2, graph.node_count), NO_LABEL, np.int32)

    def subpath(self, priced: PricedPath, i: int, j: int, label: int) -> Ids:
        """The arcs of v(i,j)."""
        graph, last = self.graph, len(priced.steps)
        if i == 0:
            end = self.trip.destination if j > last else graph.tail[priced.toll_arcs[j - 1]]
            return graph.path_from_root(self.free_parent, int(end))
        if j > last:
            return graph.path_along(self.free_to, int(graph.head[priced.toll_arcs[i - 1]]))
        arcs = []
        while priced.labels[label, 1] != NO_LABEL:
            arc, label = priced.labels[label].tolist()
            arcs.append(arc)
        return np.array(arcs[::-1], np.int32)


def max_rev(around: Surroundings, path: Ids) -> PricedPath:
    """Price a valid, simple path: one that is shortest when only its own toll arcs are open, at 0."""
    graph = around.graph
    steps, before, length = _measure(path, graph.cost, graph.tolled)
    toll_arcs = path[steps]
    tolls, binding, labels = _set_tolls(
        graph.free_forward,
        graph.tail[toll_arcs],
        graph.head[toll_arcs],
        before,
        before + graph.cost[toll_arcs],
        length,
        around.trip.toll_free,
        around.free_from,
        around.free_to.distance,
        around.remaining,
        around.scratch,
    )
    return PricedPath(
        path, steps.tolist(), toll_arcs.tolist(), tolls.tolist(), length, binding.tolist(), labels
    )


@kernel
def _measure(path: Ids, cost: Ints, tolled: Flags) -> tuple[Ints, Ints, int]:
    """Where the toll arcs stand in the path, the length before each, and the whole length."""
    steps, before = np.empty(len(path), np.int64), np.empty(len(path), np.int64)
    count = length = 0
    for step in range(len(path)):
        if tolled[path[step]]:
            steps[count], before[count] = step, length
            count += 1
        length += cost[path[step]]
    return steps[:count], before[:count], length


@kernel
def _set_tolls(
    free: Star,
    tails: Ids,
    heads: Ids,
    before: Ints,
    after: Ints,
    length: int,
    toll_free: int,
    free_from: Ints,
    free_to: Ints,
    remaining: Ints,
    scratch: Ids,
) -> tuple[Ints, Ints, Ints]:
    count = len(tails)
    label_at, toll_arc_at = scratch[0], scratch[1]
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
