"""Whether a result's claims are true, by the exact oracle."""

import math
import random
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from unittest.mock import patch

import maxtoll
from maxtoll.exact import blocks, shared
from tests.support import oracle
from tests.support.strategies import instance_of, random_uneven


@cache
def uneven_case(seed):
    """An instance of two to six commodities, and its optimum."""
    draw = random.Random(seed)
    toll_arcs = draw.choice([2, 3, 3, 3, 4])
    # The oracle's time grows steeply with the toll arcs.
    arcs, commodities = random_uneven(draw, toll_arcs, draw.randint(2, 6 if toll_arcs < 4 else 3))
    return instance_of(arcs, commodities), oracle.shared_optimum(oracle.exact(arcs), commodities)


def false_claim(result, optimum):
    """What is untrue in the result, or None."""
    if Fraction(result.upper_bound) < optimum:
        return f"the bound {result.upper_bound} is below the optimum {float(optimum)}"
    if result.revenue > optimum:
        return f"the revenue {result.revenue} is above the optimum {float(optimum)}"
    if result.outcome == "optimal" and Fraction(result.revenue) * Fraction("1.000102") < optimum:
        return f"{result.revenue} is called optimal, but the optimum is {float(optimum)}"
    earned = maxtoll.evaluate(result.instance, {toll.arc: toll.toll for toll in result.tolls}).revenue
    return None if earned == result.revenue else f"its tolls earn {earned}, not {result.revenue}"


# The limits that leave one way to prove shared tolls: for `shared`, and the routes that a trip may list.
_NO_BRANCHING = {"FEW_COMBINATIONS": 0, "branch": lambda *_: None}
_LIMITS = {
    "exact branching": ({"FEW_COMBINATIONS": math.inf}, blocks.MOST_ROUTES),
    "branch and cut": (_NO_BRANCHING, blocks.MOST_ROUTES),
    "HiGHS on routes": (_NO_BRANCHING | {"MOST_TRIPS": 0}, blocks.MOST_ROUTES),
    "HiGHS on flows": (_NO_BRANCHING | {"MOST_TRIPS": 0}, 0),
}
PROOFS = list(_LIMITS)
IN_FLOATS = PROOFS[1:]


@contextmanager
def proving_by(proof):
    limits, most_routes = _LIMITS[proof]
    with patch.multiple(shared, **limits), patch.object(blocks, "MOST_ROUTES", most_routes):
        yield
