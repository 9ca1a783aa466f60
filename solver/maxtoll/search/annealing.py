"""The annealing search as a method: a chain of runs on each thread, until none of them gains any more."""

from concurrent.futures import Future
from dataclasses import replace
from functools import cached_property, partial
from threading import Event

import numpy as np

from maxtoll.messages import Note, option
from maxtoll.methods.method import Method, Steps
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.threads import in_background
from maxtoll.search.chain import Chain
from maxtoll.search.population import Population
from maxtoll.search.sweeps import Sweeps
from maxtoll.search.view import view_of


class Annealing(Method):
    """A step is one run of the first chain. The other chains run on their own threads until it is closed."""

    name = "annealing"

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
        view = self.work.shared(view_of)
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
        own = replace(budget, abandoned=closed)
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

    def explain_any_shortfall(self) -> None:
        sweeps, options = self.work.shared(Sweeps), self.work.options
        if self.incumbent.proof or self.work.budget.is_stopped():
            return
        if self.work.budget.spent() and options.iterations and sweeps.allowed(1):
            text = (
                f"The time limit ended the search after {sweeps.done:,} of its {options.iterations:,} "
                f"iterations, so this run cannot be repeated. Raise {option('time_limit')}, or lower "
                f"{option('iterations')}."
            )
            self.incumbent.note(Note.of("iterations_cut_short", text))
        elif self.work.budget.spent() and not sweeps.done and options.iterations != 0:
            text = f"The search had no time to start. Raise {option('time_limit')} for better tolls."
            self.incumbent.note(Note.of("no_time_to_search", text))
        if options.iterations and (options.threads or 1) > 1 and not self.work.is_large_scale:
            text = f"With {option('iterations')}, the search runs on one thread, so that it can be repeated."
            self.incumbent.note(Note.of("one_thread", text))
