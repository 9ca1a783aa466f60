"""The annealing search as a method: a chain of runs on each thread, until none of them gains any more."""

from concurrent.futures import Future
from functools import cached_property, partial
from threading import Event

import numpy as np

from maxtoll.methods.method import Steps
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.threads import in_background
from maxtoll.search.chain import Chain
from maxtoll.search.fixed_view import fixed_view_of
from maxtoll.search.population import Population
from maxtoll.search.searching import Search
from maxtoll.search.sweeps import Sweeps


class Annealing(Search):
    """A step is one run of the first chain. The other chains run on their own threads until it is closed."""

    name = "annealing"

    def applies(self) -> bool:
        """It ignores limits, which only a repair then meets. On a large scale, the ascent does better."""
        market = self.market
        return not (self.work.options.congestion or (market.network.limits and self.work.is_large_scale))

    @property
    def has_threads(self) -> bool:
        return len(self.chains) > 1

    @cached_property
    def chains(self) -> list[Chain]:
        work, elite = self.work, Population(*self.tuning.elite)
        is_alone = (
            work.options.iterations is not None
            or work.is_large_scale
            or self._size < self.tuning.threads_from_size
        )
        seeds = ([work.options.seed, number] for number in range(1 if is_alone else self.market.threads))
        return [Chain(self, elite, np.random.default_rng(seed)) for seed in seeds]

    @cached_property
    def _size(self) -> int:
        view = self.work.shared(fixed_view_of)
        return int(view.is_useful.sum()) * len(view.weights)

    def is_slowing(self) -> bool:
        return not self._goes_on(self.tuning.head_start_patience)

    def _goes_on(self, patience: int) -> bool:
        sweeps = self.work.shared(Sweeps)
        fruitless = sweeps.done - sweeps.at_last_gain if sweeps.limit is None else 0
        return bool(self._size and sweeps.allowed(1)) and fruitless <= patience * max(
            self.tuning.least_size, self._size
        )

    def steps(self) -> Steps:
        (first, *others), budget, closed = self.chains, self.work.budget, Event()
        if not self.work.is_large_scale:
            first.adopt(first.view.values_of(self.incumbent.pricing), budget)
        own = budget._replace(abandoned=closed)
        threads: list[Future[None]] = [
            in_background(partial(self._run_alone, chain, own)) for chain in others
        ]
        try:
            while self._goes_on(self.tuning.patience):
                first.run(budget)
                yield
        finally:
            closed.set()
            for thread in threads:
                thread.result()

    def _run_alone(self, chain: Chain, budget: Budget) -> None:
        while self._goes_on(self.tuning.patience) and not (budget.spent() or self.incumbent.proof):
            chain.run(budget)

    def adopt_suggestions(self) -> None:
        """A prover's tolls are only as good as its tolerances, so the LP step prices their routes again."""
        suggestions, first = self.work.suggestions, self.chains[0]
        while suggestions and not self.incumbent.proof:
            first.adopt(first.view.values_from(suggestions.pop()), self.work.budget.less(-0.2))
            suggestions[:] = suggestions[-3:] if not self.work.budget.spent() else []
