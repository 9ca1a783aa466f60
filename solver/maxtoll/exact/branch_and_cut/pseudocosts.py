"""What branching on each pair of a trip and a toll arc has done to the bound so far."""

import numpy as np

from maxtoll.model.numbers import Floats

# A pair is trusted after about this many trials each way. Each trial fades the earlier ones by MEMORY.
RELIABLE, MEMORY = 2.0, 0.8
# A share below this is rounding error.
LEAST_SHARE = 1e-7


class Pseudocosts:
    """Pairs are numbered row by row. Way 0 forbids the arc to the trip, and way 1 forces it.

    The fall in the bound is taken to grow with the square root of the share that has to move, which gives
    smaller trees than the share itself.
    """

    def __init__(self, pairs: int) -> None:
        self._falls, self._trials = np.zeros((2, pairs)), np.zeros((2, pairs))
        self._all_falls, self._all_trials = 1e-6, 1e-3

    def ranked(self, shares: Floats) -> list[int]:
        """The pairs that are split between the two ways, the most promising first."""
        pairs = np.flatnonzero(np.minimum(shares[0], shares[1]) > LEAST_SHARE)
        falls, trials = self._falls[:, pairs], self._trials[:, pairs]
        rates = np.where(trials, falls / np.maximum(trials, 1), self._all_falls / self._all_trials)
        expected = rates * np.sqrt(shares[:, pairs])
        return list(pairs[np.argsort(-expected[0] * expected[1])].tolist())

    def is_reliable(self, pair: int) -> bool:
        return bool(min(self._trials[0, pair], self._trials[1, pair]) >= RELIABLE)

    def learn(self, pair: int, way: int, share: float, fall: float, *, cut_short: bool) -> None:
        """A fall that was `cut_short` at the floor counts only if it is more than was expected."""
        rate, falls, trials = fall / share**0.5, self._falls[way, pair], self._trials[way, pair]
        if cut_short and rate <= (falls / trials if trials else self._all_falls / self._all_trials):
            return
        self._falls[way, pair], self._trials[way, pair] = MEMORY * falls + rate, MEMORY * trials + 1
        self._all_falls, self._all_trials = self._all_falls + rate, self._all_trials + 1
