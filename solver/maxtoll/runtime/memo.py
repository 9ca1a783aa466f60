"""One memory-limited cache for the shortest-path trees of all networks in the process."""

from collections.abc import Callable, Hashable
from itertools import count
from threading import Lock
from typing import Any, TypeVar, cast

from cachetools import LRUCache

from maxtoll.model.network import Network

T = TypeVar("T", bound=tuple[Any, ...])

LIMIT_BYTES = 256 * 2**20
# Below this, a tree is as quick to grow again as to look up.
SMALLEST_NETWORK = 400


def _size(arrays: tuple[Any, ...]) -> int:
    return 600 + sum(array.nbytes for array in arrays)


_cache: LRUCache[Hashable, tuple[Any, ...]] = LRUCache(LIMIT_BYTES, _size)
_lock = Lock()
_serial_numbers = count()


def _serial_number(network: Network) -> int:
    """Unlike a hash of the content it costs nothing, and unlike `id` it is never used again."""
    return next(_serial_numbers)


def remembered(network: Network, key: Hashable, compute: Callable[[], T]) -> T:
    """`compute()`, a tuple of arrays that depends only on the network and the key."""
    if len(network) < SMALLEST_NETWORK:
        return compute()
    key = (network.derived(_serial_number), key)
    with _lock:
        found = _cache.get(key)
    if found is None:
        found = compute()
        if _size(found) <= LIMIT_BYTES:
            with _lock:
                _cache[key] = found
    return cast(T, found)


def forget() -> None:
    with _lock:
        _cache.clear()
