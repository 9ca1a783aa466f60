"""The search over rates. It takes the rounds of `search.schedule`, with moves that keep to the rules."""

import math
from collections.abc import Iterator
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

import numpy as np

from maxtoll.engine.incumbent import Incumbent
from maxtoll.engine.market import Market
from maxtoll.model.numbers import Floats, tidy
from maxtoll.posted.estimates import Estimates
from maxtoll.posted.moves import move_rates
from maxtoll.posted.posting import Posting, post
from maxtoll.runtime.budget import Budget
from maxtoll.search import schedule
from maxtoll.search.annealer import COLD, LAST_PULL, MEMORY, SWEEPS_PER_STEP, Cooling, between, drawn
from maxtoll.search.gradient import ascend
from maxtoll.search.pool import refresh, toll_free_pool

# The share by which costs are moved in the pool, so that ties fall as the tie rule says.
_BIAS = 1e-11
# A round ends with up to so many steps that take only gains.
_QUENCH_STEPS = 6
# No one setting suits every instance, so each round draws its own from such ranges.
_WARM, _HOT, _FIRST_PULL, _LONGEST_ROUND = (0.06, 0.2), (0.2, 0.7), (0.3, 7.0), 1000
_DIGITS = Context(10, ROUND_FLOOR)


class RateSearch(schedule.Schedule[Posting]):
    """Improves an incumbent. It can be run again, and then goes on from where it stopped."""

    def __init__(
        self, market: Market, incumbent: Incumbent[Posting], seed: int, iterations: int | None
    ) -> None:
        self.market, self.estimates = market, Estimates(market)
        super().__init__(incumbent, iterations, len(market.tariff.rates), len(self.estimates.weights))
        self.chains = [_Chain(self, random) for random in self.generators(seed, market.threads)]


