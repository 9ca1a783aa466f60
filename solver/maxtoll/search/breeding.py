"""Where each round of annealing starts from: closed arcs, a mix of two members, or one with a new aim.

The settings gave the most gain in a second on the published instances. No one value suits every instance, so
each round draws its own from these ranges.
"""

import math
from typing import NamedTuple

import numpy as np

from maxtoll.engine.trees import NO_POTENTIAL, shortest_tree
from maxtoll.model.numbers import INFINITE, Floats, Ints
from maxtoll.search.annealer import COLD, LAST_PULL, Cooling, drawn
from maxtoll.search.population import Member
from maxtoll.search.scaled import ScaledProblem

# A founder's first temperature, and that times its first pull. See `annealer.Cooling`.
FOUNDER_HEAT, FOUNDER_PULL = (0.02, 0.12), (0.06, 0.3)
# The least weight that a founder's travellers give to tolls at first, and its last spread.
LEAST_WEIGHT, LAST_SPREAD = (0.02, 0.5), 0.04
# A child's first temperature and pull.
CHILD_HEAT, CHILD_PULL = (0.015, 0.1), (0.5, 12.0)
# The share of children that have two parents, and the share of the tolls that they take from the second.
CROSSED, REGION = 0.25, (0.1, 0.5)
# How many times its demand a courted trip counts for, and one in how many trips may be courted at once.
COURTING, TRIPS_PER_COURTED = (2.0, 20.0), 12


class Trial(NamedTuple):
    """The plan of a round. Each trip's demand is at first multiplied by its `emphasis`.

    `sources` are the tolls that were mixed to make the start.
    """

    start: Floats
    cooling: Cooling
    emphasis: Floats | None = None
    sources: tuple[Floats, ...] = ()


def founder(scaled: ScaledProblem, mean_toll: float, random: np.random.Generator) -> Trial:
    """Under a wide spread, revenue is nearly concave. Its peak leads to good tolls as the spread shrinks."""
    heat = drawn(FOUNDER_HEAT, random)
    pull = drawn(FOUNDER_PULL, random) / heat, drawn(LAST_PULL, random)
    spread = 1 - drawn(LEAST_WEIGHT, random), LAST_SPREAD
    return Trial(scaled.ceiling, Cooling((heat, COLD), pull, mean_toll, spread))


def child(
    scaled: ScaledProblem, first: Member, second: Member, mean_toll: float, random: np.random.Generator
) -> Trial:
    pull = drawn(CHILD_PULL, random), drawn(LAST_PULL, random)
    cooling = Cooling((drawn(CHILD_HEAT, random), COLD), pull, mean_toll)
    if first is second or random.random() > CROSSED:
        return Trial(first.tolls, cooling, _courting(scaled, first, random))
    tolls, region = first.tolls.copy(), _region(scaled, random)
    tolls[region] = second.tolls[region]
    return Trial(tolls, cooling, None, (first.tolls, second.tolls))


def _region(scaled: ScaledProblem, random: np.random.Generator) -> Ints:
    """The tolls that are nearest to one of them."""
    graph, arcs = scaled.problem.graph, scaled.arcs
    tree = shortest_tree(graph.forward, int(graph.tail[random.choice(arcs)]), NO_POTENTIAL, INFINITE)
    nearest = np.argsort(tree[0][graph.head[arcs]], kind="stable")
    return nearest[: math.ceil(len(arcs) * drawn(REGION, random))]


def _courting(scaled: ScaledProblem, member: Member, random: np.random.Generator) -> Floats:
    """Emphasis for a few trips, more often those that pay far less than they could.

    Winning such a trip takes changes to many tolls, each a loss on its own. While the trip counts for more,
    they are gains.
    """
    missed = np.maximum(scaled.weights * scaled.bounds - member.paid, 1e-12 * scaled.lp_bound)
    count = random.integers(1, 2 + len(missed) // TRIPS_PER_COURTED)
    emphasis = np.ones(len(missed))
    emphasis[random.choice(len(missed), count, p=missed / missed.sum())] = drawn(COURTING, random)
    return emphasis
