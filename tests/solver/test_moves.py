"""The annealer's moves, on made-up routes, against revenue that is summed traveller by traveller."""

import numpy as np
import pytest

import maxtoll
from maxtoll.model.paths import Paths
from maxtoll.search.annealer import Annealer
from maxtoll.search.grid_moves import move_on_grids
from maxtoll.search.line_moves import Setting, move_on_lines
from maxtoll.search.route_pool import refresh, toll_free_pool
from maxtoll.search.view import Rates
from tests.support.batches import hard

TRIPS, ROUTES, ARCS, CEILING = 6, 4, 4, 10.0


class Routes:
    """Each trip's routes, of which the first is toll-free."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.arcs, self.weights = np.arange(ARCS), random.uniform(0.1, 1, TRIPS)
        self.takes = random.random((TRIPS, ROUTES, ARCS)) < 0.5
        self.takes[:, 0] = False
        self.toll_free = random.uniform(5, CEILING, TRIPS)
        self.base = np.where(
            self.takes.any(2), random.uniform(0, 5, (TRIPS, ROUTES)), self.toll_free[:, None]
        )
        self.pool = toll_free_pool(self)
        for tolls in random.uniform(0, CEILING, (3000, ARCS)) * (random.random((3000, ARCS)) < 0.6):
            self.pool, _ = refresh(self, self.pool, tolls, 0, 0)

    def routes(self, tolls):
        chosen = np.arange(TRIPS), (self.base + self.takes @ tolls).argmin(1)
        start = np.append(0, self.takes[chosen].sum(1).cumsum())
        return self.base[chosen], Paths(start, self.takes[chosen].nonzero()[1].astype(np.int32))

    def revenue(self, tolls, spread):
        """Each of 2,000 travellers of a trip weighs tolls by a factor of their own."""
        factors, paid = 1 - spread * (np.arange(2000) + 0.5) / 2000, self.takes @ tolls
        chosen = (self.base + factors[:, None, None] * paid).argmin(2)
        return paid[np.arange(TRIPS), chosen].mean(0) @ self.weights


@pytest.mark.parametrize("move", [move_on_lines, move_on_grids])
@pytest.mark.parametrize("spread", [0.0, 0.05, 0.5, 0.95])
@pytest.mark.parametrize("seed", range(4))
def test_cold_sweeps_end_where_no_change_to_one_toll_gains(seed, spread, move):
    routes, tolls = Routes(seed), np.full(ARCS, 0.5)
    each, zeros = np.arange(ARCS + 1, dtype=np.int32), np.zeros(ARCS)
    rates = Rates(each[:-1], zeros + 1, each, each[:-1], zeros, zeros + CEILING, zeros)
    move(
        routes.pool,
        routes.weights,
        rates,
        tolls,
        Setting(spread, 1e-7, 0.0, 5.0, 0.0, 300, 0),
        np.array([seed]),
    )
    reached = routes.revenue(tolls, spread)
    for arc in range(ARCS):
        for toll in np.linspace(0, CEILING, 41):
            assert routes.revenue(np.where(routes.arcs == arc, toll, tolls), spread) < reached * 1.002


@pytest.mark.parametrize("iterations", [1, 25, 61, 700])
def test_the_search_runs_as_many_sweeps_as_it_was_given(iterations, monkeypatch):
    annealers, anneal = set(), Annealer.anneal
    monkeypatch.setattr(
        Annealer, "anneal", lambda self, *plan, **how: annealers.add(self) or anneal(self, *plan, **how)
    )
    maxtoll.solve(hard(), "search", iterations=iterations)
    assert [annealer.sweeps for annealer in annealers] == [iterations]
