"""Moving one rate at a time and routing the travellers afresh, for tariffs with few rates."""

import numpy as np

from maxtoll.model.numbers import Floats
from maxtoll.runtime.budget import Budget
from maxtoll.search.view import View

# A scan tries this many values of each rate.
SCANNED_VALUES = 12
# A polish moves each rate by these shares of its size, for at most this many rounds with each.
POLISHING_SHARES, MOST_ROUNDS = 0.08 / 4.0 ** np.arange(8), 8


def scanned(view: View, start: Floats, random: np.random.Generator, budget: Budget) -> Floats:
    """Try each rate across its whole range, more densely at the low end.

    The ascent sees only the nearest peak.
    """
    values, (floor, ceiling) = view.allowed(start), view.rates[-3:-1]
    for rate in random.permutation(len(values)) if not budget.spent() else ():
        rows, shares = (
            np.tile(values, (SCANNED_VALUES + 1, 1)),
            (np.arange(SCANNED_VALUES) + random.random()) / SCANNED_VALUES,
        )
        rows[1:, rate] = floor[rate] + (ceiling[rate] - floor[rate]) * shares**2
        revenues, overloads = view.assess(rows := view.allowed(rows))
        values = rows[np.lexsort((-revenues, overloads.sum(axis=1)))[0]]
    return values


def polished(view: View, start: Floats, budget: Budget) -> Floats:
    """Move by ever smaller amounts. That finds a peak at a kink, and the best steps near it."""
    values, best = view.fitted(view.allowed(start), 0.0, budget)
    sizes, moves = view.sizes(values), np.vstack([np.eye(len(values)), -np.eye(len(values))])
    for share in POLISHING_SHARES:
        for _ in range(MOST_ROUNDS):
            before = best
            for move in moves * np.maximum(share * sizes, view.rates.step):
                if budget.spent():
                    return values
                (revenue,), (overloads,) = view.assess((moved := view.allowed(values + move))[None])
                if revenue > best * (1 + 1e-8) and not overloads.any():
                    values, best = moved, revenue
            if best == before:
                break
        if (share * sizes <= view.rates.step).all():
            break
    return values
