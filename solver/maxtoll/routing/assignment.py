"""Assignment: sending every trip along its cheapest route, with one search for each origin."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxtoll.model.numbers import INFINITE, Flags, Ids, Ints, IntTable
from maxtoll.model.paths import Paths
from maxtoll.routing.dijkstra import NO_ARC, NO_POTENTIAL, Star, priced_tree, shortest_tree
from maxtoll.routing.graph import Graph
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
    def of(cls, origins: Ints, destinations: Ints, classes: Ints | int = 0) -> "ByOrigin":
        """From each trip's ends, sorted by origin within its class. No entry mixes two classes."""
        if len(origins) < 2:
            return cls(origins, np.arange(len(origins) + 1), destinations)
        first = np.concatenate([[0], np.flatnonzero(np.diff(origins + (classes << 32))) + 1, [len(origins)]])
        return cls(origins[first[:-1]], first, destinations)


class Assignment(NamedTuple):
    """Whether each trip has a route and, if so, its cost with tolls, its tolls, and its arcs."""

    arrives: Flags
    cost: NDArray[Any]
    paid: NDArray[Any]
    paths: Paths

    @classmethod
    def joined(cls, parts: "Sequence[Assignment]") -> "Assignment":
        if len(parts) == 1:
            return parts[0]
        arrives, cost, paid, paths = zip(*parts, strict=True)
        return cls(np.concatenate(arrives), np.concatenate(cost), np.concatenate(paid), Paths.joined(paths))


def assign(
    graph: Graph, trips: ByOrigin, cost: Ints, tolls: Ints, listed: Flags, threads: int, against: bool = False
) -> Assignment:
    """`cost` and `tolls` cover all arcs, and INFINITE closes one. The paths hold only the `listed` arcs."""
    star, sign = graph.forward._replace(cost=(cost + tolls)[graph.forward.arc]), -1 if against else 1
    preferred = sign * tolls[star.arc]
    landmarks = np.empty((0, 0), np.int64)
    if is_aimed(graph, trips):
        landmarks = _landmarks(star, int(trips.origin[0]))

    def some(low: int, high: int) -> Assignment:
        total, paid, start, arcs = _assign(star, preferred, graph.tail, listed, landmarks, trips, low, high)
        return Assignment(total < INFINITE, total, sign * paid, Paths(start, arcs))

    return Assignment.joined(in_ranges(some, len(trips.origin), threads, len(tolls)))


def is_aimed(graph: Graph, trips: ByOrigin) -> bool:
    """Whether enough origins have few trips for landmarks to pay."""
    return (
        graph.node_count >= AIMED_FROM_NODES
        and int(np.sum(np.diff(trips.first) <= FEW_TRIPS)) > 2 * LANDMARKS
    )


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
