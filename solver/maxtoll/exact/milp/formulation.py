"""The MILP for tolls that trips share.

There is a toll T(a) for each arc and, for each trip and arc, a binary x (the trip takes it) and a
payment t = T(a) x. A trip's cost with its payments may be no more than that of any other route. A trip
with few undominated routes lists them. One with many gets flows and potentials on the arcs that could
matter to it. See Bui, Gendron and Carvalho, "A Catalog of Formulations for the Network Pricing
Problem", for both forms. A row ties each toll to its rate where there is a group or a step.
"""

import math
from collections import defaultdict

import numpy as np

from maxtoll.exact.paths.blocks import Block
from maxtoll.exact.paths.corridor import headroom
from maxtoll.exact.paths.undominated import Candidate
from maxtoll.exact.scaling import Scaling
from maxtoll.lp.highs import Model
from maxtoll.model.numbers import Floats
from maxtoll.pricing.market import Pricing
from maxtoll.runtime.budget import Budget

# A rate with more steps than this is continuous in the model, which only relaxes it.
MOST_STEPS = 1_000_000


class Formulation:
    """`toll` maps an arc to its toll's column, and `takes` a trip's position and an arc to their binary."""

    def __init__(self, scaling: Scaling) -> None:
        self.scaling, self.blocks, self.unit, self.ranges = (
            scaling,
            scaling.blocks,
            scaling.unit,
            scaling.toll_ranges(),
        )
        self.model, self.takes = Model(), defaultdict[int, dict[int, int]](dict)
        self._listed: dict[int, list[Candidate]] = {}
        self.toll = {arc: self.model.column(each.floor, each.ceiling) for arc, each in self.ranges.items()}
        # For each stepped rate: its integer column, one of its arcs, and that arc's toll for each step.
        self._steps: list[tuple[int, int, float]] = []
        self._tie_to_rates(float(scaling.market.tariff.step or 0))

    def _tie_to_rates(self, step: float) -> None:
        model, ranges, members = self.model, self.ranges, defaultdict(list)
        for arc in sorted(ranges, key=lambda arc: -ranges[arc].weight):
            if ranges[arc].is_tied and ranges[arc].weight:
                members[ranges[arc].rate].append(arc)
        for first, *others in members.values():
            floor, ceiling, _, weight, _ = ranges[first]
            for arc in others:
                if (ratio := ranges[arc].weight / weight) >= self.scaling.smallest:
                    model.row([(self.toll[arc], 1), (self.toll[first], -ratio)], 0, 0)
            if step and (size := step * weight) >= self.scaling.smallest and ceiling <= MOST_STEPS * size:
                column = model.column(round(floor / size), round(ceiling / size), integer=True)
                model.row([(self.toll[first], 1), (column, -size)], 0, 0)
                self._steps.append((column, first, size))

    def build(self, budget: Budget, most_nonzeros: float, most_routes: float) -> bool:
        """Write every block, unless time runs out or the model grows too large."""
        for block in self.blocks:
            if budget.spent() or self.model.nonzeros > most_nonzeros:
                return False
            self._add(block, most_routes)
        return self.model.nonzeros <= most_nonzeros

    def _add(self, block: Block, most_routes: float) -> None:
        pays = self._payments(block)
        if block.routes is None or block.route_count > most_routes + 1:
            self._by_arcs(block, pays)
        else:
            self._listed[block.position] = block.routes.candidates()
            self._by_routes(block, self._listed[block.position], pays)

    def _payments(self, block: Block) -> dict[int, int]:
        model, weight = self.model, self.scaling.gain(block)
        pays = {}
        for arc, most in block.most.items():
            takes = self.takes[block.position][arc] = model.column(0, 1, integer=True)
            pays[arc] = model.column(0, self.scaling.at_most(most), weight)
            toll, (floor, ceiling, *_) = self.toll[arc], self.ranges[arc]
            model.row([(pays[arc], 1), (toll, -1), (takes, -floor)], upper=-floor)
            model.row([(toll, 1), (pays[arc], -1), (takes, ceiling)], upper=ceiling)
        return pays

    def _by_routes(self, block: Block, routes: list[Candidate], pays: dict[int, int]) -> None:
        model, unit = self.model, self.unit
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
        toll_free = min((route.length for route in routes if not route.most), default=math.inf)
        cost = model.column(0, (toll_free + block.error) / unit)
        lengths = [(share, self.scaling.at_least(route.length)) for share, route in pairs]
        model.row([(cost, -1), *paid, *lengths], 0, 0)
        for route in (route for route in routes if route.most):
            tolls = ((self.toll[arc], -1.0) for arc in route.most)
            model.row([(cost, 1), *tolls], upper=(route.length + block.error) / unit)

    def _by_arcs(self, block: Block, pays: dict[int, int]) -> None:
        """Lengths are reduced by the distances to the destination, which keeps the numbers small."""
        model, unit, market = self.model, self.unit, self.scaling.market
        graph, trip = market.located(market.trips, block.position)
        free = np.flatnonzero(~graph.tolled & (graph.tail != graph.head))
        arcs = [*free[headroom(graph, trip, free) >= -graph.error].tolist(), *block.most]
        tails, heads = graph.tail[arcs], graph.head[arcs]
        remaining = graph.tree_to(trip.destination, toll_free=False).distance
        lengths = (graph.cost[arcs] + remaining[heads] - remaining[tails]) * 10.0**-graph.scale
        potential = {
            node: model.column(0, 0 if node == trip.origin else trip.lp_bound * 10.0**-graph.scale / unit)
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
        model.row(cost, 0, block.error / unit)

    def start_from(self, pricing: Pricing) -> dict[int, float]:
        """Values of the integer columns under a known pricing. HiGHS works out the other columns."""
        given, market = pricing.tolls, self.scaling.market
        tolls = {
            arc: min(float(given.get(arc, math.inf)) / self.unit, each.ceiling)
            for arc, each in self.ranges.items()
        }
        values = {column: float(round(tolls[arc] / size)) for column, arc, size in self._steps}

        def cost(route: Candidate) -> float:
            return route.length / self.unit + (1 - 1e-9) * sum(tolls[arc] for arc in route.most)

        for block in self.blocks:
            if block.position in self._listed:
                taken = set(min(self._listed[block.position], key=cost).most)
            else:  # The arcs on which the trip can pay nothing are not in its part of the model.
                alone = market.serving(market.trips.where(np.arange(len(market.trips)) == block.position))
                taken = set(
                    alone.price({arc: given[arc] for arc in block.most.keys() & given}).paths.arcs.tolist()
                )
            values.update({column: float(arc in taken) for arc, column in self.takes[block.position].items()})
        return values

    def open_tolls(self, solution: Floats) -> dict[int, float]:
        """The tolls of the arcs that some trip takes in a solution."""
        taken = (
            arc
            for columns in self.takes.values()
            for arc, column in columns.items()
            if solution[column] > 0.5
        )
        return {arc: solution.item(self.toll[arc]) for arc in taken}
