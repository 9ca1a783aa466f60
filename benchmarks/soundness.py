"""Proofs on awkward instances, against exact optima: `python -m benchmarks.soundness [NAME...]`."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import maxtoll
from benchmarks.harness import report, run_chosen
from maxtoll.runtime.threads import cores
from tests.support.mixed import solved_case, verdict
from tests.support.soundness import IN_FLOATS, PROVING_BY, false_claim, larger_case, uneven_case


def _by(proof, instance, **options):
    """With no search to find the tolls, and no other proof to fall back on."""
    return PROVING_BY[proof](instance, iterations=0, threads=1, **options)


def _results(instance):
    alone = {f"{proof} alone": _by(proof, instance, time_limit=10) for proof in IN_FLOATS}
    return {"default options": maxtoll.solve(instance, threads=1), **alone}.items()


def _uneven_case(make, seed):
    instance, optimum = make.__wrapped__(seed)
    return [(way, result.outcome, false_claim(result, optimum)) for way, result in _results(instance)]


def _mixed_case(seed):
    case, optimum = solved_case.__wrapped__(seed)
    ways = {"default options": partial(maxtoll.solve, threads=1)}
    if seed % 4 == 0:
        ways |= {f"{proof} alone": partial(_by, proof, time_limit=10) for proof in IN_FLOATS}
    found = {way: verdict(case, optimum, solve) for way, solve in ways.items()}
    return [(way, result and result.outcome, claim) for way, (result, claim) in found.items()]


def _limited_case(seed):
    result, claim = verdict(
        *solved_case.__wrapped__(seed, limited=True), partial(maxtoll.solve, threads=1, time_limit=10)
    )
    return [("default options", result and result.outcome, claim)]


def _run(case, count):
    answered, proved, wrong = Counter(), Counter(), Counter()
    with ProcessPoolExecutor(cores(), get_context("spawn")) as pool:
        for seed, verdicts in enumerate(pool.map(case, range(count), chunksize=20)):
            for way, outcome, claim in verdicts:
                answered[way] += bool(outcome)
                proved[way] += outcome in ("optimal", "infeasible")
                wrong[way] += bool(claim)
                if claim:
                    print(f"seed {seed}, {way}: {claim}", flush=True)
    for way in proved:
        report(
            f"{way}: {proved[way]:,} of {answered[way]:,} answers proved, and {wrong[way]} false claims",
            not wrong[way],
        )


def mixed():
    """A case has no answer if its rules allow no tolls. Every fourth also goes to each prover alone."""
    _run(_mixed_case, 20_000)


def limited():
    """The same cases with limits on traffic. A proof that they cannot be met counts as a proof."""
    _run(_limited_case, 1500)


def small():
    _run(partial(_uneven_case, uneven_case), 10_000)


def larger():
    """Too large for the oracle, so route branching gives the optimum. `small` holds that to the oracle."""
    _run(partial(_uneven_case, larger_case), 2000)


if __name__ == "__main__":
    run_chosen([mixed, limited, small, larger])
