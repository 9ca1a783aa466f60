"""A network in the paper's terms and in 64-bit integers, with zones and caps turned into nodes and arcs."""

import weakref
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from maxtoll.model.columns import NO_CAP
from maxtoll.model.instance import Commodity
from maxtoll.model.network import Amounts, Network
from maxtoll.model.numbers import INFINITE, Ids, Ints, to_decimal
from maxtoll.routing.dijkstra import NO_POTENTIAL, Star, climb, group_arcs, shortest_tree
from maxtoll.routing.tree_cache import remembered

_keys = count()


class Tree(NamedTuple):
    distance: Ints
    parent: Ids


class Trip(NamedTuple):
    """A commodity on a graph. `shortest` and `toll_free` are the paper's L0 and L-infinity."""

    origin: int
    destination: int
    shortest: int
    toll_free: int

    @property
    def lp_bound(self) -> int:
        return self.toll_free - self.shortest


class Graph:
    """A zone becomes two nodes, one to leave and one to arrive at, so no route passes through it.

    A toll arc of cost c with a cap u gets a toll-free twin of cost c + u, which keeps its toll at u
    or less. Twins are numbered after the user's arcs.

    The costs are the network's own, or else `amounts`, of which `rounded` had more digits than their unit.
    `error` bounds what that rounding has done to the difference between the costs of two paths.
    """

    def __init__(self, network: Network, amounts: Amounts | None = None, rounded: int = 0) -> None:
        # The network keeps its graph. A strong reference back would leave both to the cycle collector.
        self._network = weakref.ref(network)
        self.node_count = len(network.nodes) + len(network.zones)
        self.arrival = {zone: len(network.nodes) + at for at, zone in enumerate(network.zones)}
        (self.scale, cost, cap), self.key = amounts or network.amounts, next(_keys)
        rounded = rounded if amounts else len(network.given_costs) + len(network.given_caps)
        self.error, self.arc_count = 3 * min(self.node_count, rounded), len(network)
        tail, head, tolled = network.tail, network.head, network.tolled
        if network.zones:
            head = self.arrives_at[head]
        self._latest: dict[tuple[str, bool], tuple[int, Tree]] = {}
        self.capped: list[int] = []
        if len(cap):
            capped = np.flatnonzero(cap != NO_CAP)
            self.capped = capped.tolist()
            tail, head = np.append(tail, tail[capped]), np.append(head, head[capped])
            cost = np.append(cost, cost[capped] + cap[capped])
            tolled = np.append(tolled, np.zeros(len(capped), np.bool_))
        # Writable copies: to Numba a read-only array is another type, which would compile again.
        self.tail, self.head = tail.copy(), head.copy()
        self.cost, self.tolled = cost.copy(), tolled.copy()
        self.free_forward, self.forward = self._stars(self.tail, self.head)
        self.free_backward, self.backward = self._stars(self.head, self.tail)

    @staticmethod
    def of(network: Network) -> "Graph":
        return network.derived(Graph)

    @property
    def network(self) -> Network:
        network = self._network()
        assert network is not None
        return network

    def _stars(self, near: Ids, far: Ids) -> tuple[Star, Star]:
        begin, free_end, end, *arcs = group_arcs(self.node_count, near, far, self.cost, self.tolled)
        return Star(begin, free_end, *arcs), Star(begin, end, *arcs)  # type: ignore[arg-type]

    @cached_property
    def arrives_at(self) -> Ids:
        """For each of the network's nodes, the one at which a route to it ends."""
        nodes = np.arange(len(self.network.nodes), dtype=np.int32)
        nodes[list(self.arrival)] = list(self.arrival.values())
        return nodes

    @cached_property
    def toll_arcs(self) -> Ints:
        return np.flatnonzero(self.tolled)

    @cached_property
    def grain(self) -> int:
        """The greatest common divisor of the costs. One commodity's optimum is a multiple of it."""
        return max(1, int(np.gcd.reduce(self.cost)))

    def ends_of(self, commodity: Commodity) -> tuple[int, int]:
        index = self.network.index
        origin, goal = index[commodity.origin], index[commodity.destination]
        return origin, goal if goal == origin else self.arrival.get(goal, goal)

    def trip(self, origin: int, destination: int) -> Trip:
        """The trees of the destination are kept, for the trips that share them."""
        shortest = self.tree_to(destination, toll_free=False).distance.item(origin)
        return Trip(
            origin, destination, shortest, self.tree_to(destination, toll_free=True).distance.item(origin)
        )

    def amount(self, units: int) -> Decimal:
        return to_decimal(units, self.scale)

    def tree_to(self, node: int, *, toll_free: bool) -> Tree:
        """Shortest paths to `node`, with the toll arcs either closed or at a toll of 0."""
        return self._tree(self.free_backward if toll_free else self.backward, node, ("to", toll_free))

    def tree_from(self, node: int, *, toll_free: bool) -> Tree:
        return self._tree(self.free_forward if toll_free else self.forward, node, ("from", toll_free))

    def _tree(self, star: Star, root: int, kind: tuple[str, bool]) -> Tree:
        """A trip asks for its own few trees many times, so the latest of each kind is kept at hand."""
        latest = self._latest.get(kind)
        if latest is None or latest[0] != root:
            key = self.key, kind, root
            tree = remembered(
                key, self.arc_count, lambda: Tree(*shortest_tree(star, root, NO_POTENTIAL, INFINITE))
            )
            latest = self._latest[kind] = root, tree
        return latest[1]

    def path_along(self, tree_to: Tree, start: int) -> Ids:
        return climb(tree_to.parent, self.head, start)

    def path_from_root(self, parent: Ids, end: int) -> Ids:
        return climb(parent, self.tail, end)[::-1].copy()

    def own_arcs(self, arcs: Iterable[int]) -> tuple[int, ...]:
        """The user's ids of these arcs: a twin stands for its capped arc."""
        if not self.capped:
            return tuple(arcs)
        return tuple(arc if arc < self.arc_count else self.capped[arc - self.arc_count] for arc in arcs)
