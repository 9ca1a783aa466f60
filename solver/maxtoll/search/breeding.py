"""Where each annealing run starts: at the upper bounds, or from members by crossover or mutation."""

import math
from dataclasses import dataclass

import numpy as np

from maxtoll.methods.tuning import Range, Tuning
from maxtoll.model.numbers import INFINITE, Floats, Ints
from maxtoll.routing.dijkstra import NO_POTENTIAL, shortest_tree
from maxtoll.search.annealer import Cooling, Run, between
from maxtoll.search.fixed_view import FixedView
from maxtoll.search.population import Member


@dataclass
class Breeder:
    view: FixedView
    tuning: Tuning
    random: np.random.Generator

    def founder(self, mean_toll: float) -> Run:
        """Under a wide spread, revenue is nearly concave.

        Its peak leads to good tolls as the spread shrinks.
        """
        tuning, temperature = self.tuning, self._drawn(self.tuning.founder_temperature)
        penalty = self._drawn(tuning.founder_penalty) / temperature, self._drawn(tuning.last_penalty)
        spread = 1 - self._drawn(tuning.founder_least_weight), tuning.founder_last_spread
        return Run(
            self.view.rates.ceiling,
            Cooling((temperature, tuning.last_temperature), penalty, mean_toll, spread),
        )

    def child(self, first: Member, second: Member, mean_toll: float) -> Run:
        tuning = self.tuning
        penalty = self._drawn(tuning.child_penalty), self._drawn(tuning.last_penalty)
        cooling = Cooling(
            (self._drawn(tuning.child_temperature), tuning.last_temperature), penalty, mean_toll
        )
        if first is second or self.random.random() > tuning.crossover_share:
            return Run(first.values, cooling, self._mutation(first))
        values, region = first.values.copy(), self._region()
        values[region] = second.values[region]
        return Run(values, cooling, None, (first.values, second.values))

    def _drawn(self, ends: Range) -> float:
        return between(ends, self.random.random())

    def _region(self) -> Ints:
        """The rates whose first arcs are nearest to one of them."""
        view, graph, useful = self.view, self.view.market.graph, np.flatnonzero(self.view.is_useful)
        arcs = view.arcs[view.rates.arcs[view.rates.start[useful]]]
        tree = shortest_tree(graph.forward, int(graph.tail[self.random.choice(arcs)]), NO_POTENTIAL, INFINITE)
        nearest = useful[np.argsort(tree[0][graph.head[arcs]], kind="stable")]
        return nearest[: math.ceil(len(arcs) * self._drawn(self.tuning.crossover_region))]

    def _mutation(self, member: Member) -> Floats:
        """Factors on the demand of a few trips, more often those that pay far less than they could.

        Winning such a trip takes changes to many tolls, each a loss on its own. While the trip counts for
        more, they are gains.
        """
        view, random = self.view, self.random
        missed = np.maximum(view.weights * view.savings - member.paid, 1e-12 * view.lp_bound)
        count, factors = (
            random.integers(1, 2 + len(missed) // self.tuning.commodities_per_mutation),
            np.ones(len(missed)),
        )
        factors[random.choice(len(missed), count, p=missed / missed.sum())] = self._drawn(
            self.tuning.mutation_factor
        )
        return factors
