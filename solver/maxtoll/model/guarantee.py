"""The approximation factor, and how far a claim may be from exact."""

from decimal import Decimal
from functools import cache

from maxtoll.model.numbers import EXACT, ONE, tidy, total

# A proof for shared tolls is to within this share of the revenue, however small the gap that was asked for:
# HiGHS's tolerances can move an objective so far, and the best tolls may be thirds, which no decimal is.
SOLVER_TOLERANCE = Decimal("2e-6")
# Where costs were rounded, up to this share of the revenue is given up so that the tolls also hold on the
# costs as they were given.
ROUNDING_LOSS = Decimal("1e-6")


@cache
def alpha(toll_arcs: int) -> Decimal:
    """The exact factor for a path with k toll arcs, at most 1 + log2(k) / 2.

    The paper defines it as a maximum over all splits, and shows that the even split attains it.

    Args:
        toll_arcs: The paper's k.

    >>> [str(alpha(k)) for k in (1, 2, 3, 4)]
    ['1', '1.5', '1.75', '2']
    """
    if toll_arcs <= 1:
        return ONE
    half = toll_arcs // 2
    return tidy(EXACT.divide(total([1, alpha(half), alpha(toll_arcs - half)]), 2))
