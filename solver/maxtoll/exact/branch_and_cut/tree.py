"""The tree of branch and cut, which branches on whether a trip takes a toll arc.

It is searched depth first, so that a child starts from its parent's basis and memory stays small. That alone
would lower the bound only at the very end. So the search makes passes, each of which shows that nothing
earns more than some level, and the levels fall to the best revenue known.
"""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from maxtoll.exact.branch_and_cut.bounding import arc_fractions, dual_bound, fix_arc, tighten_tolls
from maxtoll.exact.branch_and_cut.cuts import separate
from maxtoll.exact.branch_and_cut.groups import Groups
from maxtoll.exact.branch_and_cut.path_sets import PADDING, path_sets_of
from maxtoll.exact.branch_and_cut.program import NO_CUTS, Program, new_program, revised
from maxtoll.exact.branch_and_cut.pseudocosts import Pseudocosts
from maxtoll.exact.branch_and_cut.simplex import solve
from maxtoll.exact.scaling import SPAN, TOTAL, Scaling, TollRange

# The gains are moved at random by about this much, so that the simplex method meets no ties.
PERTURBATION = 1e-10
# Strong branching ends after the first number of pairs, or after the second number in a row with no gain.
MOST_TRIED, LOOKAHEAD, MOST_CONSIDERED = 12, 6, 30
# The first pass closes this share of the gap. Each later one is planned to take GROWTH times the work of the
# one before. A pass is the last if the gap that remains is at most LAST_STRIDE times its step.
FIRST_STEP, GROWTH, LAST_STRIDE = 0.1, 4.0, 1.7


class _Effort(NamedTuple):
    """Rounds of cuts end at their limit, or when one closes less than `least_gain` of the node's gap."""

    rounds: int
    least_gain: float
    tolerance: float


_ROOT, _INNER, _LEAF = _Effort(30, -1.0, 1e-4), _Effort(3, 0.05, 1e-4), _Effort(50, -1.0, 1e-8)


class _Node(NamedTuple):
    bound: float
    program: Program


