"""The arc formulation of Labbé, Marcotte and Savard on HiGHS: flows, potentials and big-M.

A commodity's big-M is its LP bound, and a toll's is the largest of those. HiGHS keeps its default
settings but for one thread, the gap and the time limit. Building the model is not timed.
"""

import time
from typing import NamedTuple

import highspy
import networkx as nx


class Solved(NamedTuple):
    seconds: float
    proved: bool
    revenue: float
    bound: float


def solve(instance, gap, time_limit):
    """For networks without zones or caps."""
    arcs = [(tail, head, float(cost), toll) for tail, head, cost, toll, _ in instance.network.arcs()]
    everything, toll_free = nx.MultiDiGraph(), nx.MultiDiGraph()
    everything.add_weighted_edges_from(arc[:3] for arc in arcs)
    toll_free.add_weighted_edges_from(arc[:3] for arc in arcs if not arc[3])
    bounds = [
        max(0.0, nx.dijkstra_path_length(toll_free, *ends) - nx.dijkstra_path_length(everything, *ends))
        for *ends, _ in instance.commodities
    ]
    model = highspy.Highs()
    for option, value in {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": gap,
        "time_limit": float(time_limit),
    }.items():
        assert model.setOptionValue(option, value) == highspy.HighsStatus.kOk
    ceiling = max(bounds)
    tolls = {arc: model.addVariable(0, ceiling) for arc, (*_, toll) in enumerate(arcs) if toll}
    for (origin, destination, demand), most in zip(instance.commodities, bounds, strict=True):
        potential = {
            node: model.addVariable(0, 0) if node == origin else model.addVariable(-model.inf)
            for node in everything
        }
        balance, paid = {node: [] for node in everything}, []
        for arc, (tail, head, cost, toll) in enumerate(arcs):
            if tail == head:
                continue
            flow = model.addBinary() if toll else model.addVariable(0, 1)
            balance[tail].append(flow)
            balance[head].append(-flow)
            paid.append(cost * flow)
            if not toll:
                model.addConstr(potential[head] - potential[tail] <= cost)
                continue
            payment = model.addVariable(0, most, float(demand))
            paid.append(payment)
            model.addConstr(potential[head] - potential[tail] - tolls[arc] <= cost)
            model.addConstr(payment <= most * flow)
            model.addConstr(payment <= tolls[arc])
            model.addConstr(tolls[arc] - payment + ceiling * flow <= ceiling)
        for node, flows in balance.items():
            model.addConstr(model.qsum(flows) == (node == origin) - (node == destination))
        model.addConstr(model.qsum(paid) == potential[destination])
    model.setMaximize()
    started = time.perf_counter()
    model.run()
    seconds, info = time.perf_counter() - started, model.getInfo()
    proved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    revenue = info.objective_function_value if model.getSolution().value_valid else 0.0
    return Solved(seconds, proved, revenue, info.mip_dual_bound)
