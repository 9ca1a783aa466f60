"""A process can be frozen at any moment, and its answer must not depend on when."""

import time
from itertools import count

import pytest

import maxtoll
from maxtoll import generators


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "pair", "optimum"), [(665, "29->0", 581), (910, "1->32", 7719)])
def test_one_commodity_reaches_its_exact_optimum_whenever_the_clock_jumps(monkeypatch, seed, pair, optimum):
    grid = generators.grid(6, 6, commodities=1000, toll_share=0.35, seed=seed)
    instance = next(each for each in grid.per_commodity() if each.name.endswith(f":{pair}"))
    real, found = time.monotonic, set()
    for moment in range(80):
        readings = count()
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", lambda at=moment, seen=readings: real() + 9 * (next(seen) > at))
            result = maxtoll.solve(instance, threads=1)
        found.add((result.outcome, result.revenue))
    assert found == {("optimal", optimum)}
