"""What a user's own tolls would earn."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import starmap

import numpy as np
from msgspec.structs import replace

from maxtoll.checking.check import Checker
from maxtoll.messages import option
from maxtoll.model.answer import Answer, Evaluation, Pair
from maxtoll.model.arc import Number
from maxtoll.model.instance import Instance, pairs_of
from maxtoll.model.numbers import total
from maxtoll.model.values import as_amount
from maxtoll.options import Options
from maxtoll.options.solving import EQUILIBRIUM_GAP, Ties, Unlisted
from maxtoll.pricing import report
from maxtoll.pricing.cautions import about_skipped, about_traffic
from maxtoll.pricing.given import GivenTolls, given_tolls, scaled_tolls
from maxtoll.pricing.markets import market_for, require_routable
from maxtoll.routing.assignment import NO_ARCS_LISTED
from maxtoll.runtime.threads import cores

# The revenue at this gap is within about 0.1% of the true one, which is less than a plot can show.
GAP_FOR_PLOT = 1e-5


def evaluate(
    instance: Instance,
    tolls: GivenTolls | None = None,
    *,
    skip_captive: bool = False,
    ties: Ties = "for",
    toll_step: float | None = None,
    scale: Number = 1,
    unlisted: Unlisted = "closed",
    congestion: bool = False,
    equilibrium_gap: float = EQUILIBRIUM_GAP,
) -> Evaluation:
    """Route the travellers under your own tolls. With fixed costs, the figures are exact.

    Args:
        instance: The network and its commodities.
        tolls: A toll for each open arc's id, or a result's `tolls`. A toll arc that is left out follows the
            others of its group, or
            else is as `unlisted` says. With no tolls at all, every toll is 0.
        skip_captive: Leave out the commodities that have no toll-free route, as `solve` does.
        ties: Whether travellers on a tie take the route that pays most (`for`) or least (`against`).
        toll_step: Refuse a rate that is not a multiple of this.
        scale: Multiply the tolls by this, and then round them down to their step, within their floors and
            caps.
        unlisted: Whether the other toll arcs are `free`, or `closed`. One with a `max_toll` is then at that.
        congestion: Let times rise with the traffic, and put the travellers in user equilibrium.
        equilibrium_gap: Under congestion, the relative gap at which the figures are given.

    Returns:
        The revenue, traffic and routes.

    Raises:
        InputError: If an arc is not a toll arc, a toll breaks a rule, or negative tolls pay for a cycle.

    >>> import maxtoll
    >>> int(maxtoll.evaluate(maxtoll.generators.worked_example(), {7: 7}).revenue)
    7
    """
    options = Options(
        skip_captive=skip_captive, ties=ties, toll_step=toll_step and float(toll_step),
        congestion=congestion, equilibrium_gap=float(equilibrium_gap),
    )  # fmt: skip
    return next(evaluations(instance, tolls, options, [scale], unlisted))


def evaluations(
    instance: Instance,
    tolls: GivenTolls | None,
    options: Options,
    scales: Sequence[Number],
    unlisted: Unlisted,
) -> Iterator[Evaluation]:
    """One for each multiple of the tolls."""
    factors = [Decimal(as_amount(scale, option("scale"))) for scale in scales]
    require_routable(instance, options)
    market = market_for(instance, options, cores())
    given, free = given_tolls(market, tolls, unlisted)
    captive = market.everyone.columns.captive
    left_out, stranded = captive & options.skip_captive, np.zeros_like(captive)
    if (captive & ~left_out).any():
        stranded = (
            ~market.serving(market.everyone).assign(free | given, NO_ARCS_LISTED)[0].arrives & ~left_out
        )
    served, skipped = (
        market.serving(market.everyone.where(~stranded & ~left_out)),
        market.travellers(left_out),
    )
    checker = Checker(instance, options, threads=cores())
    for factor in factors:
        scaled = free | scaled_tolls(served, given, factor)
        pricing = served.price(scaled, whole=True)
        notes = [*(about_skipped(market) if skipped else ()), *about_traffic(served, pricing)]
        evaluation = Evaluation(
            instance.name,
            pricing.revenue,
            report.tolls_of(served, pricing, scaled),
            report.routes_of(served, pricing),
            tuple(starmap(Pair, pairs_of(market.travellers(stranded)))),
            len(pairs_of(skipped)),
            total(each.demand for each in skipped),
            report.classes_of(served, pricing),
            pricing.equilibrium,
            tuple(sorted(served.overflows(pricing, served.tolerance))),
            tuple(note.worded() for note in notes),
            tuple(notes),
        )
        checker.check_evaluation(evaluation, sorted(served.trips.columns.number.tolist()))
        yield evaluation


def revenues_at(instance: Instance, answer: Answer, factors: Sequence[Decimal]) -> list[Decimal]:
    """What these multiples of an answer's tolls earn, within their floors and caps but off their step."""
    options = replace(answer.options or Options(), toll_step=None, equilibrium_gap=GAP_FOR_PLOT)
    market = market_for(instance, options, cores())
    tolls = report.tolls_in(market, answer)
    return [market.price(scaled_tolls(market, tolls, factor)).revenue for factor in factors]
