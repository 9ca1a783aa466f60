"""What a job's tolls change, against today's tolls or against none."""

import dataclasses
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from maxtoll.jobs.scenarios import Difference, Scenario, difference
from maxtoll.model.answer import Evaluation
from maxtoll.model.arc import NO_RULES
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network
from maxtoll.model.numbers import ZERO, total
from maxtoll.model.routes import traffic_on
from maxtoll.options import Options
from maxtoll.pricing.evaluation import evaluations
from maxtoll.pricing.markets import market_for
from maxtoll.runtime.threads import cores


class Totals(NamedTuple):
    """Those `diverted` take a longer way than with no tolls. `time` is that of all who are priced."""

    revenue: Decimal
    paying: Decimal
    mean_toll: float
    diverted: Decimal
    time: float


class Gain(NamedTuple):
    """`tolls_today` is None if none were given, and lacks the toll arcs that are closed today.

    `stranded` counts the pairs that have no route today, and `over_limit` today's overloaded toll arcs.
    """

    tolls_today: dict[int, Decimal] | None
    today: Totals
    proposal: Totals
    difference: Difference
    stranded: int
    over_limit: int


def gain_of(proposal: Scenario) -> Gain:
    """The job must have a revenue. Today's tolls need not keep its rules, and face the same travellers."""
    job, instance, _ = proposal
    options, network = job.options or Options(), instance.network
    priced = sorted(market_for(instance, options, cores()).trips.columns.number.tolist())
    unruled = dataclasses.replace(network, rules=NO_RULES, cap=network.cap[:0], given_caps={})
    same_trips = Instance._trusted(
        unruled, tuple(instance.commodities[at] for at in priced), instance.name, {}
    )
    unruled_options = replace(options, toll_step=None, start_tolls=None, skip_captive=False)

    def evaluated(tolls: Mapping[int, Decimal]) -> Evaluation:
        return next(evaluations(same_trips, tolls, unruled_options, [1], "closed"))

    if not job.classes:  # A job with one commodity does not list them.
        classes = evaluated(_completed(network, {each.arc: each.toll for each in job.tolls})).classes
        proposal = proposal._replace(job=replace(job, classes=classes))
    none = dict.fromkeys(np.flatnonzero(network.tolled).tolist(), ZERO)
    listed = None if options.start_tolls is None else _completed(network, dict(options.start_tolls))
    found = evaluated(none if listed is None else listed)
    figures = {name: getattr(found, name) for name in ("revenue", "tolls", "classes", "equilibrium")}
    today = Scenario(replace(job, **figures), instance, traffic_on(found.routes, len(network)))
    return Gain(
        listed,
        _totals(today),
        _totals(proposal),
        difference(today, proposal),
        len(found.stranded),
        len(found.over_limit),
    )


def _completed(network: Network, listed: Mapping[int, Decimal]) -> dict[int, Decimal]:
    """A toll arc that is not listed follows the first listed arc of its group, or else is at its cap."""
    groups, weights, tolls = network.rules.groups, network.rules.weights, dict(listed)
    rates = {
        groups[arc]: toll / weights.get(arc, 1)
        for arc, toll in reversed(tolls.items())
        if arc in groups and weights.get(arc) != 0
    }
    for arc in set(np.flatnonzero(network.tolled).tolist()) - listed.keys():
        if arc in groups and groups[arc] in rates:
            tolls[arc] = round(rates[groups[arc]] * weights.get(arc, 1), 12)
        elif (cap := network.max_toll_of(arc)) is not None:
            tolls[arc] = cap
    return tolls


def _totals(scenario: Scenario) -> Totals:
    job, instance, traffic = scenario
    revenue, paying = job.revenue or ZERO, total(each.paying for each in job.classes)
    return Totals(
        revenue,
        paying,
        float(revenue / paying) if paying else 0.0,
        total(each.diverted for each in job.classes),
        job.equilibrium.total_time
        if job.equilibrium
        else float(np.dot(traffic, instance.network.float_costs) if traffic else 0),
    )
