"""What a user's own tolls would earn, and the complete price list of a result."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from maxtoll.checking.posted import check_evaluation
from maxtoll.engine.market import Market
from maxtoll.messages import option
from maxtoll.model.answer import Answer, Evaluation, Pair
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import INFINITE, ZERO, times, total
from maxtoll.model.values import as_amount
from maxtoll.options import Options
from maxtoll.options.solving import Ties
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
        scale: Multiply the tolls by this, as far as their caps allow.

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
    network, commodities = instance.network, instance.commodities
    factors = [Decimal(as_amount(scale, option("scale"))) for scale in scales]
    market = Market(instance, options, cores(), leaving=options.skip_captive)
    given = market.tariff.completed({int(arc): network.valid_toll(arc, toll) for arc, toll in tolls.items()})
    left_out = np.zeros(len(commodities), np.bool_)
    for segment, problem in zip(market.segments, market.everyone, strict=True):
        left_out[segment.numbers[problem.trips.number]] = options.skip_captive & (
            problem.trips.toll_free == INFINITE
        )
    skipped = [each.demand for at in np.flatnonzero(left_out).tolist() if (each := commodities[at]).demand]
    for factor in factors:
        scaled = _scaled(market, given, factor)
        load, routed = market.load(scaled), np.zeros(len(commodities), np.bool_)
        routed[load.numbers] = True
        stranded = [commodities[at] for at in np.flatnonzero(~routed & ~left_out).tolist()]
        evaluation = Evaluation(
            instance.name,
            load.revenue,
            load.tolls(scaled),
            load.routes(instance),
            tuple(Pair(origin, destination) for origin, destination, demand in stranded if demand),
            len(skipped),
            total(skipped),
            load.classes(),
        )
        check_evaluation(market.segments, routed, evaluation, market.against, cores())
        yield evaluation


def _scaled(market: Market, tolls: Mapping[int, Decimal], factor: Decimal) -> dict[int, Decimal]:
    cap_of, scaled = market.segments[0].instance.network.max_toll_of, {}
    for arc, toll in tolls.items():
        moved, cap = times(factor, toll), cap_of(arc)
        scaled[arc] = moved if cap is None else min(moved, cap)
    return scaled


def _market_and_rates(instance: Instance, answer: Answer) -> tuple[Market, list[Decimal]]:
    market = Market(instance, answer.options or Options(), cores())
    return market, market.rates_of(answer)


def revenues_at(instance: Instance, answer: Answer, factors: Sequence[Decimal]) -> list[Decimal]:
    """What these multiples of an answer's tolls earn. Closed arcs stay closed."""
    market, values = _market_and_rates(instance, answer)
    used, groups = {toll.arc for toll in answer.tolls}, instance.network.rules.groups
    tolls = {arc: toll for arc, toll in market.tariff.tolls(values).items() if arc in used or arc in groups}
    return [market.load(_scaled(market, tolls, factor), whole=False).revenue for factor in factors]


def price_list(instance: Instance, answer: Answer) -> Iterator[dict[str, Any]]:
    """A row for every toll arc. An answer with no revenue has none."""
    if answer.revenue is None:
        return
    market, values = _market_and_rates(instance, answer)
    network, used = instance.network, {toll.arc: toll for toll in answer.tolls}
    rates = {arc: value for rate, value in zip(market.tariff.rates, values, strict=True) for arc in rate.arcs}
    for arc, toll in sorted(market.tariff.tolls(values).items()):
        (tail, head), taken = network.ends(arc), used.get(arc)
        yield {
            "arc": arc, "from": tail, "to": head, "toll": toll,
            "traffic": taken.traffic if taken else ZERO, "revenue": taken.revenue if taken else ZERO,
            "link_id": network.links.id_of(arc), "road": network.links.road_of(arc),
            "group": network.rules.groups.get(arc), "rate": rates[arc],
        }  # fmt: skip
