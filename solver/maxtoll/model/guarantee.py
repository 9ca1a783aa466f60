"""The approximation factor."""

from decimal import Decimal
from functools import cache

from maxtoll.model.numbers import EXACT, ONE, tidy, total


@cache
def alpha(toll_arcs: int) -> Decimal:
    """The exact factor for a path with so many toll arcs, at most 1 + log2(k) / 2.

    The paper defines it as a maximum over all splits, and shows that the even split attains it.

    >>> [str(alpha(k)) for k in (1, 2, 3, 4)]
    ['1', '1.5', '1.75', '2']
    """
    if toll_arcs <= 1:
        return ONE
    half = toll_arcs // 2
    return tidy(EXACT.divide(total([1, alpha(half), alpha(toll_arcs - half)]), 2))
