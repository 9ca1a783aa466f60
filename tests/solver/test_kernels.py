"""The two forms of a kernel against each other, and what its fingerprint covers."""

import importlib
import math
import sys
import time

import numpy as np
import pytest

import maxtoll
from maxtoll import Instance, Network, generators
from maxtoll.options import Options
from maxtoll.pricing.market import Market
from maxtoll.routing.skeleton import of_toll_arcs
from maxtoll.runtime.clock import clock, paused
from maxtoll.runtime.kernels import interpreting
from maxtoll.runtime.kernels.filling import all_kernels
from maxtoll.runtime.kernels.kernel import Kernel
from tests.support.congested import express_lane
from tests.support.soundness import PROVING_BY


def solve_with_every_kernel(seed):
    single, shared = (
        generators.recursive(6, seed=seed),
        generators.grid(4, 5, commodities=9, toll_share=0.4, seed=seed),
    )
    grouped = [arc._replace(toll_group="all") if arc.toll else arc for arc in shared.network.arcs()]
    results = [
        maxtoll.solve(single),
        maxtoll.solve(shared, "search", iterations=30, seed=seed),
        maxtoll.solve(shared, "search", iterations=8, toll_step=2, ties="against"),
        maxtoll.solve(Instance(Network.from_arcs(grouped), shared.commodities)),
        maxtoll.solve(Instance(shared.network, [(*each, 1 / 3) for each in shared.commodities]), "approx"),
        maxtoll.solve(express_lane(), congestion=True, iterations=8),
        PROVING_BY["branch and cut"](
            generators.grid(4, 5, commodities=9, toll_share=0.4, seed=9), iterations=0, gap=0
        ),
    ]
    market = Market(shared, Options())
    skeleton = of_toll_arcs(market.graph, market.trips.by_origin, 1)
    return (
        [(each.revenue, each.tolls, each.routes, each.trace) for each in results[:-1]],
        results[-1],
        skeleton,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3])
def test_interpreted_kernels_give_what_compiled_ones_do(seed, monkeypatch):
    """To the last bit, but for branch and cut, whose compiled sums are in another order."""
    compiled, called = solve_with_every_kernel(seed), set()

    def interpreted(kernel, *arguments):
        called.add(kernel)
        return interpreting.interpret(kernel, arguments, math.inf)

    monkeypatch.setattr(Kernel, "__call__", interpreted)
    answers, proved, skeleton = solve_with_every_kernel(seed)
    assert answers == compiled[0]
    assert (proved.proof, float(proved.revenue)) == ("milp", pytest.approx(float(compiled[1].revenue), 1e-4))
    assert all(map(np.array_equal, interpreting.arrays_in(skeleton), interpreting.arrays_in(compiled[2])))
    waiting = list(called)
    while waiting:
        callees = {each for each in waiting.pop().globals.values() if hasattr(each, "globals")}
        waiting += callees - called
        called |= callees
    assert [each.name for each in all_kernels() if each not in called] == []


MODULE = """
from maxtoll.model.numbers import Ints
from maxtoll.runtime.kernels import inlined, kernel
from limits_of_the_test import STEP

@inlined
def bump(values, at):
    values[at] += STEP * {factor}

@kernel
def bump_all(values: Ints, rounds: int) -> None:
    for move in range(rounds):
        bump(values, move % len(values))
"""


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Writes and imports a kernel that uses a helper, and a constant of a module that has no kernel."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def write(step=1, factor=1, comment=""):
        (tmp_path / "limits_of_the_test.py").write_text(f"STEP = {step}")
        (tmp_path / "kernels_of_the_test.py").write_text(comment + MODULE.format(factor=factor))
        importlib.invalidate_caches()
        for name in ("limits_of_the_test", "kernels_of_the_test"):
            sys.modules.pop(name, None)
        return importlib.import_module("kernels_of_the_test").bump_all

    return write


def test_a_cached_kernel_is_never_stale_and_is_compiled_only_for_a_change_that_matters(written):
    for changes, is_cached, expected in (
        ({}, False, 1),
        ({"comment": "# A comment moves every line.\n"}, True, 1),
        ({"step": 5}, False, 5),
        ({"factor": 3}, False, 3),
    ):
        kernel, values = written(**changes), np.zeros(2, np.int64)
        assert kernel.load() == is_cached
        kernel.compiled()(values, 2)
        assert values.tolist() == [expected] * 2


def test_a_small_call_that_takes_long_is_undone_and_made_again_in_compiled_form(written, monkeypatch):
    monkeypatch.setattr(sys.modules[Kernel.__module__], "SECONDS_BEFORE_COMPILING", 0.05)
    kernel, values = written(), np.zeros(2, np.int64)
    kernel(values, 4)
    assert (values.tolist(), kernel.load()) == ([2, 2], False)
    kernel(values, 10**8)
    assert (values.tolist(), written().load()) == ([2 + 10**8 // 2] * 2, True)


def test_an_array_of_another_layout_is_still_handled(written):
    kernel, values = written(), np.zeros(4, np.int64)
    kernel.compiled()
    kernel(values[::2], 2)
    assert values.tolist() == [1, 0, 1, 0]


def test_the_clock_stands_still_until_the_last_of_overlapping_pauses_ends():
    first, second = paused(), paused()
    first.__enter__()
    stopped_at = clock()
    second.__enter__()
    first.__exit__(None, None, None)
    time.sleep(0.01)
    assert clock() == stopped_at
    second.__exit__(None, None, None)
    time.sleep(0.001)
    assert clock() > stopped_at
