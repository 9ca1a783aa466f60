"""One thread's annealing runs.

A chain founds a subpopulation by runs that start with every rate at its upper bound, and breeds its members
until they go stale. The best then joins the elite, which all chains share and breed in turn. Subpopulations
keep the search from settling for one kind of solution, and the elite combines what they find.
"""

import math
from contextlib import suppress
from decimal import Decimal

import numpy as np

from maxtoll.lp.highs import SolverError
from maxtoll.methods.method import Method
from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.search.annealer import Annealer, Cooling, Run
from maxtoll.search.ascent import ascend
from maxtoll.search.breeding import Breeder
from maxtoll.search.fixed_view import fixed_view_of
from maxtoll.search.lp_step import LpStep, Optimum
from maxtoll.search.population import Member, Population
from maxtoll.search.sweeps import Sweeps

# The sweeps for which a pool keeps an unused route. Breeding goes back and forth, which repays a long memory.
BREEDING_MEMORY, SAMPLE_MEMORY = 1500, 200
# A chain's first run has this many sweeps, so that even a short limit sees one end. Later ones are longer.
SHORTEST_RUN = 24
# Where floors keep tolls from being lowered together, the LP step breaks ties by this margin instead.
TIE_MARGIN = 1e-6


class Chain:
    def __init__(self, method: Method, elite: Population, random: np.random.Generator) -> None:
        self.method, self.incumbent, self.tuning = method, method.incumbent, method.tuning
        self.view, self.sweeps = method.work.shared(fixed_view_of), method.work.shared(Sweeps)
        self.annealer, self.breeder = (
            Annealer(self.view, random, BREEDING_MEMORY),
            Breeder(self.view, self.tuning, random),
        )
        self.lp_step, self.elite, self.random = LpStep(self.annealer), elite, random
        self.subpopulation, self.founders, self.runs = Population(*self.tuning.subpopulation), 0, 0
        self._tried: set[float] = set()

    def run(self, budget: Budget) -> None:
        before = self.incumbent.revenue
        (self._run_on_a_sample if self.method.work.is_large_scale else self._breed)(budget)
        self.runs += 1
        if self.incumbent.revenue > before * Decimal("1.000001"):
            self.sweeps.at_last_gain = self.sweeps.done

    def adopt(self, values: Floats, budget: Budget) -> None:
        """Take rates that another method found. A slight cut tips their ties to the dearer routes."""
        self.subpopulation.offer(self._polished(values * (1 - 1e-7), 0.0, budget))

    @property
    def _mean_toll(self) -> float:
        """Of the incumbent's arcs in use."""
        pricing, caps = self.incumbent.pricing, self.view.market.tariff.caps
        if self._mean[0] is not pricing:
            used = self.view.arcs[np.isin(self.view.arcs, pricing.paths.arcs, kind="table")].tolist()
            tolls = [float(pricing.tolls.get(arc, caps.get(arc, 0))) for arc in used]
            self._mean = pricing, max(float(np.mean(tolls or [0])) / self.view.unit, 0.1)
        return self._mean[1]

    _mean: tuple[object, float] = None, 0.0

    @property
    def _step_is_coarse(self) -> bool:
        return bool(np.median(self.view.rates.step) > self.tuning.coarse_step * self._mean_toll)

    def _breed(self, budget: Budget) -> None:
        annealer, random, tuning, (floor, ceiling, _) = (
            self.annealer,
            self.random,
            self.tuning,
            self.view.rates[-3:],
        )
        for level in np.linspace(0, 0.5, 0 if self.runs else 12):
            if not budget.spent():
                annealer.learn(np.maximum(floor, ceiling * level * random.random(len(floor))))
        population, on_step = self._population(), False
        if population is self.subpopulation and (self.founders < population.size or not population.members):
            self.founders += 1
            run, (sweeps, updates) = self.breeder.founder(self._mean_toll), tuning.founder_run
            sweeps = math.ceil(min(sweeps, SHORTEST_RUN * 1.6 ** min(self.runs, 20)))
        else:
            run, (sweeps, updates) = (
                self.breeder.child(*population.parents(random), self._mean_toll),
                tuning.child_run,
            )
            on_step = self._step_is_coarse
            for known in (*run.parents, run.start):  # The pool may have forgotten their routes.
                annealer.learn(known)
        values = self._anneal(annealer, run, sweeps, updates, on_step, budget.share(0.9))
        population.offer(self._polished(values, population.least_revenue, budget))

    def _anneal(
        self, annealer: Annealer, run: Run, sweeps: int, updates: int, on_step: bool, budget: Budget
    ) -> Floats:
        sweeps = self.sweeps.allowed(sweeps)
        between_updates = max(1, sweeps // updates)
        progress = self.sweeps.progress(sweeps - sweeps % between_updates, between_updates, budget)
        return annealer.anneal(run, progress, between_updates, on_step=on_step)

    def _population(self) -> Population:
        """The one to breed next. A stale subpopulation gives its best member to the elite, and makes way."""
        if self.subpopulation.is_stale and self.subpopulation.members:
            self.elite.offer(self.subpopulation.members[0])
            self.elite.fruitless, self.founders = 0, 0
            self.subpopulation = Population(*self.tuning.subpopulation)
        is_between = not self.founders and self.runs
        return self.elite if is_between and not self.elite.is_stale else self.subpopulation

    def _run_on_a_sample(self, budget: Budget) -> None:
        """Anneal coldly on a sample that doubles each time. Where that gains nothing, ascend afresh."""
        view, tuning, random, values = (
            self.view,
            self.tuning,
            self.random,
            self.view.values_of(self.incumbent.pricing),
        )
        size = min(
            tuning.sample_sizes[1],
            tuning.sample_sizes[0] * len(view.market.payers.values_of_time) << min(self.runs, 10),
        )
        annealer = Annealer(view.sample(size, random), random, SAMPLE_MEMORY)
        for spread in (*[0.3] * 8, 0):
            if not budget.spent():
                annealer.learn(values * random.uniform(1 - spread, 1 + spread, len(values)))
        run = Run(values, Cooling(tuning.large_scale_temperature, (0.5, 0.5), self._mean_toll))
        sweeps, on_step = tuning.large_scale_sweeps, bool(view.market.tariff.step)
        annealed = self._anneal(annealer, run, sweeps, sweeps // 4, on_step, budget.share(0.95))
        if not view.offer(self.method, annealed) and not budget.spent():
            sweeps = self.sweeps.allowed(tuning.ascent_sweeps * (2 + self.runs))
            view.offer(
                self.method,
                ascend(
                    view, values, self.sweeps.progress(sweeps, 1 / view.shares, budget.share(0.95)), random
                ),
            )

    def _polished(self, annealed: Floats, least: float, budget: Budget) -> Member | None:
        """Apply the LP step and the tariff's step, and offer the result if it is the best yet."""
        view, annealer = self.view, self.annealer
        best, to_beat = (
            self._lp_optimum(annealed, 0.997 * least, budget),
            float(self.incumbent.revenue) / view.revenue_unit,
        )
        if best is None:
            if (
                budget.spent() or not least
            ):  # The LP had no time or failed, but the rates may be better as they are.
                view.offer(self.method, annealed)
            return None
        # A rate that nobody pays stays where annealing left it, within reach of the next run.
        values = np.where(best.taken, np.maximum(view.rates.floor, best.values * (1 - 1e-6)), annealed)
        is_best, key = best.revenue > to_beat * (1 + 1e-12), float(f"{best.revenue:.9g}")
        if not view.market.tariff.step:
            if is_best and key not in self._tried:
                self._tried.add(key)
                self._offer(best, budget)
        elif (is_coarse := self._step_is_coarse) or (is_best and key not in self._tried):
            self._tried.add(key)
            stepped = annealer.onto_step(
                [best.values * (1 - 1e-9 * (view.sign < 0)), annealed], self._mean_toll
            )
            if annealer.payments(stepped).sum() > to_beat * (1 + 1e-9):
                view.offer(self.method, stepped)
            if is_coarse:
                return Member(
                    np.where(stepped < view.rates.ceiling, stepped, values), annealer.payments(stepped)
                )
        return Member(values, annealer.payments(np.where(best.taken, best.values * (1 - 1e-6), best.values)))

    def _lp_optimum(self, values: Floats, to_beat: float, budget: Budget) -> Optimum | None:
        """Solve the LP again for as long as ties move trips to dearer routes."""
        best = None
        try:
            while not budget.spent() and (found := self.lp_step.solve(values, to_beat, budget)):
                best, to_beat = found, found.revenue * (1 + 1e-9)
                values = np.where(found.taken, found.values * (1 - 1e-6), found.values)
        except SolverError as error:
            self.incumbent.note(error.as_note())
            self.lp_step = LpStep(self.annealer)
            self.view.offer(self.method, values)
        return best

    def _offer(self, best: Optimum, budget: Budget) -> None:
        view, promised = self.view, best.revenue * self.view.revenue_unit
        self.method.offer_rates(view.exact_rates(best.values), promised)
        if view.market.network.limits:
            view.offer(self.method, best.values)
        elif view.rates.floor.any() and self.incumbent.revenue < promised * (1 - 1e-6):
            with suppress(SolverError):
                tipped = np.where(best.taken, best.values * (1 - 1e-6), best.values)
                if clear := self.lp_step.solve(tipped, 0.0, budget, TIE_MARGIN):
                    self.method.offer_rates(view.exact_rates(clear.values), clear.revenue * view.revenue_unit)
