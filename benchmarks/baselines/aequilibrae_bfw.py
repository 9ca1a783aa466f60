"""AequilibraE's biconjugate Frank-Wolfe on one core. It prints its seconds and Beckmann's objective.

This runs in an environment of its own: `PYTHON aequilibrae_bfw.py FILE.npz GAP`.
"""

import sys
import time

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

city = np.load(sys.argv[1])
links = pd.DataFrame({name: city[name] for name in ("a_node", "b_node", "time", "capacity", "alpha", "beta")})
links = links.assign(link_id=np.arange(len(links)) + 1, direction=1)
links["time"] = links["time"].clip(lower=1e-9)  # It refuses a time of 0.
zones = np.arange(len(city["trips"])) + 1
graph = Graph()
graph.network = links
graph.prepare_graph(zones)
graph.set_graph("time")
graph.set_blocked_centroid_flows(False)
matrix = AequilibraeMatrix()
matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
matrix.index[:], matrix.matrix["trips"][:, :] = zones, city["trips"]
matrix.computational_view(["trips"])

assignment = TrafficAssignment()
assignment.set_classes([TrafficClass("car", graph, matrix)])
assignment.set_vdf("BPR")
assignment.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
assignment.set_capacity_field("capacity")
assignment.set_time_field("time")
assignment.set_algorithm("bfw")
assignment.max_iter, assignment.rgap_target = 10_000, float(sys.argv[2])
assignment.set_cores(1)
started = time.perf_counter()
assignment.execute()
seconds = time.perf_counter() - started
traffic = assignment.results()["PCE_tot"].reindex(links["link_id"], fill_value=0).to_numpy()
rise = links["alpha"] * (traffic / links["capacity"]) ** links["beta"] / (links["beta"] + 1)
print(seconds, np.sum(links["time"] * traffic * (1 + rise)))
