"""The optimum for shared tolls in exact arithmetic, by branching on each trip's route.

Once some trips have their routes, the tolls that keep them there form a polytope, and an LP gives the most
that they can pay. The other trips can add no more than their own bounds. This is far slower than the MILP,
but no spread of magnitudes can mislead it.
"""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.problem import Problem
from maxtoll.exact.blocks import Block
from maxtoll.exact.simplex import Tableau
from maxtoll.model.numbers import EXACT, decimal_places, tidy, to_units
from maxtoll.runtime.budget import Budget

# Tolls that are not whole units are lowered by one part in so many, which tips ties to the dearer route.
PARTS = (10**15, 10**12, 10**9, 10**7, 10**5)
_UPWARD = Context(prec=30, rounding=ROUND_CEILING)


class _Choice(NamedTuple):
    """A route: which toll arcs it takes, its length, and the most that its trip can pay on it."""

    takes: list[int]
    length: int
    bound: int


class _Node(NamedTuple):
    """The first `depth` trips have routes. `traffic` is theirs, and `bound` holds for all the trips."""

    bound: Fraction
    depth: int
    traffic: list[int]
    tableau: Tableau


def combinations(blocks: Sequence[Block]) -> float:
    """The number of ways to give every trip a route, which is infinite if some trip's are not listed."""
    return math.prod(block.route_count for block in blocks)


def branch(
    problem: Problem, blocks: Sequence[Block], incumbent: Incumbent, gap: float, budget: Budget
) -> None:
    """Search depth first. If the budget ends, the bound is that of the best node still open."""
    places = max(0, *(decimal_places(problem.demands[block.position]) for block in blocks))
    demand_of = {block.position: to_units(problem.demands[block.position], places) for block in blocks}
    blocks = sorted(blocks, key=lambda block: -demand_of[block.position] * block.bound)
    demands, scale = [demand_of[block.position] for block in blocks], problem.network.scale + places
    arcs = sorted({arc for block in blocks for arc in block.most})
    menus = [
        [
            _Choice([int(arc in route.most) for arc in arcs], route.length, demand * route.revenue)
            for route in (block.routes.candidates() if block.routes else ())
        ]
        for block, demand in zip(blocks, demands, strict=True)
    ]
    worth = [demand * block.bound for block, demand in zip(blocks, demands, strict=True)]
    ceilings = [max(block.most.get(arc, 0) for block in blocks) for arc in arcs]
    stack = [_Node(Fraction(sum(worth)), 0, [0] * len(arcs), Tableau.box(ceilings))]
    best = Fraction(0)
    while stack and not budget.spent():
        node, best = stack.pop(), max(best, Fraction(EXACT.scaleb(incumbent.revenue, scale)))
        if node.bound <= best:
            continue
        if node.depth == len(blocks):
            best = node.bound
            _offer(problem, incumbent, dict(zip(arcs, node.tableau.point(), strict=True)))
            continue
        promising = [each for each in menus[node.depth] if node.bound - worth[node.depth] + each.bound > best]
        rest = sum(worth[node.depth + 1 :])
        children = (
            _child(node, choice, menus[node.depth], demands[node.depth], rest) for choice in promising
        )
        stack += sorted(filter(None, children), key=lambda child: child.bound)
    bound = max([best, *(node.bound for node in stack)])
    divide = EXACT.divide if bound.denominator == 1 else _UPWARD.divide
    highest = tidy(EXACT.scaleb(divide(Decimal(bound.numerator), Decimal(bound.denominator)), -scale))
    incumbent.bound_exactly(max(highest, incumbent.revenue), gap)


def _child(node: _Node, choice: _Choice, rivals: list[_Choice], demand: int, rest: int) -> _Node | None:
    """The node at which the next trip takes this route, unless no tolls let it."""
    tableau = node.tableau.copy()
    for rival in rivals:
        row = [mine - theirs for mine, theirs in zip(choice.takes, rival.takes, strict=True)]
        implied = 1 not in row and rival.length >= choice.length
        if not implied and not tableau.restrict(row, rival.length - choice.length):
            return None
    traffic = [so_far + demand * takes for so_far, takes in zip(node.traffic, choice.takes, strict=True)]
    return _Node(tableau.maximize(traffic) + rest, node.depth + 1, traffic, tableau)


def _offer(problem: Problem, incumbent: Incumbent, tolls: dict[int, Fraction]) -> None:
    incumbent.offer(problem.route({arc: math.floor(toll) for arc, toll in tolls.items()}))
    if any(toll.denominator > 1 for toll in tolls.values()):
        for parts in PARTS:
            incumbent.offer(
                problem.route({arc: math.floor(toll - toll / parts) for arc, toll in tolls.items()})
            )
