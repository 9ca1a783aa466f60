"""What each trip brings to a proof: its routes, and the most that it can pay on each toll arc."""

import math
from typing import NamedTuple

import numpy as np

from maxtoll.engine.problem import Problem, Trip
from maxtoll.exact.corridor import corridor_of, headroom
from maxtoll.exact.routes import Routes, undominated_routes
from maxtoll.runtime.budget import Budget

# A trip with more undominated routes has them in HiGHS's model as flows, which take less room than a list.
MOST_ROUTES = 1000


class Block(NamedTuple):
    """`position` is the trip's in its problem, `most` its big-M by arc, and `bound` the most it can pay."""

    position: int
    trip: Trip
    routes: Routes | None
    most: dict[int, int]
    bound: int

    @property
    def route_count(self) -> float:
        return math.inf if self.routes is None else float(len(self.routes.length))

    @property
    def has_few_routes(self) -> bool:
        """Whether it has MOST_ROUTES at most, besides the toll-free one."""
        return self.route_count <= MOST_ROUTES + 1


def preprocess(problem: Problem, budget: Budget, room: int = 0) -> list[Block] | None:
    """A block for each trip that can pay, or None as soon as it is clear that time will run out.

    A trip may list more than MOST_ROUTES while there is `room` for the routes of all.
    """
    blocks, payers = list[Block](), problem.payers.tolist()
    seconds, skipped, long_lists = budget.left(), 0, budget.share(2 / 3)
    for done, position in enumerate(payers):
        # It may fall behind by a tenth of its time, since trips differ.
        is_behind = budget.left() < seconds * (0.9 - 2 * (done - skipped) / (len(payers) - skipped))
        if is_behind and not all(block.has_few_routes for block in blocks[skipped:]):
            # A long list took the time, and says little about the other trips.
            seconds, skipped = budget.left(), done
        elif is_behind:
            return None
        if budget.spent():
            return None
        trip = problem.trip(position)
        corridor = corridor_of(problem.graph, trip, 0, budget)
        routes = None if corridor is None else undominated_routes(corridor, max(MOST_ROUTES, room))
        if routes is None:
            blocks.append(Block(position, trip, None, _most_by_detours(problem, trip), trip.lp_bound))
        else:
            blocks.append(Block(position, trip, routes, routes.most_by_arc(), int(routes.revenue.max())))
        # Long lists stop while a third of the time is left for the short ones.
        room = int(max(0, room - blocks[-1].route_count)) if not long_lists.spent() else 0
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