class _Chain(schedule.Chain):
    def __init__(self, search: RateSearch, random: np.random.Generator) -> None:
        super().__init__(search, random)
        self.market, self.estimates, self.best = search.market, search.estimates, search.incumbent
        self.step = float(self.market.tariff.step or 0) / self.estimates.unit
        self.routed, self.pool = self.estimates, toll_free_pool(self.estimates)
        self._state = random.integers(2**62, size=1)

    @property
    def _best_rates(self) -> Floats:
        return np.array(self.best.pricing.rates, np.float64) / self.estimates.unit

    def _allowed(self, rates: Floats) -> Floats:
        stepped = np.round(rates / self.step) * self.step if self.step else rates
        return np.asarray(np.clip(stepped, self.estimates.low, self.estimates.high))

    def start(self, budget: Budget) -> None:
        estimates, sweeps = self.estimates, self.ascent_sweeps
        if len(estimates.weights) < schedule.GRADIENT_FROM or not sweeps:
            return
        level = estimates.lp_bound / float(estimates.weights.sum()) / estimates.size
        levels = [self._allowed(level * 2.0**power) for power in range(-6, 3)]
        rates = max(levels, key=lambda rates: 0 if budget.spent() else estimates.estimate(rates, 0))
        self._offer(rates)
        self._offer(self._ascend(rates, sweeps, budget.share(schedule.ASCENT_SHARE)))

    def _ascend(self, rates: Floats, sweeps: int, budget: Budget) -> Floats:
        estimates = self.estimates
        progress = self.progress(sweeps, 1 / estimates.shares, budget)
        return self._allowed(
            ascend(estimates, rates * estimates.size, progress, self.random) / estimates.size
        )

    def round(self, budget: Budget) -> None:
        estimates, best = self.estimates, self._best_rates
        for level in np.linspace(0, 0.5, 0 if self.rounds else 12):
            if not budget.spent():
                self._learn(np.maximum(estimates.low, estimates.high * level * self.random.random(len(best))))
        # Rounds take turns: melt the best rates, loosen them, and start afresh with every arc closed.
        heat, afresh = drawn(_WARM if self.rounds % 3 else _HOT, self.random), self.rounds % 3 == 2
        pull = drawn(_FIRST_PULL, self.random), drawn(LAST_PULL, self.random)
        cooling = Cooling((heat, COLD), pull, self._mean_toll)
        progress = self.progress(self.round_length(_LONGEST_ROUND), SWEEPS_PER_STEP, budget.share(0.9))
        self._offer(self._anneal(estimates.high if afresh else best, cooling, progress, budget))

    def city_round(self, budget: Budget) -> None:
        rates = self._best_rates
        self.routed = self.estimates.sample(4 * self.sample_size, self.random)
        self.pool = toll_free_pool(self.routed)
        for spread in (*[0.3] * 8, 0):
            if not budget.spent():
                self._learn(rates * self.random.uniform(1 - spread, 1 + spread, len(rates)))
        cooling = Cooling(schedule.CITY_COOLING, (0.5, 0.5), self._mean_toll)
        progress = self.progress(self.allowed(schedule.CITY_SWEEPS // 2), SWEEPS_PER_STEP, budget.share(0.85))
        if not self._offer(self._anneal(rates, cooling, progress, budget)) and not budget.spent():
            self._offer(self._ascend(rates, self.allowed(schedule.ASCENT_SWEEPS), budget.share(0.9)))

    @property
    def _mean_toll(self) -> float:
        parts = self.best.pricing.load.parts
        tolls = [toll * 10.0**-part.scale for part in parts for toll in part.pricing.tolls.values()]
        return max(float(np.mean(tolls or [0])) / self.estimates.unit, 0.1)

    def _learn(self, rates: Floats) -> int:
        # Far enough off each tie for the pool to see which route wins it.
        tolls = self.routed.tolls(rates) * (1 + 1e4 * (self.routed.nudge - 1))
        self.pool, added = refresh(self.routed, self.pool, tolls, self.sweeps, self.sweeps - MEMORY)
        return added

    def _anneal(self, start: Floats, cooling: Cooling, progress: Iterator[float], budget: Budget) -> Floats:
        routed, rates = self.routed, self._allowed(start)
        limits = routed.low, routed.high, cooling.mean_toll / routed.size

        def move(temperature: float, pull: float) -> None:
            settings = self.step, temperature, pull, -_BIAS if self.market.against else _BIAS
            move_rates(
                self.pool,
                routed.weights,
                routed.map,
                limits,
                rates,
                settings,
                SWEEPS_PER_STEP,
                self.sweeps,
                self._state,
            )
            rates[:] = self._allowed(rates)

        for step, fraction in enumerate(progress):
            temperature = between(cooling.temperature, fraction) * routed.lp_bound / len(rates)
            move(temperature, temperature * between(cooling.pull, fraction))
            self._learn(rates)
            if step % 2:  # Routes that a cut would attract, which no move could see otherwise.
                self._learn(np.maximum(routed.low, rates * np.minimum(1, 3 * self.random.random(len(rates)))))
        for step in range(_QUENCH_STEPS):
            if budget.spent():
                break
            move(0.0, 0.0)
            if not self._learn(rates) and step:
                break
        return rates

    def _offer(self, rates: Floats) -> bool:
        """Price rates exactly, which takes a city a while, only if they look better than the best."""
        estimates, before = self.estimates, self.best.revenue
        if estimates.estimate(rates) * estimates.unit <= float(before) * (1 + 1e-9):
            return False
        amounts = [Decimal(rate * estimates.unit) for rate in rates.tolist()]
        if self.step:
            self.best.offer(post(self.market, amounts, ROUND_HALF_EVEN))
        else:  # A rate at its cap is not to be rounded below it.
            at_top = (rates >= estimates.high).tolist()
            values = [
                top if is_top else tidy(_DIGITS.plus(amount))
                for amount, top, is_top in zip(amounts, self.market.tops, at_top, strict=True)
            ]
            self.best.offer(post(self.market, values))
        gained = not math.isclose(self.best.revenue, before, rel_tol=1e-6)
        if gained:
            self.schedule.improved_at = self.schedule.sweeps
        return gained
