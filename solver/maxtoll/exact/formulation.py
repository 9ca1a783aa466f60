"""The MILP for tolls that trips share.

There is a toll T(a) for each arc and, for each trip and arc, a binary x (the trip takes it) and a
payment t = T(a) x. A trip's cost with its payments may be no more than that of any other route. A trip
with few undominated routes lists them. One with many gets flows and potentials on the arcs that could
matter to it. See Bui, Gendron and Carvalho, "A Catalog of Formulations for the Network Pricing
Problem", for both forms.
"""

from collections import defaultdict

import numpy as np

from maxtoll.engine.highs import Model
from maxtoll.engine.problem import Pricing, Problem
from maxtoll.exact.blocks import Block
from maxtoll.exact.corridor import headroom
from maxtoll.exact.routes import Candidate
from maxtoll.exact.scaling import Scaling
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget


class Formulation:
    """`toll` maps an arc to its toll's column, and `takes` a trip's position and an arc to their binary."""

    def __init__(self, problem: Problem, scaling: Scaling) -> None:
        self.problem, self.scaling, self.blocks, self.unit = problem, scaling, scaling.blocks, scaling.unit
        self.model, self.ceiling = Model(), dict[int, float]()
        self.takes: dict[int, dict[int, int]] = defaultdict(dict)
        self._listed: dict[int, list[Candidate]] = {}
        for block in self.blocks:
            for arc, most in block.most.items():
                self.ceiling[arc] = max(self.ceiling.get(arc, 0.0), scaling.at_most(most))
        self.toll = {arc: self.model.column(0, self.ceiling[arc]) for arc in sorted(self.ceiling)}

    def build(self, budget: Budget, most_nonzeros: float) -> bool:
        """Write every block, unless time runs out or the model grows too large."""
        for block in self.blocks:
            if budget.spent() or self.model.nonzeros > most_nonzeros:
                return False
            pays = self._payments(block)
            if block.routes is None or not block.has_few_routes:
                self._by_arcs(block, pays)
            else:
                self._listed[block.position] = block.routes.candidates()
                self._by_routes(block, self._listed[block.position], pays)
        return self.model.nonzeros <= most_nonzeros

    def _payments(self, block: Block) -> dict[int, int]:
        model, weight = self.model, self.scaling.gain(block)
        pays = {}
        for arc, most in block.most.items():
            takes = self.takes[block.position][arc] = model.column(0, 1, integer=True)
            pays[arc] = model.column(0, self.scaling.at_most(most), weight)
            toll, ceiling = self.toll[arc], self.ceiling[arc]
            model.row([(pays[arc], 1), (toll, -1)], upper=0)
            model.row([(toll, 1), (pays[arc], -1), (takes, ceiling)], upper=ceiling)
        return pays

    def _by_routes(self, block: Block, routes: list[Candidate], pays: dict[int, int]) -> None:
        model, unit, shortest = self.model, self.unit, block.trip.shortest
        shares = [model.column(0, 1) for _ in routes]
        model.row(((share, 1) for share in shares), 1, 1)
        through = defaultdict(list)
        for share, route in zip(shares, routes, strict=True):
            for arc, most in route.most.items():
                through[arc].append((share, self.scaling.at_most(most)))
        for arc, terms in through.items():
            model.row([(self.takes[block.position][arc], -1), *((share, 1) for share, _ in terms)], 0, 0)
            model.row([(pays[arc], -1), *terms], lower=0)
        paid = [(column, 1.0) for column in pays.values()]
        pairs = list(zip(shares, routes, strict=True))
        model.row(
            [*paid, *((share, -self.scaling.at_most(route.revenue)) for share, route in pairs)], upper=0
        )
        cost = model.column(0, block.trip.lp_bound / unit)
        lengths = [(share, self.scaling.at_least(route.length - shortest)) for share, route in pairs]
        model.row([(cost, -1), *paid, *lengths], 0, 0)
        for route in routes[1:]:
            tolls = ((self.toll[arc], -1.0) for arc in route.most)
            model.row([(cost, 1), *tolls], upper=(route.length - shortest) / unit)

    def _by_arcs(self, block: Block, pays: dict[int, int]) -> None:
        """Lengths are reduced by the distances to the destination, which keeps the numbers small."""
        model, unit, graph, trip = self.model, self.unit, self.problem.graph, block.trip
        free = np.flatnonzero(~graph.tolled & (graph.tail != graph.head))
        arcs = [*free[headroom(graph, trip, free) >= 0].tolist(), *block.most]
        tails, heads = graph.tail[arcs], graph.head[arcs]
        remaining = graph.tree_to(trip.destination, toll_free=False).distance
        lengths = graph.cost[arcs] + remaining[heads] - remaining[tails]
        potential = {
            node: model.column(0, 0 if node == trip.origin else trip.lp_bound / unit)
            for node in np.union1d(tails, heads).tolist()
        }
        balance = defaultdict(list)
        cost = [(potential[trip.destination], -1.0), *((column, 1.0) for column in pays.values())]
        for arc, tail, head, length in zip(
            arcs, tails.tolist(), heads.tolist(), lengths.tolist(), strict=True
        ):
            flow = self.takes[block.position][arc] if arc in pays else model.column(0, 1)
            balance[tail].append((flow, 1.0))
            balance[head].append((flow, -1.0))
            cost.append((flow, self.scaling.at_least(length)))
            rise = [(potential[head], 1.0), (potential[tail], -1.0)]
            if arc in pays:
                rise.append((self.toll[arc], -1.0))
                model.row([(pays[arc], 1), (flow, -self.scaling.at_most(block.most[arc]))], upper=0)
            model.row(rise, upper=length / unit)
        model.conserve_flow(balance, trip.origin, trip.destination)
        model.row(cost, 0, 0)

    def start_from(self, pricing: Pricing) -> dict[int, float]:
        """Values of the binaries under a known pricing. HiGHS works out the other columns."""
        vector, values = self.problem.toll_vector(pricing.tolls).tolist(), {}
        for block in self.blocks:
            if block.position not in self._listed:
                taken = self._taken(block, pricing)
            else:
                cheapest = min(
                    self._listed[block.position],
                    key=lambda route: (route.length + sum(vector[a] for a in route.most), route.length),
                )
                taken = set(cheapest.most)
            values.update({column: float(arc in taken) for arc, column in self.takes[block.position].items()})
        return values

    def _taken(self, block: Block, pricing: Pricing) -> set[int]:
        """The trip's toll arcs when those that it can pay nothing on are closed."""
        usable = {arc: toll for arc, toll in pricing.tolls.items() if arc in block.most}
        alone = self.problem.where(np.array([block.position])).route(usable)
        return set(alone.tolls) & block.most.keys()

    def open_tolls(self, solution: Floats) -> dict[int, float]:
        """The tolls, in the network's unit, of the arcs that some trip takes in a solution."""
        return {
            arc: float(solution[self.toll[arc]]) * self.unit
            for block in self.blocks
            for arc, column in self.takes[block.position].items()
            if solution[column] > 0.5
        }
