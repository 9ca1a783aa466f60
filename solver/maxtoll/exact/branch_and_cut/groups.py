"""Keeping the tolls of a group in proportion, by cuts and by bound tightening."""

import numpy as np

from maxtoll.exact.branch_and_cut.path_sets import PADDING
from maxtoll.exact.branch_and_cut.program import NO_CUTS, Program, Rows
from maxtoll.exact.scaling import TollRange


class Groups:
    """`tolls` are the columns that share a rate with another, in order of their `group`."""

    def __init__(self, ranges: list[TollRange]) -> None:
        rate = np.array([each.rate if each.is_tied else -1 - at for at, each in enumerate(ranges)])
        _, group, sizes = np.unique(rate, return_inverse=True, return_counts=True)
        self.tolls = np.array(sorted(np.flatnonzero(sizes[group] > 1), key=group.item), np.int64)
        _, self.first, self.group = np.unique(group[self.tolls], return_index=True, return_inverse=True)
        self.weights = np.array([each.weight for each in ranges])[self.tolls]

    def tighten(self, program: Program) -> None:
        if len(self.tolls):
            tolls, weights, lower, upper = self.tolls, self.weights, program.lower, program.upper
            least = np.maximum.reduceat(lower[tolls] / weights, self.first)[self.group] * weights
            most = np.minimum.reduceat(upper[tolls] / weights, self.first)[self.group] * weights
            lower[tolls] = np.clip(least - PADDING, lower[tolls], upper[tolls])
            upper[tolls] = np.clip(most + PADDING, lower[tolls], upper[tolls])

    def cuts(self, program: Program, tolerance: float) -> Rows:
        """For each toll that is above its group's lowest rate, a row that it is not.

        They belong to trip 0.
        """
        if not len(self.tolls):
            return NO_CUTS
        value, weights = program.value[self.tolls], self.weights
        lowest = np.lexsort((value / weights, self.group))[self.first][self.group]
        signs = np.column_stack([weights[lowest], -weights]) / np.maximum(weights, weights[lowest])[:, None]
        violated = signs[:, 0] * value + signs[:, 1] * value[lowest] > tolerance
        columns = np.column_stack([self.tolls, self.tolls[lowest]])[violated].ravel().astype(np.int32)
        rows, shares = np.arange(violated.sum() + 1), program.first[1] - program.first[0]
        padding = np.full(rows[-1] * shares, -PADDING)
        return Rows(
            np.zeros(rows[-1], np.int32), 2 * rows, columns, signs[violated].ravel(), shares * rows, padding
        )
