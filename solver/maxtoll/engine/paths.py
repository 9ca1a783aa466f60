"""Shortest-path kernels on integer arrays."""

from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints
from maxtoll.runtime.jit import inlined, kernel

NO_ARC = -1
NO_POTENTIAL = np.empty(0, np.int64)


class Star(NamedTuple):
    """The arcs at each node v, in slots begin[v] to end[v]: their other end, id and cost."""

    begin: Ids
    end: Ids
    node: Ids
    arc: Ids
    cost: Ints


@kernel
def group_arcs(
    node_count: int, near: Ids, far: Ids, cost: Ints, tolled: Flags
) -> tuple[Ids, Ids, Ids, Ids, Ids, Ints]:
    """Sort arcs by their `near` end, toll-free ones first: (begin, end of free, end, far, id, cost)."""
    cursor = np.zeros(2 * node_count + 1, np.int32)
    for arc in range(len(near)):
        cursor[2 * near[arc] + tolled[arc] + 1] += 1
    for group in range(2 * node_count):
        cursor[group + 1] += cursor[group]
    begin, free_end, end = cursor[:-1:2].copy(), cursor[1::2].copy(), cursor[2::2].copy()
    nodes = np.empty(len(near), np.int32)
    arcs = np.empty(len(near), np.int32)
    costs = np.empty(len(near), np.int64)
    for arc in range(len(near)):
        group = 2 * near[arc] + tolled[arc]
        slot = cursor[group]
        cursor[group] += 1
        nodes[slot], arcs[slot], costs[slot] = far[arc], arc, cost[arc]
    return begin, free_end, end, nodes, arcs, costs


@inlined
def _push(keys: Ints, items: Ids, size: int, key: int, item: int) -> None:
    """Add to a binary heap that holds `size` entries."""
    while size > 0 and keys[(size - 1) >> 1] > key:
        above = (size - 1) >> 1
        keys[size], items[size] = keys[above], items[above]
        size = above
    keys[size], items[size] = key, item


@inlined
def _drop_least(keys: Ints, items: Ids, size: int) -> None:
    """Remove the top of a binary heap, which leaves `size` entries."""
    key, item, hole = keys[size], items[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[hole], items[hole] = keys[child], items[child]
        hole = child
    keys[hole], items[hole] = key, item


@kernel
def shortest_tree(star: Star, root: int, potential: Ints, limit: int) -> tuple[Ints, Ids]:
    """Dijkstra's distances from `root`, and the arc by which each node is reached.

    A `potential` (distances to a goal) aims the search: only nodes whose distance and potential add
    up to at most `limit` are reached. The others stay at INFINITE.
    """
    begin, end, heads, arcs, costs = star
    aimed = len(potential) > 0
    distance = np.full(len(begin), INFINITE, np.int64)
    parent = np.full(len(begin), NO_ARC, np.int32)
    keys, items = np.empty(len(heads) + 2, np.int64), np.empty(len(heads) + 2, np.int32)
    distance[root] = 0
    keys[0], items[0], size = potential[root] if aimed else 0, root, 1
    while size:
        key, node = keys[0], items[0]
        size -= 1
        _drop_least(keys, items, size)
        here = distance[node]
        if key != (here + potential[node] if aimed else here):
            continue
        for slot in range(begin[node], end[node]):
            head, reach = heads[slot], here + costs[slot]
            if reach < distance[head]:
                key = reach + potential[head] if aimed else reach
                if key <= limit:
                    distance[head], parent[head] = reach, arcs[slot]
                    if begin[head] < end[head]:
                        _push(keys, items, size, key, head)
                        size += 1
    return distance, parent


@kernel
def priced_tree(star: Star, root: int, toll: Ints) -> tuple[Ints, Ints, Ids]:
    """Cheapest routes under tolls: (cost, tolls paid, last arc). Ties go to the toll setter."""
    begin, end, heads, arcs, costs = star
    distance = np.full(len(begin), INFINITE, np.int64)
    paid = np.zeros(len(begin), np.int64)
    parent = np.full(len(begin), NO_ARC, np.int32)
    waiting = np.zeros(len(begin), np.bool_)
    room = len(heads) + len(begin) + 2
    keys, items = np.empty(room, np.int64), np.empty(room, np.int32)
    distance[root], waiting[root] = 0, True
    keys[0], items[0], size = 0, root, 1
    while size:
        key, node = keys[0], items[0]
        size -= 1
        _drop_least(keys, items, size)
        if key != distance[node]:
            continue
        waiting[node] = False
        for slot in range(begin[node], end[node]):
            head, arc = heads[slot], arcs[slot]
            reach = key + costs[slot] + toll[arc]
            if reach > distance[head] or reach >= INFINITE:
                continue
            closer = reach < distance[head]
            if closer or paid[node] + toll[arc] > paid[head]:
                distance[head], paid[head], parent[head] = reach, paid[node] + toll[arc], arc
                if closer or not waiting[head]:
                    waiting[head] = True
                    _push(keys, items, size, reach, head)
                    size += 1
    return distance, paid, parent


@kernel
def climb(parent: Ids, next_node: Ids, node: int) -> Ids:
    """The arcs from `node` up to the root of a tree. `next_node` is each arc's end nearer the root."""
    length, at = 0, node
    while parent[at] != NO_ARC:
        length, at = length + 1, next_node[parent[at]]
    arcs = np.empty(length, np.int32)
    for step in range(length):
        arcs[step] = parent[node]
        node = next_node[parent[node]]
    return arcs


@kernel
def without_cycles(walk: Ids, tail: Ids, head: Ids, last_exit: Ids) -> Ids:
    """The simple path that is left of a walk. `last_exit` holds -1 for every node, before and after."""
    for step in range(len(walk)):
        last_exit[tail[walk[step]]] = step
    path, length, node = np.empty(len(walk), np.int32), 0, tail[walk[0]]
    while node != head[walk[-1]]:
        path[length] = walk[last_exit[node]]
        node, length = head[path[length]], length + 1
    for arc in walk:
        last_exit[tail[arc]] = -1
    return path[:length]
