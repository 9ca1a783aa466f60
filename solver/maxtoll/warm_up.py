"""Loading every kernel ahead of need."""

import os
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock

from maxtoll.engine.graph import Graph
from maxtoll.engine.problem import Problem, locate
from maxtoll.exact.formulation import preprocess
from maxtoll.generators.paper import worked_example
from maxtoll.model.instance import Instance
from maxtoll.options import Options
from maxtoll.runtime.budget import Budget
from maxtoll.search import line_search, pool, reprice
from maxtoll.search.market import Market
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
    graph = Graph.of(shared.network)
    problem = Problem(graph, locate(graph, shared.commodities))
    preprocess(problem, Budget.of(60))
    market = Market(problem)
    tolls = np.zeros(len(market.arcs))
    routes, _ = pool.refresh(market, pool.toll_free_pool(market), tolls, 0, 0)
    state = np.ones(1, np.int64)
    line_search.sweep(routes, market.weights, market.ceiling, tolls, 1.0, 1.0, 1, 0, state)
    chosen = pool.choices(routes, tolls)
    reprice.rows_for(routes, chosen, pool.arcs_taken(routes, chosen), market.weights)
