"""What travellers do at fixed costs: each takes the route with the least of value of time x cost + tolls."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import NDArray

from maxtoll.checking.compiled import Found, Hint, Prices, Router, route_quickly
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import FINEST_SCALE, ONE, Ints, decimal_places, to_units


class Cheapest(NamedTuple):
    """For each commodity, its route's length, or None if it has no route, and its tolls in 10**-scale."""

    length: list[int | None]
    paid: list[int]
    scale: int


class Travellers:
    """Lengths count the unit of `costs`.

    Those are as they were given, unless `rounded` asks for the 64-bit ones. `reference` routes on NetworkX.
    `hint` and `threads` are for the compiled router.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        against: bool,
        rounded: bool,
        reference: bool,
        hint: Hint | None,
        threads: int,
    ) -> None:
        self.network, self.commodities, self.ends = network, *_ = (
            instance.network,
            instance.commodities,
            instance.ends,
        )
        self.costs = network.costs_as_given if network.given_costs and not rounded else network.amounts
        self.has_classes = instance.has_classes
        self.against, self.reference, self.hint, self.threads = against, reference, hint, threads

    def router(self, *, is_subsidised: bool = False) -> Router:
        if not (self.reference or is_subsidised):
            return partial(route_quickly, hint=self.hint, threads=self.threads)
        from maxtoll.checking.reference import route_plainly  # NetworkX is slow to import.

        return route_plainly

    def cheapest(self, tolls: Mapping[int, Decimal] | None, numbers: Sequence[int]) -> Cheapest:
        """For these commodities, with the other toll arcs closed. None makes every toll arc free."""
        costs, places = self.costs, max(map(decimal_places, tolls.values())) if tolls else -FINEST_SCALE
        # Where nothing is paid, all the classes take the same routes.
        if (
            len(numbers) == len(self.commodities)
            and not (tolls and self.has_classes)
            and places <= costs.scale
        ):
            lengths, paid = zip(*self._route(costs.cost, tolls, costs.scale, *self.ends), strict=True)
            return Cheapest(list(lengths), list(paid), costs.scale)
        classes, found = defaultdict(list), Cheapest([None] * len(numbers), [0] * len(numbers), 0)
        for at, number in enumerate(numbers):
            classes[self.commodities[number].value_of_time if tolls else ONE].append(at)
        if (
            list(classes) != [ONE] or places > costs.scale
        ):  # The coarsest unit is the most likely to fit 64 bits.
            costs = self.network.costs_as_given
        scale = max(places, costs.scale + max([0, *map(decimal_places, classes)]))
        for value, members in classes.items():
            factor, chosen = to_units(value, scale - costs.scale), [numbers[at] for at in members]
            cost, finer = (
                costs.cost if factor == 1 else costs.cost * factor,
                10 ** (self.costs.scale - costs.scale),
            )
            routes = self._route(cost, tolls, scale, *(end[chosen] for end in self.ends))
            for at, (length, payment) in zip(members, routes, strict=True):
                found.length[at], found.paid[at] = (
                    None if length is None else length // factor * finer,
                    payment,
                )
        return found._replace(scale=scale)

    def _route(
        self, cost: NDArray[Any], tolls: Mapping[int, Decimal] | None, scale: int, *ends: Ints
    ) -> Found:
        units = None if tolls is None else {arc: to_units(toll, scale) for arc, toll in tolls.items()}
        route = self.router(is_subsidised=bool(units and min(units.values()) < 0))
        return route(self.network, Prices(cost, units, self.against), *ends)
