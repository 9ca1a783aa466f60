"""The MILP as an MPS file, for other solvers. Its objective is the revenue, to be maximized."""

import math
import tempfile
from pathlib import Path

from maxtoll.errors import InputError, MaxtollError
from maxtoll.exact.milp.divided import DividedFormulation
from maxtoll.exact.milp.formulation import Formulation
from maxtoll.exact.milp.subsidies import SubsidyModel
from maxtoll.exact.paths.blocks import list_blocks
from maxtoll.exact.paths.exact_lists import ExactLists
from maxtoll.exact.scaling import Scaling
from maxtoll.lp import highs
from maxtoll.messages import option
from maxtoll.methods.tuning import TUNING
from maxtoll.model.instance import Instance
from maxtoll.options import Options
from maxtoll.pricing.market import Market
from maxtoll.pricing.markets import require_supported
from maxtoll.runtime.budget import Budget


def mps_of(instance: Instance, options: Options | None) -> bytes:
    """The column `toll_N` is the toll of arc N."""
    options = options or Options()
    require_supported(instance, options, len(instance.commodities))
    if options.congestion:
        raise InputError(
            f"under {option('congestion')} the problem is not linear, so there is no MILP to write"
        )
    market, names, forever = Market(instance, options), dict[int, str](), Budget(math.inf)
    if market.travellers(market.everyone.columns.captive) and not options.skip_captive:
        raise InputError("a commodity has no toll-free route, so there is no MILP to write")
    if options.subsidies and len(market.payers):
        graph, trip = market.located(market.trips, 0)
        model = SubsidyModel(graph, trip, 0, 10.0**graph.scale, market.trips.weights.item()).model
    else:
        most_nonzeros, most_routes = 20 * TUNING.most_nonzeros, TUNING.most_routes_in_milp
        if (options.step or instance.network.limits) and len(market.payers):
            if not (lists := ExactLists(market)).fill(
                Budget.of(options.time_limit), most_routes := TUNING.most_routes
            ):
                raise InputError("with a step or a limit the MILP lists every route, and there are too many")
            blocks = list(lists.blocks())
        else:
            blocks = list_blocks(market, forever, most_routes) or []
        formulation = (DividedFormulation if instance.network.limits else Formulation)(
            Scaling(market, blocks)
        )
        if not formulation.build(forever, most_nonzeros, most_routes):
            raise InputError(f"the MILP has more than the limit of {most_nonzeros:,} nonzeros")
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
