"""Proofs on very uneven instances, against exact optima: `python -m benchmarks.soundness [NAME...]`."""

import math
import random
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from unittest.mock import patch

import maxtoll
from benchmarks.harness import report, run_chosen
from maxtoll.exact import blocks, shared
from maxtoll.runtime.threads import cores
from tests.support.soundness import false_claim, uneven_case
from tests.support.strategies import instance_of, random_uneven


def _by_the_milp(instance, most_routes):
    """With no search to find the tolls, and no exact branching to fall back on."""
    with (
        patch.multiple(shared, FEW_COMBINATIONS=0, branch=lambda *_: None),
        patch.object(blocks, "MOST_ROUTES", most_routes),
    ):
        return maxtoll.solve(instance, iterations=0, time_limit=10, threads=1)


def _judged(results, optimum):
    return [(way, result.outcome, false_claim(result, optimum)) for way, result in results.items()]


def _small_case(seed):
    instance, optimum = uneven_case(seed)
    results = {
        "default options": maxtoll.solve(instance, threads=1),
        "the MILP alone, on routes": _by_the_milp(instance, blocks.MOST_ROUTES),
        "the MILP alone, on flows": _by_the_milp(instance, 0),
    }
    return _judged(results, optimum)


def _larger_case(seed):
    instance = instance_of(*random_uneven(random.Random(seed), toll_arcs=8, commodities=12, nodes=12))
    with patch.object(shared, "FEW_COMBINATIONS", math.inf):
        exact = maxtoll.solve(instance, gap=0, iterations=0, threads=1)
    assert exact.proof in ("bound", "enumeration")
    results = {
        "default options": maxtoll.solve(instance, threads=1),
        "the MILP alone, on routes": _by_the_milp(instance, blocks.MOST_ROUTES),
        "the MILP alone, on flows": _by_the_milp(instance, 0),
    }
    # The optimum lies between these two, which are equal unless some toll is a fraction such as a third.
    low, high = Fraction(exact.revenue), Fraction(exact.upper_bound)
    return [
        (way, result.outcome, false_claim(result, min(high, max(low, Fraction(result.revenue)))))
        for way, result in results.items()
    ]


def _run(case, count):
    proved, wrong = Counter(), Counter()
    with ProcessPoolExecutor(cores(), get_context("spawn")) as pool:
        for seed, verdicts in enumerate(pool.map(case, range(count), chunksize=20)):
            for way, outcome, claim in verdicts:
                proved[way] += outcome == "optimal"
                wrong[way] += bool(claim)
                if claim:
                    print(f"seed {seed}, {way}: {claim}", flush=True)
    for way in proved:
        report(f"{way}: {proved[way]:,} of {count:,} proved, and {wrong[way]} false claims", not wrong[way])


def small():
    _run(_small_case, 10_000)


def larger():
    """Too large for the oracle, so exact branching gives the optimum. `small` holds that to the oracle."""
    _run(_larger_case, 2000)


if __name__ == "__main__":
    run_chosen([small, larger])
