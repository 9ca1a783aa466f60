"""Loading every kernel ahead of need."""

import os
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock

from maxtoll.engine.problem import locate
from maxtoll.evaluation import evaluate
from maxtoll.exact.blocks import preprocess
from maxtoll.exact.cutting.tree import Tree
from maxtoll.exact.scaling import scaling_for
from maxtoll.generators.paper import worked_example
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network
from maxtoll.options import Options
from maxtoll.runtime.budget import Budget
from maxtoll.search import pool, reprice
from maxtoll.search.annealer import Annealer, Cooling
from maxtoll.search.scaled import ScaledProblem
from maxtoll.search.skeleton import of_toll_arcs
from maxtoll.solving import solve_with


def warm_up() -> None:
    """Compile or load the kernels, so that processes forked from this one share them.

    Workers that start together take turns, and the later ones find the cache filled. HiGHS is not
    run, since a process must not fork after it has been.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            lock = Path(tempfile.gettempdir(), f"maxtoll-kernels-{os.getuid()}.lock")
            stack.enter_context(FileLock(lock, timeout=300))
        _run_each_kernel()


def _run_each_kernel() -> None:
    example = worked_example()
    solve_with(example, Options())
    shared = Instance(example.network, [("s", "t"), ("s", "v7")])
    solve_with(shared, Options(method="approx"))
    evaluate(shared, {7: 7})
    problem = locate(shared)
    blocks = preprocess(problem, Budget.of(60))
    assert blocks
    list(Tree(scaling_for(problem, blocks), lambda tolls: None).steps())
    of_toll_arcs(problem.graph, problem.by_origin, 1)
    scaled = ScaledProblem(problem)
    annealer = Annealer(scaled, np.random.default_rng(0))
    tolls = annealer.anneal(scaled.ceiling / 9, Cooling((1, 1), (1, 1), 1), [0.0], 1)
    scaled.estimate(tolls)
    chosen = pool.choices(annealer.pool, tolls)
    reprice.rows_for(annealer.pool, chosen, pool.arcs_taken(annealer.pool, chosen), scaled.weights)
    for rate_group in ("all", None):
        arcs = [arc._replace(toll_group=rate_group) if arc.toll else arc for arc in example.network.arcs()]
        posted = Instance(Network.from_arcs(arcs), shared.commodities)
        solve_with(posted, Options(method="search", iterations=4, toll_step=2, ties="against"))
