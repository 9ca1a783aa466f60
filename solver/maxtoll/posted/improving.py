"""Which of the methods to run, and for how long."""

from maxtoll.engine.highs import SolverError
from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.market import Market
from maxtoll.exact.shared import SHORT_PATIENCE, TOO_LARGE
from maxtoll.options import Options
from maxtoll.posted.boxes import branch_on_rates
from maxtoll.posted.choices import list_choices
from maxtoll.posted.milp import prove_by_milp
from maxtoll.posted.posting import Posting
from maxtoll.posted.search import RateSearch
from maxtoll.posted.sweep import sweep_single_rate
from maxtoll.runtime.budget import Budget

# Exact branching settles a handful of rates within so many boxes. Past that, HiGHS is quicker.
FEW_BOXES = 3000


def improve(market: Market, incumbent: Incumbent[Posting], options: Options, budget: Budget) -> None:
    if not any(len(problem.payers) for problem in market.problems):
        incumbent.bound_exactly(incumbent.revenue)
        return
    gap = options.gap_for(len(market.instance.commodities))
    if len(market.tariff.rates) == 1:
        sweep_single_rate(market, incumbent, gap, budget.share(0.9))
    if incumbent.proof:
        return
    search = RateSearch(market, incumbent, options.seed, options.iterations)
    if options.method == "exact":
        _prove(market, incumbent, search, gap, budget)
    if not incumbent.proof:
        search.run(budget)


def _prove(
    market: Market, incumbent: Incumbent[Posting], search: RateSearch, gap: float, budget: Budget
) -> None:
    choices = None if search.is_city else list_choices(market, budget.share(0.1))
    if choices is None:
        incumbent.note(TOO_LARGE)
        return
    branch_on_rates(choices, incumbent, gap, budget.share(0.03), FEW_BOXES if market.tariff.step else 0)
    if not incumbent.proof:
        search.run(budget.share(0.6), SHORT_PATIENCE)
    if not incumbent.proof:
        try:
            if not prove_by_milp(choices, incumbent, gap, budget.share(0.9)):
                incumbent.note(TOO_LARGE)
        except SolverError as error:
            incumbent.note(error.as_note())
    if not incumbent.proof and len(choices.trips) < 50:
        branch_on_rates(choices, incumbent, gap, budget.share(0.7), 1000 * FEW_BOXES)
