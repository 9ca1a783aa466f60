"""Whether a result's claims are true, by the exact oracle."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import cache

import maxtoll
from maxtoll.methods.tuning import TUNING
from maxtoll.options import Options
from maxtoll.pipeline.solving import solve_with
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
    if result.revenue > optimum * (1 + Fraction("1e-6")):
        return f"the revenue {result.revenue} is above the optimum {float(optimum)}"
    if result.outcome == "optimal" and Fraction(result.revenue) * Fraction("1.000102") < optimum:
        return f"{result.revenue} is called optimal, but the optimum is {float(optimum)}"
    earned = maxtoll.evaluate(result.instance, {toll.arc: toll.toll for toll in result.tolls}).revenue
    return None if earned == result.revenue else f"its tolls earn {earned}, not {result.revenue}"


def tuned(*provers, **settings):
    """`solve`, with only the provers whose classes have these names."""
    chosen = tuple(each for each in TUNING.provers if each.rsplit(".", 1)[1] in provers)
    assert len(chosen) == len(provers)
    tuning = replace(TUNING, provers=chosen, **settings)
    return lambda instance, **options: solve_with(instance, Options(**options), tuning=tuning)


# Each way to prove shared tolls, with no other to fall back on.
PROVING_BY = {
    "route branching": tuned("RouteBranching"),
    "branch and cut": tuned("BranchAndCut"),
    "path MILP": tuned("PathMilp"),
    "path MILP on flows": tuned("PathMilp", most_routes_in_milp=0, most_routes=0, most_exact_routes=0),
}
IN_FLOATS = list(PROVING_BY)[1:]


@cache
def larger_case(seed):
    """Too large for the oracle. Its optimum is the revenue of route branching, to within a millionth."""
    instance = instance_of(*random_uneven(random.Random(seed), toll_arcs=8, commodities=12, nodes=12))
    exact = PROVING_BY["route branching"](instance, gap=0, iterations=0, threads=1)
    assert exact.proof in ("bound", "enumeration")
    return instance, Fraction(exact.revenue)
