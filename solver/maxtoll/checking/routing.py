"""What the check asks of a router."""

from collections.abc import Mapping, Sequence
from typing import Protocol

# A route's cost with its tolls and without them, in units, or None where there is no route.
Cheapest = tuple[int, int] | None
# Origins and destinations, by node number.
Pairs = Sequence[tuple[int, int]]


class Router(Protocol):
    def cheapest(self, tolls: Mapping[int, int] | None, pairs: Pairs) -> list[Cheapest]:
        """Each pair's cheapest route, with ties going to the toll setter.

        A toll arc that `tolls` leaves out is closed, or at its cap. None sets every toll to 0.
        """
