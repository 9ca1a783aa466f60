"""An instance's commodities as columns, with the most that each can pay, and which of them are captive."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxtoll.model.instance import Instance
from maxtoll.model.numbers import INFINITE, ONE, Flags, Floats, Ints, tidy, to_units, total
from maxtoll.pricing.costs import costs_in_money, exact_scale
from maxtoll.pricing.tariff import Tariff
from maxtoll.routing.assignment import NO_ARCS_LISTED, Assignment, ByOrigin
from maxtoll.routing.bigint import assign_exactly
from maxtoll.routing.graph import Graph

_FLAG = np.array([False]), np.array([True])


class Columns(NamedTuple):
    """`number` is a trip's position in the instance, and `kind` that of its class.

    `shortest` and `saving` are exact amounts of money: the least cost with no tolls, and how much less that
    is than the least with all tolls at their highest. `toll_arcs` counts those of a shortest path. A trip is
    `captive` if no toll limits what it can be charged, and also if it is `stranded`, with no route at all.
    """

    number: Ints
    kind: Ints
    origin: Ints
    destination: Ints
    toll_arcs: Ints
    shortest: NDArray[Any]
    saving: NDArray[Any]
    captive: Flags
    stranded: Flags


@dataclass
class Trips:
    """Sorted by class, and then by origin. Amounts count 10**-scale."""

    columns: Columns
    demands: list[Decimal]
    values_of_time: list[Decimal]
    scale: int

    def __len__(self) -> int:
        return len(self.demands)

    def where(self, chosen: Flags) -> "Trips":
        columns = Columns._make(column[chosen] for column in self.columns)
        return replace(self, columns=columns, demands=list(compress(self.demands, chosen.tolist())))

    def divided(self, owners: Ints, flows: Floats, digits: int) -> "Trips":
        """A row for each of these flows, which are in the order of the trips that own them.

        Each is rounded to these `digits`, and a trip's largest takes the rest, so that they add up exactly.
        """
        shares, rounding = [self.demands[at] for at in owners.tolist()], Context(digits)
        ends = np.flatnonzero(np.diff(owners, prepend=-1, append=-1))
        for at in np.flatnonzero(np.diff(ends) > 1).tolist():
            own = flows[ends[at] : ends[at + 1]].tolist()
            rounded, largest = [tidy(rounding.create_decimal(each)) for each in own], own.index(max(own))
            rounded[largest] = total([shares[ends[at]], rounded[largest], *(-each for each in rounded)])
            shares[ends[at] : ends[at + 1]] = rounded
        return replace(self, columns=Columns._make(column[owners] for column in self.columns), demands=shares)

    @cached_property
    def weights(self) -> Floats:
        """The demands in floating point."""
        return np.array(self.demands, np.float64)

    @cached_property
    def savings(self) -> Floats:
        return self.columns.saving.astype(np.float64) * 10.0**-self.scale

    @cached_property
    def by_origin(self) -> ByOrigin:
        return ByOrigin.of(self.columns.origin, self.columns.destination, self.columns.kind)

    @cached_property
    def time_factors(self) -> Floats:
        """For each trip, the lowest value of time over its own."""
        values = np.array(self.values_of_time, np.float64)
        return np.asarray(values[0] / values[self.columns.kind])

    def classes(self) -> Iterator[tuple[Decimal, slice, ByOrigin]]:
        """Each value of time, with the positions of its trips, and those trips by origin."""
        columns = self.columns
        ends = np.searchsorted(columns.kind, np.arange(len(self.values_of_time) + 1)).tolist()
        for value, span in zip(self.values_of_time, map(slice, ends, ends[1:]), strict=True):
            yield value, span, ByOrigin.of(columns.origin[span], columns.destination[span])


def locate(instance: Instance, tariff: Tariff, threads: int) -> Trips:
    """All the instance's commodities. This is the solver's only test of who is captive."""
    network, commodities, graph = instance.network, instance.commodities, Graph.of(instance.network)
    if len(commodities) == 1 and commodities[0].value_of_time == ONE and not (tariff.binds or graph.error):
        # Most jobs are of this kind, and many of them share the trees of a destination.
        origin, goal, shortest, toll_free = graph.trip(*graph.ends_of(commodities[0]))
        row = np.array([0, origin, goal, shortest, (toll_free - shortest) * (toll_free < INFINITE)])
        zero, captive, stranded = row[:1], _FLAG[toll_free == INFINITE], _FLAG[shortest == INFINITE]
        columns = Columns(zero, zero, row[1:2], row[2:3], zero, row[3:4], row[4:], captive, stranded)
        return Trips(columns, [commodities[0].demand], [ONE], graph.scale)
    values = sorted({each.value_of_time for each in commodities})
    position, (origins, goals) = dict(zip(values, range(len(values)), strict=True)), instance.ends
    kinds = np.array([position[each.value_of_time] for each in commodities])
    goals, caps = np.where(goals == origins, goals, graph.arrives_at[goals]), tariff.relaxed_caps
    # One search from each origin serves all the classes, since a value of time only scales the costs.
    by_node, given = np.argsort(origins, kind="stable"), network.costs_as_given
    together = ByOrigin.of(origins[by_node], goals[by_node])
    untolled = dict.fromkeys(graph.toll_arcs.tolist(), 0)
    free = assign_exactly(graph, together, given.cost, untolled, graph.tolled, threads)
    order, scale = np.argsort(kinds[by_node], kind="stable"), exact_scale(network, caps, values)
    number = by_node[order]
    factors = np.array([to_units(value, scale - given.scale) for value in values], object)[kinds[number]]
    shortest, stranded = free.cost[order] * factors, ~free.arrives[order]
    columns = Columns(
        number, kinds[number], origins[number], goals[number], np.diff(free.paths.start)[order],
        shortest, shortest, stranded, stranded,
    )  # fmt: skip
    trips = Trips(columns, [commodities[at].demand for at in number.tolist()], values, scale)
    if caps:
        units = {arc: to_units(cap, scale) for arc, cap in caps.items()}
        closed = Assignment.joined([
            assign_exactly(graph, own, costs_in_money(network, value, scale), units, NO_ARCS_LISTED, threads)
            for value, _, own in trips.classes()
        ])  # fmt: skip
        highest, arrives = closed.cost, closed.arrives
    else:
        closed = assign_exactly(graph, together, given.cost, {}, NO_ARCS_LISTED, threads)
        highest, arrives = closed.cost[order] * factors, closed.arrives[order]
    return replace(trips, columns=columns._replace(saving=(highest - shortest) * arrives, captive=~arrives))
