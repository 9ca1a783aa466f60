"""Assignment: sending every trip along its cheapest route, with one search for each origin."""

from typing import NamedTuple

import numpy as np

from maxtoll.engine.graph import Graph
from maxtoll.engine.trees import NO_ARC, NO_POTENTIAL, Star, priced_tree, shortest_tree
from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints, IntTable
from maxtoll.model.paths import Paths
from maxtoll.runtime.kernels import kernel, subroutine
from maxtoll.runtime.threads import in_ranges

# Where origins have few trips each, a search aimed at one destination looks at a tenth of the nodes. It is
# aimed by the distances from this many far-flung nodes (Goldberg and Harrelson's landmarks).
LANDMARKS = 12
FEW_TRIPS = 4
# On a smaller network, aiming costs as much as it saves.
AIMED_FROM_NODES = 1000
NO_ARCS_LISTED = np.empty(0, np.bool_)


class ByOrigin(NamedTuple):
    """The trips `first[k]` to `first[k + 1]` leave from `origin[k]`. `destination` is each trip's."""

    origin: Ints
    first: Ints
    destination: Ints

    @classmethod
    def of(cls, origins: Ints, destinations: Ints) -> "ByOrigin":
        """From each trip's ends, sorted by origin."""
        if len(origins) < 2:
            return cls(origins, np.arange(len(origins) + 1), destinations)
        first = np.concatenate([[0], np.flatnonzero(np.diff(origins)) + 1, [len(origins)]])
        return cls(origins[first[:-1]], first, destinations)


class Assignment(NamedTuple):
    """Each trip's cost with tolls, which is INFINITE if it has no route, its tolls, and its arcs."""

    cost: Ints
    paid: Ints
    paths: Paths


def assign(graph: Graph, trips: ByOrigin, tolls: Ints, listed: Flags, threads: int) -> Assignment:
    """`tolls` has one for every arc, none negative. The paths hold only the arcs that are `listed`."""
    star, toll_by_slot = with_tolls(graph.forward, tolls)
    landmarks = np.empty((0, 0), np.int64)
    if is_aimed(graph, trips):
        landmarks = _landmarks(star, int(trips.origin[0]))

    def some(low: int, high: int) -> Assignment:
        cost, paid, start, arcs = _assign(star, toll_by_slot, graph.tail, listed, landmarks, trips, low, high)
        return Assignment(cost, paid, Paths(start, arcs))

    parts = in_ranges(some, len(trips.origin), threads, len(tolls))
    if len(parts) == 1:
        return parts[0]
    costs, paid, paths = zip(*parts, strict=True)
    return Assignment(np.concatenate(costs), np.concatenate(paid), Paths.joined(paths))


def is_aimed(graph: Graph, trips: ByOrigin) -> bool:
    """Whether enough origins have few trips for landmarks to pay."""
    return (
        graph.node_count >= AIMED_FROM_NODES
        and int(np.sum(np.diff(trips.first) <= FEW_TRIPS)) > 2 * LANDMARKS
    )


def with_tolls(star: Star, tolls: Ints) -> tuple[Star, Ints]:
    """The star with the tolls added to its costs, and those tolls by slot."""
    by_slot = tolls[star.arc]
    return star._replace(cost=star.cost + by_slot), by_slot


def _landmarks(star: Star, start: int) -> Ints:
    """Rows of distances, each from the node that is farthest from the landmarks before it."""
    nearest = shortest_tree(star, start, NO_POTENTIAL, INFINITE)[0]
    can_leave, rows = star.begin < star.end, []
    for _ in range(LANDMARKS):
        farthest = int(np.argmax(nearest * (can_leave & (nearest < INFINITE))))
        rows.append(shortest_tree(star, farthest, NO_POTENTIAL, INFINITE)[0])
        nearest = np.minimum(nearest, rows[-1])
    return np.array(rows)


@subroutine
def _aimed_at(goal: int, landmarks: IntTable) -> Ints:
    """A lower bound on each node's distance to the goal, by the triangle inequality."""
    potential = np.zeros(landmarks.shape[1], np.int64)
    for row in range(len(landmarks)):
        distance, to_goal = landmarks[row], landmarks[row, goal]
        for node in range(len(potential)):
            potential[node] = max(potential[node], to_goal - distance[node])
    return potential


@kernel
def _assign(
    star: Star,
    toll: Ints,
    tail: Ids,
    listed: Flags,
    landmarks: IntTable,
    trips: ByOrigin,
    low: int,
    high: int,
) -> tuple[Ints, Ints, Ints, Ids]:
    offset, count = trips.first[low], trips.first[high] - trips.first[low]
    cost, paid = np.empty(count, np.int64), np.empty(count, np.int64)
    start, arcs = np.zeros(count + 1, np.int64), np.empty(0, np.int32)
    for group in range(low, high):
        first, last = trips.first[group], trips.first[group + 1]
        aimed = len(landmarks) > 0 and last - first <= FEW_TRIPS
        together = 1 if aimed else last - first
        for trip in range(first, last, together):
            goals, at = trips.destination[trip : trip + together], trip - offset
            potential = _aimed_at(goals[0], landmarks) if aimed else np.empty(0, np.int64)
            distance, payments, parent = priced_tree(star, trips.origin[group], toll, goals, potential)
            for each, goal in enumerate(goals):
                cost[at + each], paid[at + each] = distance[goal], payments[goal]
            arcs = append_paths(parent, tail, listed, goals, start[at:], arcs)
    return cost, paid, start, arcs[: start[-1]]


@subroutine
def append_paths(parent: Ids, tail: Ids, listed: Flags, goals: Ints, start: Ints, arcs: Ids) -> Ids:
    """Write the listed arcs of a tree's path to each goal, from `start[0]` on. `arcs` may have to grow."""
    size = start[0]
    for each, node in enumerate(goals):
        if size + len(parent) > len(arcs):
            written, arcs = arcs, np.empty(size + size // 2 + len(parent), np.int32)
            for entry in range(size):
                arcs[entry] = written[entry]
        while len(listed) and parent[node] != NO_ARC:
            arcs[size] = parent[node]
            size += listed[parent[node]]
            node = tail[parent[node]]
        for step in range((size - start[each]) // 2):
            front, back = start[each] + step, size - 1 - step
            arcs[front], arcs[back] = arcs[back], arcs[front]
        start[each + 1] = size
    return arcs
