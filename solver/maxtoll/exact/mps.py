"""The MILP as an MPS file, for other solvers. Its objective is the revenue, to be maximized."""

import math
import tempfile
from pathlib import Path

from maxtoll.engine import highs
from maxtoll.engine.problem import locate
from maxtoll.errors import InputError
from maxtoll.exact.blocks import preprocess
from maxtoll.exact.formulation import Formulation
from maxtoll.exact.scaling import Scaling
from maxtoll.exact.shared import MOST_NONZEROS
from maxtoll.exact.subsidies import SubsidyModel
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import INFINITE
from maxtoll.options import Options
from maxtoll.runtime.budget import Budget


def mps_of(instance: Instance, options: Options | None) -> bytes:
    """The column `toll_N` is the toll of arc N."""
    options = options or Options()
    everyone, unit = locate(instance), 10.0**instance.network.scale
    captive = everyone.trips.toll_free == INFINITE
    if everyone.weights[captive].any() and not options.skip_captive:
        raise InputError("a commodity has no toll-free route, so there is no MILP to write")
    problem = everyone.where(~captive)
    names: dict[int, str] = {}
    if options.subsidies and len(problem.payers):
        model = SubsidyModel(problem.graph, problem.trip(0), 0, unit, problem.weights[0]).model
    else:
        forever = Budget(math.inf)
        formulation = Formulation(problem, Scaling(problem, preprocess(problem, forever) or [], unit, 1.0))
        if not formulation.build(forever, 20 * MOST_NONZEROS):
            raise InputError(f"the MILP has more than the limit of {20 * MOST_NONZEROS:,} nonzeros")
        model, names = formulation.model, {column: f"toll_{arc}" for arc, column in formulation.toll.items()}
    if not model.nonzeros:
        model.row([(model.column(0, 0), 1)], upper=0)  # Solvers refuse a model with nothing in it.
    solver, matrices = highs.new_solver(), model.matrices()
    highs.load(solver, matrices)
    for column in range(len(matrices.gain)):
        solver.passColName(column, names.get(column, f"c{column}"))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.mps")
        solver.writeModel(str(file))
        return file.read_bytes()