class SearchTree:
    """For blocks that all list their routes. Outside the tree, revenues are in the scaling's units.

    `on_solution` gets the tolls of the arcs in use, and the objective.
    """

    def __init__(
        self,
        scaling: Scaling,
        ranges: Mapping[int, TollRange],
        on_solution: Callable[[dict[int, float], float], None],
    ) -> None:
        unit, blocks, self._on_solution = scaling.unit * SPAN, scaling.blocks, on_solution
        self._arcs, self._groups = arcs, _ = np.array(list(ranges)), Groups(list(ranges.values()))
        floor, ceiling = np.array([each[:2] for each in ranges.values()]).T / SPAN
        self._paths = paths = path_sets_of(blocks, unit, arcs, floor := np.maximum(0, floor - PADDING))
        self._gain = np.append(np.zeros(len(arcs)), [scaling.gain(block) * SPAN / TOTAL for block in blocks])
        ceiling = np.append(ceiling, [float(block.bound) / unit for block in blocks])
        gain = np.append(self._gain, np.zeros(len(paths.length)))
        gain -= PERTURBATION * np.random.default_rng(0).uniform(1, 2, len(gain))
        self._root = _Node(math.inf, new_program(paths.first, gain, floor, ceiling + PADDING))
        # A route that cannot pay the floors of its arcs is ruled out.
        beyond = np.flatnonzero(paths.most + PADDING < floor[paths.tolls])
        self._root.program.upper[len(ceiling) + np.searchsorted(paths.start, beyond, "right") - 1] = 0.0
        self._pseudocosts, self._solved = Pseudocosts(len(blocks) * len(arcs)), 0
        # Nothing at or below the floor is of interest, nor in this pass at or below the level.
        self._floor, self._level, self._bound = 0.0, 0.0, math.inf

    @property
    def bound(self) -> float:
        return max(self._bound, self._floor) * TOTAL

    def raise_floor(self, revenue: float) -> None:
        self._floor = max(self._floor, revenue / TOTAL)

    @property
    def _cutoff(self) -> float:
        return max(self._floor, self._level)

    def steps(self) -> Iterator[None]:
        """Work until `bound` is the floor, with a pause after each solve of a program."""
        root = yield from self._tightened(self._root, _ROOT)
        step, work = FIRST_STEP * (root.bound - self._floor), 0
        while self._bound > self._floor:
            is_last = self._bound - self._floor <= LAST_STRIDE * step
            self._level, before = 0.0 if is_last else self._bound - step, self._solved
            yield from self._explore(root)
            self._bound, earlier, work = self._level, work, self._solved - before
            if earlier:
                step *= min(2.0, max(0.5, math.log(GROWTH) / math.log(max(1.01, work / earlier))))

    def _explore(self, root: _Node) -> Iterator[None]:
        stack = [root._replace(program=revised(root.program, NO_CUTS))]
        while stack:
            node = stack.pop()
            if node.bound <= self._cutoff:
                continue
            children = yield from self._children(node)
            if not children:
                node = yield from self._tightened(node, _LEAF)
                if node.bound <= self._cutoff:
                    continue
                children = yield from self._children(node)
            if not children:
                self._take_leaf(node)
            stack += sorted(children, key=lambda child: child.bound)

    def _take_leaf(self, node: _Node) -> None:
        """Every trip has one route, so the node's bound is what its tolls earn, to within tolerances."""
        taken = np.flatnonzero(arc_fractions(node.program, self._paths)[0].max(axis=0) > 0.5)
        tolls = node.program.value[taken] * SPAN
        self._floor = max(self._floor, node.bound)
        self._on_solution(
            dict(zip(self._arcs[taken].tolist(), tolls.tolist(), strict=True)), node.bound * TOTAL
        )

    def _children(self, node: _Node) -> Generator[None, None, list[_Node]]:
        """Solve both children of the most promising pair, and of those that are not yet trusted."""
        tighten_tolls(node.program, self._paths, 0, len(self._paths.first) - 1)
        shares, costs = arc_fractions(node.program, self._paths).reshape(2, -1), self._pseudocosts
        pairs = costs.ranked(shares)[:MOST_CONSIDERED]
        pairs[1:] = [pair for pair in pairs[1:] if not costs.is_reliable(pair)]
        best, best_score, best_at = list[_Node](), -1.0, 0
        for at, pair in enumerate(pairs[:MOST_TRIED]):
            children, score = [], 1.0
            for way in (0, 1):
                children.append(child := (yield from self._child(node, pair, way)))
                fall = node.bound - max(child.bound, self._cutoff)
                costs.learn(pair, way, shares[way, pair], fall, cut_short=child.bound <= self._cutoff)
                score *= fall + 1e-6
            if min(child.bound for child in children) <= self._cutoff:
                return children
            if score > best_score:
                best, best_score, best_at = children, score, at
            if at == best_at + LOOKAHEAD:
                break
        return best

    def _child(self, node: _Node, pair: int, way: int) -> Generator[None, None, _Node]:
        program, (trip, toll) = revised(node.program, NO_CUTS), divmod(pair, len(self._arcs))
        fix_arc(program, self._paths, trip, toll, bool(way))
        tighten_tolls(program, self._paths, trip, trip + 1)
        return self._tightened(_Node(node.bound, program), _INNER)

    def _tightened(self, node: _Node, effort: _Effort) -> Generator[None, None, _Node]:
        """Solve the node's program, and again after each round of cuts."""
        (bound, program), self._solved = node, self._solved + 1
        for round in range(effort.rounds + 1):
            if round:
                found = (
                    separate(program, self._paths, effort.tolerance),
                    self._groups.cuts(program, effort.tolerance),
                )
                if not (cuts := [each for each in found if len(each.trip)]):
                    break
                program = reduce(revised, cuts, program)
            self._groups.tighten(program)
            cutoff, before = self._cutoff, bound
            # The program's own objective is perturbed, so it must fall a little further than the bound.
            multipliers = solve(program, cutoff - 1e-6)
            bound = min(bound, dual_bound(program, self._gain, multipliers, cutoff))
            if effort is _ROOT:
                self._bound = min(self._bound, bound)
            yield
            if bound <= cutoff or (round and before - bound < effort.least_gain * (bound - cutoff)):
                break
        return _Node(bound, program)
