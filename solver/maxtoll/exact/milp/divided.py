"""The path MILP with limits on traffic, in which a trip's travellers may divide among its cheapest routes.

With v a trip's least cost with tolls, and f the share on a route of length c, every route in use costs v. So
one traveller pays v less the sum of c f, which is linear. A binary lets a route carry flow only if it costs
v.
"""

from collections import defaultdict

import numpy as np

from maxtoll.exact.milp.formulation import Formulation
from maxtoll.exact.paths.blocks import Block
from maxtoll.exact.scaling import Scaling
from maxtoll.lp.highs import INF
from maxtoll.model.numbers import Floats
from maxtoll.model.paths import Paths
from maxtoll.pricing.market import Pricing
from maxtoll.runtime.budget import Budget

# A smaller share of a trip may be no more than the solver's tolerance.
LEAST_SHARE = 1e-5


class DividedFormulation(Formulation):
    """`shares` has the columns of each trip's routes, by the trip's position."""

    def __init__(self, scaling: Scaling) -> None:
        super().__init__(scaling)
        self.shares, self._crossing = dict[int, list[int]](), defaultdict[int, list[tuple[int, float]]](list)

    def build(self, budget: Budget, most_nonzeros: float, most_routes: float) -> bool:
        is_built = super().build(budget, most_nonzeros, most_routes)
        for arc, limit in self.scaling.market.network.limits.items():
            if terms := self._crossing[arc]:
                size = max(float(limit), 1e-4 * max(demand for _, demand in terms))
                # Leaving out a trip that is too small for the solver only relaxes the limit.
                kept = (
                    (share, demand / size)
                    for share, demand in terms
                    if demand / size >= 1e-2 * self.scaling.smallest
                )
                self.model.row(kept, upper=float(limit) / size)
        return is_built

    def _add(self, block: Block, most_routes: float) -> None:
        assert block.routes
        model, scaling, (lengths, revenues, start, members, _) = self.model, self.scaling, block.routes
        cost, pays = model.column(0, INF), model.column(0, INF, scaling.gain(block))
        shares = self.shares[block.position] = [model.column(0, 1) for _ in lengths]
        model.row(((share, 1) for share in shares), 1, 1)
        model.row([(pays, 1), (cost, -1), *zip(shares, map(scaling.at_least, lengths), strict=True)], upper=0)
        model.row([(pays, -1), *zip(shares, map(scaling.at_most, revenues), strict=True)], lower=0)
        for share, length, arcs in zip(
            shares,
            (lengths / self.unit).tolist(),
            Paths(start, members.astype(np.int32)).lists(),
            strict=True,
        ):
            is_cheapest, margin = (
                model.column(0, 1, integer=True),
                [(cost, -1.0), *((self.toll[arc], 1.0) for arc in arcs)],
            )
            widest = max(length + sum(self.ranges[arc].ceiling for arc in arcs), scaling.smallest)
            model.row([(share, 1), (is_cheapest, -1)], upper=0)
            model.row(margin, lower=-length)
            model.row([*margin, (is_cheapest, widest)], upper=widest - length)
            for arc in arcs:
                self._crossing[arc].append((share, scaling.market.trips.weights.item(block.position)))

    def start_from(self, pricing: Pricing) -> dict[int, float]:
        return {}

    def open_tolls(self, solution: Floats) -> dict[int, float]:
        crossed = (
            arc
            for arc, terms in self._crossing.items()
            if any(solution[share] > LEAST_SHARE for share, _ in terms)
        )
        return {arc: solution.item(self.toll[arc]) for arc in crossed}
