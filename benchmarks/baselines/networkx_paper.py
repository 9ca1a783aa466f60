"""The paper's algorithm written plainly on NetworkX, with integer costs so that ties are exact."""

import math
from itertools import pairwise

import networkx as nx


class Roads:
    """A network with no parallel arcs, as one graph with its toll arcs and one without.

    Arcs into a zone end at a copy of it, so that searches need no weight function.
    """

    def __init__(self, network):
        self.zones = {network.nodes[zone] for zone in network.zones}
        self.all, self.free = nx.DiGraph(), nx.DiGraph()
        for arc, (cost, tolled) in enumerate(
            zip(network.cost.tolist(), network.tolled.tolist(), strict=True)
        ):
            tail, head = network.ends(arc)
            assert not self.all.has_edge(tail, self.arrival(head))
            self.all.add_edge(tail, self.arrival(head), weight=cost, toll=tolled)
            if not tolled:
                self.free.add_edge(tail, self.arrival(head), weight=cost)
        self.free.add_nodes_from(self.all)

    def arrival(self, node):
        return -node if node in self.zones else node

    def lp_bound(self, origin, destination):
        """Two searches, each of which stops at the destination."""
        try:
            toll_free = nx.dijkstra_path_length(self.free, origin, self.arrival(destination))
        except nx.NetworkXNoPath:
            return None
        return toll_free - nx.dijkstra_path_length(self.all, origin, self.arrival(destination))

    def approximate(self, origin, destination, start=None):
        """The revenue from `start`, or from NetworkX's own shortest path. None if it is unbounded."""
        path = start or nx.dijkstra_path(self.all, origin, self.arrival(destination))
        heads = [head for tail, head in pairwise(path) if self.all[tail][head]["toll"]]
        if not heads:
            return 0
        # The paper's table U, computed once and reused by the descendants.
        trees = {node: nx.dijkstra_predecessor_and_distance(self.free, node) for node in (origin, *heads)}
        return self._explore(path, trees) if path[-1] in trees[origin][1] else None

    def _explore(self, path, trees):
        arcs = [self.all[tail][head] for tail, head in pairwise(path)]
        steps = [-1, *(step for step, arc in enumerate(arcs) if arc["toll"]), len(arcs)]
        length = [0]
        for arc in arcs:
            length.append(length[-1] + arc["weight"])
        count = len(steps) - 2

        def slack(i, j):
            free = trees[path[steps[i] + 1]][1].get(path[steps[j]], math.inf)
            return free - (length[steps[j]] - length[steps[i] + 1])

        tolls, binding, k = [0] * (count + 2), {}, 1
        while k <= count:
            tolls[k], minus_j, i = min(
                (slack(i, j) - sum(tolls[i + 1 : k]), -j, i)
                for i in range(k)
                for j in range(k + 1, count + 2)
            )
            binding.update(dict.fromkeys(range(k, -minus_j), (i, -minus_j)))
            k = -minus_j
        if not count or sum(tolls) == slack(0, count + 1):
            return sum(tolls)
        cover, last = [], count
        while last:
            cover.insert(0, binding[last])
            last = binding[last][0]
        best = sum(tolls)
        for detours in (cover[::2], cover[1::2]):
            descendant, resume = [], 0
            for i, j in detours:
                before, back = trees[path[steps[i] + 1]][0], [path[steps[j]]]
                while back[-1] != path[steps[i] + 1]:
                    back.append(before[back[-1]][0])
                descendant += path[resume : steps[i] + 1] + back[:0:-1]
                resume = steps[j]
            best = max(best, self._explore(descendant + path[resume:], trees))
        return best
