"""One memory-limited cache for the shortest-path trees of all networks in the process."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar, cast

from cachetools import LRUCache

T = TypeVar("T", bound=tuple[Any, ...])

LIMIT_BYTES = 256 * 2**20
# Below this, a tree is as quick to grow again as to look up.
SMALLEST_NETWORK = 400


def _size(arrays: tuple[Any, ...]) -> int:
    return 600 + sum(array.nbytes for array in arrays)


_cache: LRUCache[Hashable, tuple[Any, ...]] = LRUCache(LIMIT_BYTES, _size)
_lock = Lock()


def remembered(key: Hashable, arcs: int, compute: Callable[[], T]) -> T:
    """`compute()`, a tuple of arrays that depends only on the key, on a network with these `arcs`."""
    if arcs < SMALLEST_NETWORK:
        return compute()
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
