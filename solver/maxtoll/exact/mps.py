"""The MILP as an MPS file, for other solvers. Its objective is the revenue, to be maximized."""

import math
import tempfile
from pathlib import Path

from maxtoll.engine import highs
from maxtoll.engine.problem import locate
from maxtoll.errors import InputError, MaxtollError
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
    try:
        return _written(model.matrices(), names)
    except highs.SolverError as error:
        raise MaxtollError(f"HiGHS {error}") from None


def _written(matrices: highs.Matrices, names: dict[int, str]) -> bytes:
    solver = highs.new_solver()
    highs.load(solver, matrices)
    for column in range(len(matrices.gain)):
        highs.require(solver.passColName(column, names.get(column, f"c{column}")), "a column's name")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.mps")
        highs.require(solver.writeModel(str(file)), "to write the model")
        text = file.read_bytes()
    if not text.rstrip().endswith(b"ENDATA"):  # HiGHS does not notice a write that fails.
        raise MaxtollError(
            f"the MPS file was cut off at {len(text):,} bytes in {tempfile.gettempdir()}; is that full?"
        )
    return text
