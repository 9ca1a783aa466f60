"""The paper's algorithm on a whole problem: each trip's own tolls, and the best of those for all.

The guarantee needs little of that work. With alpha(i) the factor of trip i, its own tolls earn at least
LP(i) / alpha(i) from it, and the largest of those is at least LP / (the sum of the alphas). So the trips with
the most to gain go first, and the rest can be left out when time is short.
"""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

import numpy as np

from maxtoll.approximation.explore import Recursion, recurse
from maxtoll.approximation.trials import best_for_all
from maxtoll.messages import Note
from maxtoll.model.answer import Approximation, TraceNode
from maxtoll.model.guarantee import ROUNDING_LOSS, alpha
from maxtoll.model.numbers import ONE, ZERO, times, total
from maxtoll.pricing.market import Market, Pricing
from maxtoll.pricing.rounding import path_made_exact
from maxtoll.pricing.tariff import as_decimal
from maxtoll.runtime.budget import Budget

# What one trip's recursion takes, with the trees that it needs. Work is planned by these figures and not by
# the clock, so that the same job gives the same answer on every run.
SECONDS_PER_TRIP, SECONDS_PER_ARC = 50e-6, 20e-9
MOST_REPAIRS = 3
CUT_SHORT = "approximation_cut_short"


class PaperAnswer(NamedTuple):
    pricing: Pricing
    approximation: Approximation
    trace: tuple[TraceNode, ...]
    notes: list[Note]


def run_the_paper(real: Market, seconds: float, budget: Budget) -> PaperAnswer:
    """Plan for these `seconds` of work, and stop sooner if the budget ends.

    The tolls are cut down to what the tariff allows. They are found at fixed costs with no limits, and are
    then priced in the `real` market. Each of those changes voids the guarantee.
    """
    market, trips = real.relaxed, real.trips
    if len(trips) == 1:
        graph, trip = market.located(trips, 0)
        only = recurse(graph, trip, trips.columns.number.item(), seconds)
        recursions, starts, tried_all = [only], Counter([len(only.trace[0].tolls)]), True
        promised = float(trips.demands[0]) * sum(only.tolls.values()) * 10.0**-graph.scale
        pricing = path_made_exact(market, graph, only.path, only.tolls, promised)
    else:
        done, starts = _recursions(market, seconds / 2, budget.share(0.5))
        pricing, tried_all = best_for_all(market, done, seconds / 2, budget)
        recursions = sorted(done.values(), key=lambda each: each.trace[0].commodity)
    trace, factor = tuple(chain.from_iterable(each.trace for each in recursions)), _factor(starts)
    # Rounding costs to a coarse unit can also break the guarantee.
    guaranteed = times(1 - ROUNDING_LOSS, market.lp_bound) if market.graph.error else market.lp_bound
    holds = market is real and not market.tariff.binds and times(factor, pricing.revenue) >= guaranteed
    pricing = pricing if market is real else _within_limits(real, pricing.tolls)
    approximation = Approximation(
        pricing.revenue, factor if holds else None, sum(starts.elements()), len(trace)
    )
    return PaperAnswer(pricing, approximation, trace, _notes(recursions, len(trips), tried_all, holds))


def _within_limits(market: Market, tolls: Mapping[int, Decimal]) -> Pricing:
    """Raise the tolls of the arcs past their limits to the highest. If that keeps failing, raise them all."""
    rates, pricings = market.tariff.rates_under(tolls), [market.price(tolls)]
    while pricings[-1].excess and rates:
        full = {market.tariff.rate_of[arc][0] for arc in market.overflows(pricings[-1], ZERO)}
        is_helping = len(pricings) < MOST_REPAIRS and not full.isdisjoint(rates) and not market.budget.spent()
        rates = {at: rate for at, rate in rates.items() if is_helping and at not in full}
        pricings.append(market.price(market.tolls_at({at: as_decimal(rate) for at, rate in rates.items()})))
    return max(pricings, key=lambda pricing: pricing.rank)


def _factor(starts: Counter[int]) -> Decimal:
    return total([times(Decimal(count), alpha(toll_arcs)) for toll_arcs, count in starts.items()]) or ONE


def _recursions(market: Market, seconds: float, budget: Budget) -> tuple[dict[int, Recursion], Counter[int]]:
    """The recursions by trip, and how many of all the trips start with each number of toll arcs."""
    trips, columns, done = market.trips, market.trips.columns, dict[int, Recursion]()
    starts = Counter(columns.toll_arcs.tolist())

    def explore(at: int) -> Decimal:
        """Return what the trip's own tolls earn from it."""
        found = done[at] = recurse(*market.located(trips, at), columns.number.item(at), seconds)
        starts[columns.toll_arcs.item(at)] -= 1  # The recursion may start from another shortest path.
        starts[len(found.trace[0].tolls)] += 1
        return times(trips.demands[at], total(found.priced.values()))

    promise = trips.weights * trips.savings / (1 + np.log2(np.maximum(columns.toll_arcs, 1)) / 2)
    ranked, best = np.argsort(-promise, kind="stable"), Decimal(0)
    # Nearly always, the first trip is enough for the guarantee.
    while len(done) < len(trips) and times(_factor(starts), best) < market.lp_bound * (
        1 - ROUNDING_LOSS * bool(market.graph.error)
    ):
        best = max(best, explore(ranked.item(len(done))))
    affordable = int(seconds / (SECONDS_PER_TRIP + SECONDS_PER_ARC * len(market.network)))
    others = ranked[len(done) : affordable]
    # Going by destination grows each pair of trees once, however small the cache is.
    for at in others[np.lexsort((columns.destination[others], columns.kind[others]))].tolist():
        if budget.spent():
            break
        explore(at)
    return done, starts


def _notes(recursions: list[Recursion], trips: int, tried_all: bool, holds: bool) -> list[Note]:
    skipped = []
    if len(recursions) < trips:
        skipped.append(f"ran on {len(recursions):,} of the {trips:,} commodities")
    if not all(each.complete for each in recursions):
        skipped.append("left some descendants unexplored")
    if not tried_all:
        skipped.append("did not try every commodity's own tolls on the others")
    if not skipped:
        return []
    text = f"To keep to its time, the paper's algorithm {', and '.join(skipped)}."
    return [Note.of(CUT_SHORT, text + " Its guarantee still holds." * holds)]
