"""Trying each trip's own tolls on all the trips."""

from collections.abc import Mapping

import numpy as np

from maxtoll.approximation.explore import Recursion
from maxtoll.engine.problem import Pricing, Problem
from maxtoll.model.numbers import INFINITE, Floats, Ints, IntTable
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.kernels import kernel

# What a trial takes for each open toll arc: a look at every trip and, the first time, two trees.
SECONDS_PER_TRIP, SECONDS_PER_ARC = 3e-9, 40e-9
# Estimates are sums of floats, so a smaller lead than this may be no lead at all.
LEAST_LEAD = 1e-12


def best_for_all(
    problem: Problem, recursions: Mapping[int, Recursion], seconds: float, budget: Budget
) -> tuple[Pricing, bool]:
    """The pricing by the tolls that earn most from all trips, and whether there was time to try all.

    The tolls that earn most from their own trip come first, since the guarantee rests on them alone.
    """
    own = {at: problem.demands[at] * sum(each.tolls.values()) for at, each in recursions.items()}
    ranked = sorted(filter(own.get, own), key=own.__getitem__, reverse=True)
    vectors = [dict(items) for items in dict.fromkeys(tuple(recursions[at].tolls.items()) for at in ranked)]
    trials, estimates, seen = _Trials(problem), list[float](), set[int]()
    for vector in vectors if len(vectors) > 1 else ():
        seconds -= len(vector) * len(problem) * SECONDS_PER_TRIP
        seconds -= len(vector.keys() - seen) * len(problem.network) * SECONDS_PER_ARC
        if seconds < 0 or budget.spent():
            break
        seen.update(vector)
        estimates.append(trials.estimate(vector) * (1 if estimates else 1 + LEAST_LEAD))
    best = int(np.argmax(estimates or [0]))
    pricing = problem.route(vectors[best] if vectors else {})
    if best and problem.graph.capped:  # An estimate leaves out what is paid on arcs that stay at their caps.
        pricing = max(problem.route(vectors[0]), pricing, key=lambda each: each.revenue)
    return pricing, len(vectors) <= max(1, len(estimates))


class _Trials:
    """Uses the toll-free distances around toll arcs, so that tolls with few open arcs need no search."""

    def __init__(self, problem: Problem) -> None:
        trips = problem.trips.where(problem.payers)
        self.graph, self.toll_free, self.demands = (
            problem.graph,
            trips.toll_free,
            problem.weights[problem.payers],
        )
        self.origins, self.origin_of = np.unique(trips.origin, return_inverse=True)
        self.goals, self.goal_of = np.unique(trips.destination, return_inverse=True)

    def estimate(self, tolls: dict[int, int]) -> float:
        graph, arcs = self.graph, list(tolls)
        tails = graph.tail[arcs]
        to_tail = [graph.tree_to(tail, toll_free=True).distance for tail in tails.tolist()]
        onward = [graph.tree_from(head, toll_free=True).distance for head in graph.head[arcs].tolist()]
        return _revenue(
            np.array([distance[self.origins] for distance in to_tail]),
            np.array([distance[tails] for distance in onward]),
            np.array([distance[self.goals] for distance in onward]),
            graph.cost[arcs],
            np.array(list(tolls.values())),
            self.origin_of,
            self.goal_of,
            self.toll_free,
            self.demands,
        )


@kernel
def _revenue(
    to_tail: IntTable,
    between: IntTable,
    to_goal: IntTable,
    cost: Ints,
    toll: Ints,
    origin_of: Ints,
    goal_of: Ints,
    toll_free: Ints,
    demands: Floats,
) -> float:
    count, revenue = len(cost), 0.0
    past, paid = np.empty(count, np.int64), np.empty(count, np.int64)
    for trip in range(len(demands)):
        if trip == 0 or origin_of[trip] != origin_of[trip - 1]:
            for arc in range(count):
                past[arc] = min(INFINITE, to_tail[arc, origin_of[trip]] + cost[arc] + toll[arc])
                paid[arc] = toll[arc]
            changed = True
            while changed:  # Bellman-Ford over the open arcs; a tie goes to the larger payment.
                changed = False
                for first in range(count):
                    for arc in range(count):
                        reach = past[first] + between[first, arc] + cost[arc] + toll[arc]
                        payment = paid[first] + toll[arc]
                        if reach < INFINITE and (reach, -payment) < (past[arc], -paid[arc]):
                            past[arc], paid[arc], changed = reach, payment, True
        best = (toll_free[trip], 0)
        for arc in range(count):
            option = (past[arc] + to_goal[arc, goal_of[trip]], -paid[arc])
            if option < best:
                best = option
        revenue -= demands[trip] * best[1]
    return revenue
