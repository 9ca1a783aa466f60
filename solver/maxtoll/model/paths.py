"""Many paths in one array."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxtoll.model.numbers import INFINITE, Ids, Ints


class Paths(NamedTuple):
    """Path k is the arcs `arcs[start[k]:start[k + 1]]`."""

    start: Ints
    arcs: Ids

    @classmethod
    def of(cls, paths: Sequence[Sequence[int]]) -> "Paths":
        start = np.array([0, *accumulate(map(len, paths))])
        return cls(start, np.fromiter(chain.from_iterable(paths), np.int32, start[-1]))

    @classmethod
    def joined(cls, parts: Sequence["Paths"]) -> "Paths":
        if len(parts) == 1:
            return parts[0]
        sizes = np.concatenate([[0], *(np.diff(part.start) for part in parts)])
        return cls(np.cumsum(sizes), np.concatenate([part.arcs for part in parts]))

    def path(self, number: int) -> Ids:
        return self.arcs[self.start[number] : self.start[number + 1]]

    def lists(self) -> Iterator[list[int]]:
        arcs, start = self.arcs.tolist(), self.start.tolist()
        return map(arcs.__getitem__, map(slice, start, start[1:]))

    def between(self, low: int, high: int) -> "Paths":
        start = self.start[low : high + 1]
        return Paths(start - start[0], self.arcs[start[0] : start[-1]])

    def taking(self, numbers: Ints) -> "Paths":
        sizes = self.start[numbers + 1] - self.start[numbers]
        start = np.concatenate([[0], np.cumsum(sizes)])
        return Paths(
            start, self.arcs[np.repeat(self.start[numbers] - start[:-1], sizes) + np.arange(start[-1])]
        )

    def sums(self, by_arc: NDArray[Any]) -> NDArray[Any]:
        """Each path's total of a value that every arc has. A running total may wrap round and come back."""
        running = np.zeros(len(self.arcs) + 1, by_arc.dtype)
        np.cumsum(by_arc[self.arcs], out=running[1:])
        return np.diff(running[self.start])

    def totals(self, units: Mapping[int, int]) -> list[int]:
        """The same for whole numbers of any size, which only some arcs have."""
        size = 1 + max([int(self.arcs.max(initial=0)), *units])
        by_arc = np.zeros(size, np.int64 if sum(map(abs, units.values())) < INFINITE else object)
        by_arc[list(units)] = list(units.values())
        return list(self.sums(by_arc).tolist())

    def owners(self, entries: Ints) -> Ints:
        """The paths that these positions in `arcs` belong to."""
        return np.searchsorted(self.start, entries, "right") - 1
