"""What each trip brings to a proof in floating point: its routes, and the most that it can pay on each arc.

Where costs were rounded, a trip's real route is only within the graph's `error` of cheapest. Every limit here
allows for that, and so must the rows that compare routes.
"""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from maxtoll.exact.paths.corridor import corridor_of, headroom
from maxtoll.exact.paths.undominated import Routes, undominated_routes
from maxtoll.methods.method import Work
from maxtoll.pricing.market import Market
from maxtoll.routing.graph import Graph, Trip
from maxtoll.runtime.budget import Budget


class Block(NamedTuple):
    """`position` is the trip's in `market.trips`, `most` its big-M by arc, and `bound` the most it can pay.

    Amounts are in money, for one traveller.
    """

    position: int
    routes: Routes | None
    most: dict[int, float]
    bound: Decimal
    error: float = 0.0

    @property
    def route_count(self) -> float:
        return math.inf if self.routes is None else float(len(self.routes.length))


def blocks_of(work: Work) -> list[Block]:
    """Empty if they cannot be listed."""
    tuning, payers, seconds = work.tuning, len(work.market.payers), work.budget.left()
    if work.is_large_scale:
        text = f"No proof is tried on as many as {payers:,} paying commodities, whatever the time limit."
        work.leave_out("milp_too_large", text)
        return []
    # The smallest block, with one toll arc and two routes, takes 20 nonzeros.
    if 20 * payers <= tuning.nonzeros_within(seconds):
        room = min(tuning.most_routes, tuning.routes_per_second * seconds)
        room *= payers <= tuning.most_for_branch_and_cut
        if blocks := list_blocks(work.market, work.budget.share(0.25), tuning.most_routes_in_milp, int(room)):
            return blocks
    work.leave_out("milp_too_large", "The time limit was too short to list the routes that a proof needs.")
    return []


def list_blocks(market: Market, budget: Budget, short: int, room: int = 0) -> list[Block] | None:
    """A block for each trip that can pay, or None as soon as it is clear that time will run out.

    A trip may list more routes than `short` while there is `room` for the routes of all.
    """
    blocks, payers = list[Block](), np.flatnonzero(market.can_pay).tolist()
    seconds, skipped, long_lists = budget.left(), 0, budget.share(2 / 3)
    for done, position in enumerate(payers):
        # It may fall behind by a tenth of its time, since trips differ.
        is_behind = budget.left() < seconds * (0.9 - 2 * (done - skipped) / (len(payers) - skipped))
        if is_behind and any(block.route_count > short + 1 for block in blocks[skipped:]):
            # A long list took the time, and says little about the other trips.
            seconds, skipped = budget.left(), done
        elif is_behind or budget.spent():
            return None
        graph, trip = market.located(market.trips, position)
        corridor = corridor_of(graph, trip, 0, budget)
        routes = None if corridor is None else undominated_routes(corridor, max(short, room))
        blocks.append(_block(position, graph, trip, routes))
        # Long lists stop while a third of the time is left for the short ones.
        room = int(max(0, room - blocks[-1].route_count)) if not long_lists.spent() else 0
    return blocks


def _block(position: int, graph: Graph, trip: Trip, routes: Routes | None) -> Block:
    unit, error = 10.0**-graph.scale, graph.error
    if routes is None:
        most = {arc: (units + error) * unit for arc, units in _most_by_detours(graph, trip).items()}
        return Block(position, None, most, graph.amount(trip.lp_bound + 2 * error), error * unit)
    revenue, length = routes.revenue + error * (np.diff(routes.start) + 1), routes.length - trip.shortest
    routes = routes._replace(length=length * unit, revenue=revenue * unit, most=(routes.most + error) * unit)
    return Block(
        position, routes, routes.most_by_arc(), graph.amount(int(revenue.max()) + error), error * unit
    )


def _most_by_detours(graph: Graph, trip: Trip) -> dict[int, int]:
    """A toll is limited by the toll-free ways to the arc's head, from its tail, and end to end."""
    arcs = graph.toll_arcs
    tails, heads, cost = graph.tail[arcs], graph.head[arcs], graph.cost[arcs]
    outward, outward_free, inward, inward_free = (
        tree(node, toll_free=toll_free).distance
        for tree, node in ((graph.tree_from, trip.origin), (graph.tree_to, trip.destination))
        for toll_free in (False, True)
    )
    most = np.minimum(outward_free[heads] - outward[tails], inward_free[tails] - inward[heads]) - cost
    most = np.minimum(most, headroom(graph, trip, arcs)) * (tails != heads)
    return dict(zip(arcs[most > 0].tolist(), most[most > 0].tolist(), strict=True))
