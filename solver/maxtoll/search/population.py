"""A few good solutions that differ from one another."""

from threading import Lock
from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import Floats

# Two members are alike if their trips' payments differ, in all, by less than this share of the revenue.
ALIKE = 0.03
# A smaller gain than this share does not count as progress.
LEAST_GAIN = 2e-4


class Member(NamedTuple):
    """The values of the rates, and what each trip's travellers pay under them."""

    values: Floats
    paid: Floats

    @property
    def revenue(self) -> float:
        return float(self.paid.sum())


class Population:
    """The best member comes first. It is stale after `patience` fruitless offers. Threads may share it."""

    def __init__(self, size: int, patience: int) -> None:
        self.size, self.patience = size, patience
        self.members: list[Member] = []
        self.fruitless, self._lock = 0, Lock()

    @property
    def is_stale(self) -> bool:
        return self.fruitless >= self.patience

    @property
    def least_revenue(self) -> float:
        """What a newcomer must earn to have a chance."""
        return self.members[-1].revenue if len(self.members) == self.size else 0.0

    def offer(self, newcomer: Member | None) -> None:
        """Of members that are alike, only the best stays, so that one solution cannot take over."""
        with self._lock:
            self.fruitless += 1
            if newcomer is None:
                return
            if not self.members or newcomer.revenue > self.members[0].revenue * (1 + LEAST_GAIN):
                self.fruitless = 0
            kept: list[Member] = []
            for member in sorted([*self.members, newcomer], key=lambda each: -each.revenue):
                if all(np.abs(member.paid - other.paid).sum() > ALIKE * other.revenue for other in kept):
                    kept.append(member)
            self.members = kept[: self.size]

    def parents(self, random: np.random.Generator) -> tuple[Member, Member]:
        """A member, more often a good one, and any other. A lone member is both."""
        members = self.members
        first = int(len(members) * random.random() ** 2)
        return members[first], members[(first + random.integers(1, max(2, len(members)))) % len(members)]
