"""Every method on instances that mix the rules with awkward numbers.

`benchmarks.soundness` tries far more.
"""

from collections import Counter
from fractions import Fraction
from functools import partial

import pytest

import maxtoll
from maxtoll.checking.check import verify
from tests.support.mixed import solved_case, verdict
from tests.support.soundness import PROVING_BY, tuned

# Each of the later seeds once showed a fault.
SEEDS = (*range(120), 682, 1141, 1517, 2087)


def results(solve, seeds=SEEDS, rates=None):
    """Each case that has an answer, with its optimum and that answer, which must claim nothing false."""
    for seed in seeds:
        case, optimum = solved_case(seed, rates)
        result, untruth = verdict(case, optimum, solve)
        assert (seed, untruth) == (seed, None)
        if result:
            yield case, optimum, result


@pytest.mark.slow
def test_with_default_options_every_case_is_proved_and_passes_the_reference_check():
    found = [result for *_, result in results(maxtoll.solve, (*SEEDS, *range(120, 250)))]
    assert {result.outcome for result in found} == {"optimal"}
    for result in found:
        verify(result.instance, result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solve", "name", "stepped", "share"),
    [
        (PROVING_BY["route branching"], "route branching", False, 1),
        (PROVING_BY["branch and cut"], "branch and cut", False, 0.9),
        (PROVING_BY["path MILP"], "path MILP", False, 0.9),
        (PROVING_BY["path MILP"], "path MILP", True, 0.9),
        (PROVING_BY["path MILP on flows"], "path MILP", False, 0.9),
        (tuned("RateBranching"), "rate branching", True, 1),
    ],
    ids=["routes", "cuts", "milp", "stepped milp", "flows", "rates"],
)
def test_each_prover_alone_proves_its_kind_of_case(solve, name, stepped, share):
    """A case is left out if the bound that it starts with proves it."""
    provers = Counter(
        result.bounded_by if result.proof else None
        for case, _, result in results(partial(solve, iterations=0))
        if bool(case.step) == stepped
        and not (result.proof and result.bounded_by in ("LP bound", "route lists"))
    )
    assert provers[name] >= max(15, share * provers.total())


def test_one_rate_is_proved_from_its_breakpoints_and_not_called_exact():
    found = [each for *_, each in results(partial(tuned("SingleRate"), iterations=0), range(80), rates=1)]
    proofs = Counter((each.proof, each.bounded_by) for each in found if each.proof != "bound")
    assert set(proofs) <= {("milp", "parametric shortest paths"), (None, "LP bound")}
    assert proofs[None, "LP bound"] <= 1 < 25 < proofs.total()  # One has a dummy link that nobody can avoid.


@pytest.mark.slow
def test_the_search_alone_reaches_nearly_every_optimum():
    found = list(results(partial(tuned(), method="search", iterations=100)))
    assert sum(result.revenue >= optimum * Fraction("0.999") for _, optimum, result in found) >= 0.95 * len(
        found
    )
    assert sum(result.found_by == "annealing" for *_, result in found) > 15
