"""Proofs on very uneven instances, against exact optima: `python -m benchmarks.soundness [NAME...]`."""

import random
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import maxtoll
from benchmarks.harness import report, run_chosen
from maxtoll.runtime.threads import cores
from tests.support.soundness import IN_FLOATS, false_claim, proving_by, uneven_case
from tests.support.strategies import instance_of, random_uneven


def _by(proof, instance, **options):
    """With no search to find the tolls, and no other proof to fall back on."""
    with proving_by(proof):
        return maxtoll.solve(instance, iterations=0, threads=1, **options)


def _results(instance):
    alone = {f"{proof} alone": _by(proof, instance, time_limit=10) for proof in IN_FLOATS}
    return {"default options": maxtoll.solve(instance, threads=1), **alone}.items()


def _small_case(seed):
    instance, optimum = uneven_case(seed)
    return [(way, result.outcome, false_claim(result, optimum)) for way, result in _results(instance)]


def _larger_case(seed):
    instance = instance_of(*random_uneven(random.Random(seed), toll_arcs=8, commodities=12, nodes=12))
    exact = _by("exact branching", instance, gap=0)
    assert exact.proof in ("bound", "enumeration")
    # The optimum lies between these two, which are equal unless some toll is a fraction such as a third.
    low, high = Fraction(exact.revenue), Fraction(exact.upper_bound)
    return [
        (way, result.outcome, false_claim(result, min(high, max(low, Fraction(result.revenue)))))
        for way, result in _results(instance)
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
