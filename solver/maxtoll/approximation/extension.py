"""The paper's extension to several commodities: the best of their own toll vectors."""

import numpy as np

from maxtoll.approximation.explore import Recursion
from maxtoll.engine.problem import Pricing, Problem
from maxtoll.model.numbers import INFINITE, Floats, Ints
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.jit import kernel

CUT_SHORT = "The time limit came before every commodity's own tolls had been tried on the others."


def best_own_tolls(problem: Problem, winners: list[Recursion], budget: Budget) -> tuple[Pricing, bool]:
    """The pricing by the vector that earns most over all trips, and whether all were tried.

    The vector that earns most from its own trip comes first, since the guarantee rests on it alone.
    """
    own = problem.demands * np.array([sum(each.tolls.values()) for each in winners], np.float64)
    order = np.argsort(-own, kind="stable").tolist()
    vectors = list(dict.fromkeys(tuple(winners[at].tolls.items()) for at in order if own[at]))
    if not vectors:
        return problem.route({}), True
    tables = _Tables(problem)
    estimates = []
    for vector in vectors:
        estimates.append(tables.estimate(dict(vector)))
        if budget.spent():
            break
    # Estimates are sums of floats, so the exact revenue decides among those that are about equal.
    threshold = max(estimates) * (1 - 1e-9)
    finalists = [0, *(at for at, estimate in enumerate(estimates) if estimate >= threshold)][:8]
    pricings = [problem.route(dict(vectors[at])) for at in dict.fromkeys(finalists)]
    return max(pricings, key=lambda pricing: pricing.revenue), len(estimates) == len(vectors)


class _Tables:
    """Toll-free distances around toll arcs, so that a vector with few open arcs needs no search."""

    def __init__(self, problem: Problem) -> None:
        trips = sorted((problem.trips[at] for at in problem.payers), key=lambda trip: trip.origin)
        self.graph = problem.graph
        self.origins, self.origin_of = np.unique([t.origin for t in trips], return_inverse=True)
        self.goals, self.goal_of = np.unique([t.destination for t in trips], return_inverse=True)
        self.toll_free = np.array([trip.toll_free for trip in trips])
        self.demands = np.array([float(trip.commodity.demand) for trip in trips])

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
    to_tail: Ints,
    between: Ints,
    to_goal: Ints,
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
