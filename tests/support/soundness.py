"""Whether a result's claims are true, by the exact oracle."""

import random
from fractions import Fraction

import maxtoll
from tests.support import oracle
from tests.support.strategies import instance_of, random_uneven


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
