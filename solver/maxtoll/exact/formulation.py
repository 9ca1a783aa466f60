"""The MILP for tolls that trips share.

There is a toll T(a) for each arc and, for each trip and arc, a binary x (the trip takes it) and a
payment t = T(a) x. A trip's cost with its payments may be no more than that of any other route. A trip
with few undominated routes lists them. One with many gets flows and potentials on the arcs that could
matter to it. See Bui, Gendron and Carvalho, "A Catalog of Formulations for the Network Pricing
Problem", for both forms.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from maxtoll.engine.highs import Model
from maxtoll.engine.problem import Pricing, Problem, Trip
from maxtoll.exact.corridor import corridor_of, headroom
from maxtoll.exact.routes import Candidate, undominated_routes
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget

MOST_ROUTES = 1000


@dataclass
class Block:
    """One trip's part. `most` is its big-M for each toll arc, and `bound` what it can pay at most."""

    position: int
    trip: Trip
    routes: list[Candidate] | None
    most: dict[int, int]
    bound: int
    takes: dict[int, int] = field(default_factory=dict)


def preprocess(problem: Problem, budget: Budget) -> list[Block] | None:
    """A block for each trip that can pay, or None if time runs out."""
    blocks = []
    for position in problem.payers:
        if budget.spent():
            return None
        trip = problem.trips[position]
        corridor = corridor_of(problem.graph, trip, 0, budget)
        routes = None if corridor is None else undominated_routes(corridor, MOST_ROUTES)
        if routes is None:
            blocks.append(Block(position, trip, None, _most_by_detours(problem, trip), trip.lp_bound))
            continue
        most: dict[int, int] = {}
        for route in routes:
            for arc, limit in route.most.items():
                most[arc] = max(most.get(arc, 0), limit)
        blocks.append(Block(position, trip, routes, most, max(route.revenue for route in routes)))
    return blocks


def _most_by_detours(problem: Problem, trip: Trip) -> dict[int, int]:
    """A toll is limited by the toll-free ways to the arc's head, from its tail, and end to end."""
    graph, arcs = problem.graph, problem.graph.toll_arcs
    tails, heads, cost = graph.tail[arcs], graph.head[arcs], graph.cost[arcs]
    outward, outward_free, inward, inward_free = (
        tree(node, toll_free=toll_free).distance
        for tree, node in ((graph.tree_from, trip.origin), (graph.tree_to, trip.destination))
        for toll_free in (False, True)
    )
    most = np.minimum(outward_free[heads] - outward[tails], inward_free[tails] - inward[heads]) - cost
    most = np.minimum(most, headroom(graph, trip, arcs)) * (tails != heads)
    return dict(zip(arcs[most > 0].tolist(), most[most > 0].tolist(), strict=True))


class Formulation:
    """Lengths are in `unit`s of the network's own unit, and demands in `demand_unit`s."""

    def __init__(self, problem: Problem, blocks: list[Block], unit: float, demand_unit: float) -> None:
        self.problem, self.blocks, self.unit, self.demand_unit = problem, blocks, unit, demand_unit
        self.model = Model()
        self.ceiling: dict[int, float] = {}
        for block in blocks:
            for arc, most in block.most.items():
                self.ceiling[arc] = max(self.ceiling.get(arc, 0.0), most / unit)
        self.toll = {arc: self.model.column(0, self.ceiling[arc]) for arc in sorted(self.ceiling)}

    def build(self, budget: Budget, most_nonzeros: float) -> bool:
        """Write every block, unless time runs out or the model grows too large."""
        for block in self.blocks:
            if budget.spent() or self.model.nonzeros > most_nonzeros:
                return False
            pays = self._payments(block)
            if block.routes is None:
                self._by_arcs(block, pays)
            else:
                self._by_routes(block, block.routes, pays)
        return self.model.nonzeros <= most_nonzeros

    def _payments(self, block: Block) -> dict[int, int]:
        model, weight = self.model, self.problem.demands[block.position] / self.demand_unit
        pays = {}
        for arc, most in block.most.items():
            takes = block.takes[arc] = model.column(0, 1, integer=True)
            pays[arc] = model.column(0, most / self.unit, weight)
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
                through[arc].append((share, most / unit))
        for arc, terms in through.items():
            model.row([(block.takes[arc], -1), *((share, 1) for share, _ in terms)], 0, 0)
            model.row([(pays[arc], -1), *terms], lower=0)
        paid = [(column, 1.0) for column in pays.values()]
        pairs = list(zip(shares, routes, strict=True))
        model.row([*paid, *((share, -route.revenue / unit) for share, route in pairs)], upper=0)
        cost = model.column(0, block.trip.lp_bound / unit)
        lengths = [(share, (route.length - shortest) / unit) for share, route in pairs]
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
        lengths = (graph.cost[arcs] + remaining[heads] - remaining[tails]) / unit
        potential = {
            node: model.column(0, 0 if node == trip.origin else trip.lp_bound / unit)
            for node in np.union1d(tails, heads).tolist()
        }
        balance = defaultdict(list)
        cost = [(potential[trip.destination], -1.0), *((column, 1.0) for column in pays.values())]
        for arc, tail, head, length in zip(
            arcs, tails.tolist(), heads.tolist(), lengths.tolist(), strict=True
        ):
            flow = block.takes[arc] if arc in pays else model.column(0, 1)
            balance[tail].append((flow, 1.0))
            balance[head].append((flow, -1.0))
            cost.append((flow, length))
            rise = [(potential[head], 1.0), (potential[tail], -1.0)]
            if arc in pays:
                rise.append((self.toll[arc], -1.0))
                model.row([(pays[arc], 1), (flow, -block.most[arc] / unit)], upper=0)
            model.row(rise, upper=length)
        model.conserve_flow(balance, trip.origin, trip.destination)
        model.row(cost, 0, 0)

    def start_from(self, pricing: Pricing) -> dict[int, float]:
        """Values of the binaries under a known pricing. HiGHS works out the other columns."""
        vector, values = self.problem.toll_vector(pricing.tolls).tolist(), {}
        for block in self.blocks:
            if block.routes is None:
                taken = self._taken(block, pricing)
            else:
                cheapest = min(
                    block.routes,
                    key=lambda route: (route.length + sum(vector[a] for a in route.most), route.length),
                )
                taken = set(cheapest.most)
            values.update({column: float(arc in taken) for arc, column in block.takes.items()})
        return values

    def _taken(self, block: Block, pricing: Pricing) -> set[int]:
        """The trip's toll arcs when those that it can pay nothing on are closed."""
        usable = {arc: toll for arc, toll in pricing.tolls.items() if arc in block.most}
        alone = Problem(self.problem.graph, [block.trip]).route(usable)
        return set(alone.tolls) & block.most.keys()

    def open_tolls(self, solution: Floats) -> dict[int, float]:
        """The tolls, in the network's unit, of the arcs that some trip takes in a solution."""
        return {
            arc: float(solution[self.toll[arc]]) * self.unit
            for block in self.blocks
            for arc, column in block.takes.items()
            if solution[column] > 0.5
        }

    def revenue(self, objective: float) -> Decimal:
        """An objective value in the user's terms, to the twelve digits that can mean anything."""
        units = Decimal(f"{objective * self.unit * self.demand_unit:.12g}")
        return units.scaleb(-self.problem.network.scale)
