"""Shortest-path kernels on integer arrays."""

from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints
from maxtoll.routing.heap import new_heap, pop, push
from maxtoll.runtime.kernels import kernel, subroutine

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


@kernel
def shortest_tree(star: Star, root: int, potential: Ints, limit: int) -> tuple[Ints, Ids]:
    """Dijkstra's distances from `root`, and the arc by which each node is reached.

    A `potential` (distances to a goal) aims the search: only nodes whose distance and potential add
    up to at most `limit` are reached. The others stay at INFINITE.
    """
    distance = np.full(len(star.begin), INFINITE, np.int64)
    distance[root] = 0
    return distance, grow(star, np.full(1, root), distance, potential, limit)


@subroutine
def grow(star: Star, roots: Ints, distance: Ints, potential: Ints, limit: int) -> Ids:
    """Complete `distance`, in which the roots have their own and all other nodes INFINITE."""
    begin, end, heads, arcs, costs = star
    aimed = len(potential) > 0
    parent = np.full(len(begin), NO_ARC, np.int32)
    (keys, items), size = new_heap(len(heads) + len(roots)), 0
    for root in roots:
        size = push(keys, items, size, distance[root] + (potential[root] if aimed else 0), root)
    while size:
        key, node, size = pop(keys, items, size)
        here = distance[node]
        if key != (here + potential[node] if aimed else here):
            continue
        for slot in range(np.uint32(begin[node]), np.uint32(end[node])):
            head, reach = np.uint32(heads[slot]), here + costs[slot]
            if reach < distance[head]:
                key = reach + potential[head] if aimed else reach
                if key <= limit:
                    distance[head], parent[head] = reach, arcs[slot]
                    if begin[head] < end[head]:
                        size = push(keys, items, size, key, head)
    return parent


@subroutine
def priced_tree(star: Star, root: int, toll: Ints, goals: Ints, potential: Ints) -> tuple[Ints, Ints, Ids]:
    """Cheapest routes under tolls: (cost, tolls paid, last arc). Ties go to the greater sum of `toll`.

    `toll` is by slot, and the star's costs include the tolls. The search stops when it is sure of all
    `goals`.
    """
    begin, end, heads, arcs, costs = star
    aimed = len(potential) > 0
    distance, paid = np.full(len(begin), INFINITE, np.int64), np.zeros(len(begin), np.int64)
    parent = np.full(len(begin), NO_ARC, np.int32)
    waiting, wanted, missing = np.zeros(len(begin), np.bool_), np.zeros(len(begin), np.bool_), 0
    for goal in goals:
        missing += not wanted[goal]
        wanted[goal] = True
    keys, items = new_heap(len(heads) + len(begin))
    distance[root], limit = 0, INFINITE - 1
    size = push(keys, items, 0, potential[root] if aimed else 0, root)
    while size and keys[1] <= limit:
        key, node, size = pop(keys, items, size)
        here = distance[node]
        if key != (here + potential[node] if aimed else here):
            continue
        if wanted[node]:
            wanted[node], missing = False, missing - 1
            # Nodes with the same key may still offer the last goal a tie that pays more.
            limit = limit if missing else key
        waiting[node] = False
        for slot in range(np.uint32(begin[node]), np.uint32(end[node])):
            head, reach = np.uint32(heads[slot]), here + costs[slot]
            if reach > distance[head] or reach >= INFINITE:
                continue
            closer = reach < distance[head]
            if closer or paid[node] + toll[slot] > paid[head]:
                distance[head], paid[head], parent[head] = reach, paid[node] + toll[slot], arcs[slot]
                if closer or not waiting[head]:
                    waiting[head] = True
                    size = push(keys, items, size, reach + potential[head] if aimed else reach, head)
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
