"""What the check asks of a router."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from maxtoll.model.numbers import Ints


class Cheapest(NamedTuple):
    """For each pair, its route's cost with tolls, or None where it has no route, and its cost without."""

    priced: list[int | None]
    base: list[int]


class Router(Protocol):
    def cheapest(self, tolls: Mapping[int, int] | None, origins: Ints, destinations: Ints) -> Cheapest:
        """Route each pair of node numbers, with ties going as the router was told.

        A toll arc that `tolls` leaves out is closed, or at its cap. None sets every toll to 0.
        """
