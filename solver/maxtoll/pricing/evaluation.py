"""What a user's own tolls would earn."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import starmap

import numpy as np
from msgspec.structs import replace

from maxtoll.checking.check import Checker
from maxtoll.messages import option
from maxtoll.model.answer import Answer, Evaluation, Pair
from maxtoll.model.instance import Instance, pairs_of
from maxtoll.model.numbers import times, total
from maxtoll.model.values import as_amount
from maxtoll.options import Options
from maxtoll.options.solving import Ties
from maxtoll.pricing import report
from maxtoll.pricing.market import Market
from maxtoll.pricing.tariff import as_decimal
from maxtoll.routing.assignment import NO_ARCS_LISTED
from maxtoll.runtime.threads import cores

Number = Decimal | float | str


def evaluate(
    instance: Instance,
    tolls: Mapping[int, Number],
    *,
    skip_captive: bool = False,
    ties: Ties = "for",
    toll_step: float | None = None,
    scale: Number = 1,
) -> Evaluation:
    """Route the travellers under your own tolls, exactly, on the costs as they were given.

    Args:
        instance: The network and its commodities.
        tolls: A toll for each open arc's id. A toll arc that is left out follows the others of its group, or
            else is closed, or at its `max_toll`.
        skip_captive: Leave out the commodities that have no toll-free route, as `solve` does.
        ties: Whether travellers on a tie take the route that pays most (`for`) or least (`against`).
        toll_step: Refuse a rate that is not a multiple of this.
        scale: Multiply the tolls by this, and then round them down to their step, within their floors and
            caps.

    Returns:
        The revenue, traffic and routes.

    Raises:
        InputError: If an arc is not a toll arc, a toll breaks a rule, or negative tolls pay for a cycle.

    >>> import maxtoll
    >>> int(maxtoll.evaluate(maxtoll.generators.worked_example(), {7: 7}).revenue)
    7
    """
    options = Options(skip_captive=skip_captive, ties=ties, toll_step=toll_step and float(toll_step))
    return next(evaluations(instance, tolls, options, [scale]))


def evaluations(
    instance: Instance, tolls: Mapping[int, Number], options: Options, scales: Sequence[Number]
) -> Iterator[Evaluation]:
    """One for each multiple of the tolls."""
    factors = [Decimal(as_amount(scale, option("scale"))) for scale in scales]
    market = Market(instance, options, cores())
    given = market.tariff.completed(
        {int(arc): instance.network.valid_toll(arc, toll) for arc, toll in tolls.items()}
    )
    captive = market.everyone.columns.captive
    left_out = captive & options.skip_captive
    skipped, checker = market.travellers(left_out), Checker(instance, options, threads=cores())
    for factor in factors:
        scaled, stranded = _scaled(market, given, factor), np.zeros_like(captive)
        if (captive & ~left_out).any():
            stranded = ~market.serving(market.everyone).assign(scaled, NO_ARCS_LISTED)[0].arrives & ~left_out
        served = market.serving(market.everyone.where(~stranded & ~left_out))
        pricing = served.price(scaled, whole=True)
        evaluation = Evaluation(
            instance.name,
            pricing.revenue,
            report.tolls_of(served, pricing, scaled),
            report.routes_of(served, pricing),
            tuple(starmap(Pair, pairs_of(market.travellers(stranded)))),
            len(pairs_of(skipped)),
            total(each.demand for each in skipped),
            report.classes_of(served, pricing),
        )
        checker.check_evaluation(evaluation, sorted(served.trips.columns.number.tolist()))
        yield evaluation


def _scaled(market: Market, tolls: Mapping[int, Decimal], factor: Decimal) -> dict[int, Decimal]:
    """Subsidies are only multiplied, since no floor applies to them."""
    if factor == 1:
        return dict(tolls)
    moved = {arc: times(factor, toll) for arc, toll in tolls.items()}
    rates = market.tariff.rates_under({arc: toll for arc, toll in moved.items() if toll >= 0})
    allowed = market.tolls_at({at: as_decimal(value) for at, value in rates.items()})
    return {arc: allowed.get(arc, toll) for arc, toll in moved.items()}


def revenues_at(instance: Instance, answer: Answer, factors: Sequence[Decimal]) -> list[Decimal]:
    """What these multiples of an answer's tolls earn, within their floors and caps but off their step."""
    market = Market(instance, replace(answer.options or Options(), toll_step=None), cores())
    tolls = report.tolls_in(market, answer)
    return [market.price(_scaled(market, tolls, factor)).revenue for factor in factors]
