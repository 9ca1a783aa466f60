"""A binary heap in two arrays, for kernels. Its entries are at 1 to `size`, and the least is at 1.

Positions are unsigned, which spares Numba's test for a negative index and makes a search a third faster.
"""

import numpy as np

from maxtoll.model.numbers import Ids, Ints
from maxtoll.runtime.kernels import inlined

_ONE = np.uint64(1)


@inlined
def new_heap(room: int) -> tuple[Ints, Ids]:
    return np.empty(room + 2, np.int64), np.empty(room + 2, np.int32)


@inlined
def push(keys: Ints, items: Ids, size: int, key: int, item: int | np.uint32) -> int:
    """Add an entry, and return the new size."""
    hole = np.uint64(size + 1)
    while hole > _ONE and keys[hole >> _ONE] > key:
        keys[hole], items[hole] = keys[hole >> _ONE], items[hole >> _ONE]
        hole >>= _ONE
    keys[hole], items[hole] = key, item
    return size + 1


@inlined
def pop(keys: Ints, items: Ids, size: int) -> tuple[int, int, int]:
    """Remove the least entry, and return its key, its item and the new size."""
    least_key, least_item, hole, last = keys[1], items[1], _ONE, np.uint64(size)
    key, item = keys[last], items[last]
    # The hole sinks to a leaf with no test that is hard to predict, and the last entry rises from there.
    while hole + hole < last:
        child = hole + hole
        child += np.uint64((keys[child + _ONE] < keys[child]) & (child + _ONE < last))
        keys[hole], items[hole] = keys[child], items[child]
        hole = child
    while hole > _ONE and keys[hole >> _ONE] > key:
        keys[hole], items[hole] = keys[hole >> _ONE], items[hole >> _ONE]
        hole >>= _ONE
    keys[hole], items[hole] = key, item
    return least_key, least_item, size - 1
