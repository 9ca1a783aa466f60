"""Branch and cut as a prover. It ignores any step, and leaves limits to the path MILP."""

import math
from itertools import chain

from maxtoll.exact.branch_and_cut.tree import SearchTree
from maxtoll.exact.scaled_prover import ScaledProver
from maxtoll.methods.method import Steps

# The tree closes this much more of the gap than it is asked to, which costs it next to nothing.
FREE_GAP = 1e-4
# Below this gap, it would chase its own rounding errors.
LEAST_GAP = 2e-7


class BranchAndCut(ScaledProver):
    name = "branch and cut"

    def applies(self) -> bool:
        fits = (
            len(self.market.payers) <= self.tuning.most_for_branch_and_cut and not self.market.network.limits
        )
        return fits and super().applies() and all(block.routes for block in self.blocks)

    def steps(self) -> Steps:
        margin = 1 + max(LEAST_GAP, self.begin(self.blocks) - FREE_GAP)
        if not self.ranges:
            return
        tree, known, bound = SearchTree(self.scaling, self.ranges, self.take_tolls), None, math.inf
        for _ in chain([None], tree.steps(), [None]):
            if self.incumbent.pricing is not known:
                known = self.incumbent.pricing
                tree.raise_floor(self.scaling.objective(known) * margin)
            if tree.bound < bound:
                self.take_bound(bound := tree.bound)
            yield
