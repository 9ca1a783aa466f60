"""Exact arithmetic: decimals for people, and 64-bit counts of a power-of-ten unit for kernels."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from functools import lru_cache, reduce
from itertools import compress
from operator import mul
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Layout(NamedTuple):
    """What a kernel's annotation says of an array that is not a plain vector."""

    dimensions: int = 1
    read_only: bool = False


Ints = NDArray[np.int64]
Ids = NDArray[np.int32]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
IntTable = Annotated[Ints, Layout(2)]
IdTable = Annotated[Ids, Layout(2)]
FloatTable = Annotated[Floats, Layout(2)]
IntCube = Annotated[Ints, Layout(3)]

# Wide enough that no product or sum of accepted inputs is ever rounded.
EXACT = Context(prec=400, rounding=ROUND_HALF_EVEN)
ZERO = Decimal(0)
ONE = Decimal(1)

# All the costs of a network add up to at most CAPACITY units, so that a few distances can be added
# to one another, or to INFINITE, within 63 bits.
CAPACITY = 2**58
INFINITE = 2**61
FINEST_SCALE = 30


def tidy(value: Decimal) -> Decimal:
    """The same number with no trailing zeros, and no exponent if it is whole."""
    whole = int(value)
    return Decimal(whole) if whole == value else value.normalize(EXACT)


@lru_cache(maxsize=2**14)
def to_decimal(units: int, scale: int) -> Decimal:
    """The value of `units` counts of 10**-scale."""
    return tidy(Decimal(units).scaleb(-scale, EXACT)) if units else ZERO


def to_units(value: int | Decimal, scale: int) -> int:
    """The nearest count of 10**-scale."""
    return round(EXACT.scaleb(value, scale))


def times(left: Decimal, right: Decimal) -> Decimal:
    return right if left == ONE else tidy(EXACT.multiply(left, right))


def decimal_places(value: int | Decimal) -> int:
    """The least scale at which the value is a whole count. It is negative for 100."""
    return -int(EXACT.normalize(value).as_tuple().exponent) if value else -FINEST_SCALE


def weighted_total(demands: Sequence[Decimal], units: Sequence[int], scale: int) -> Decimal:
    """The sum of each demand times its count of 10**-scale."""
    if len(demands) == 1:
        return times(demands[0], to_decimal(units[0], scale))
    with localcontext(EXACT):
        return tidy(sum(map(mul, compress(demands, units), filter(None, units)), ZERO).scaleb(-scale))


def total(values: Iterable[int | Decimal]) -> Decimal:
    return tidy(reduce(EXACT.add, values, ZERO))


@lru_cache(maxsize=2**12)
def finest_scale(extent: int | Decimal) -> int:
    """The most decimal places with which `extent` stays within CAPACITY units."""
    if not extent:
        return FINEST_SCALE
    scale = 17 - Decimal(extent).adjusted()
    return min(FINEST_SCALE, scale if EXACT.scaleb(extent, scale) <= CAPACITY else scale - 1)


def plain(value: Decimal) -> str:
    """Positional notation, whatever the size."""
    return format(value, "f")
