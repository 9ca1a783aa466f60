"""Seeded instances with congestion and every rule, and their equilibria by SciPy's convex solver."""

import math
import random
from decimal import Decimal
from itertools import product

import numpy as np
from scipy.optimize import minimize

from maxtoll import Arc, Instance, Network
from tests.support import oracle
from tests.support.mixed import Case, mixed_case, ranges_of


def express_lane(**lane):
    """With x of the 100 in the lane, it takes 10 + x / 10, and the other road 15 + (100 - x) * 0.15.

    So a toll T brings x = 80 - 4 T. The best toll is 10, which earns 400.
    """
    arcs = [
        Arc("s", "t", 10, True, capacity=100, bpr_alpha=1, bpr_beta=1)._replace(**lane),
        Arc("s", "t", 15, capacity=100, bpr_alpha=1, bpr_beta=1),
    ]
    return Instance(Network.from_arcs(arcs), [("s", "t", 100)], "express lane")


def congested_case(seed):
    """A mixed case without its dummy link. Every toll arc's time rises, so its traffic is unique."""
    case, draw = mixed_case(seed, 1 + seed % 2), random.Random(-seed - 1)
    everyone = float(sum(demand for _, _, demand, _ in case.trips))

    def with_curve(arc):
        cost = min(arc.cost, 9) + Decimal("0.5") * arc.toll
        if not arc.toll and draw.random() < 0.25:
            return arc._replace(cost=cost * draw.randint(0, 1))
        curve = everyone * draw.uniform(0.3, 1), draw.choice([0.15, 1, 2]), draw.choice([0.5, 1, 2.5, 4, 4])
        return arc._replace(cost=cost, **dict(zip(("capacity", "bpr_alpha", "bpr_beta"), curve, strict=True)))

    return case._replace(arcs=list(map(with_curve, case.arcs)))


def equilibrium_of(case: Case, tolls):
    """Each arc's traffic, the revenue, and Beckmann's objective with the tolls.

    Other toll arcs are closed.
    """
    closed = {number for number, arc in enumerate(case.arcs) if arc.toll and number not in tolls}
    paths = [
        (trip, path)
        for trip, (origin, destination, *_) in enumerate(case.trips)
        for path in oracle.simple_paths([arc[:3] for arc in case.arcs], origin, destination)
        if closed.isdisjoint(path)
    ]
    demand, value = np.array([case.trips[trip][2:] for trip, _ in paths], float).T
    uses = np.array([[arc in path for _, path in paths] for arc in range(len(case.arcs))]) * demand
    owns = np.array([[trip == owner for owner, _ in paths] for trip in range(len(case.trips))], float)
    cost, capacity, alpha, beta = np.array(
        [(arc.cost, arc.capacity or math.inf, arc.bpr_alpha, arc.bpr_beta) for arc in case.arcs], float
    ).T
    paid, scale = np.array([float(tolls.get(arc, 0)) for arc in range(len(cost))]) @ uses, demand.max()

    def objective(shares):
        traffic = np.maximum(uses @ shares, 0)
        delay = cost * alpha * (traffic / capacity) ** beta
        beckmann = traffic @ (cost + delay / (beta + 1))
        return (beckmann + paid / value @ shares) / scale, ((cost + delay) @ uses + paid / value) / scale

    best = minimize(
        objective, 1 / (owns.sum(axis=1) @ owns), jac=True, method="SLSQP", bounds=[(0, 1)] * len(paths),
        constraints={"type": "eq", "fun": lambda shares: owns @ shares - 1, "jac": lambda _: owns},
        options={"ftol": 1e-15, "maxiter": 500},
    )  # fmt: skip
    return uses @ best.x, paid @ best.x, best.fun * scale


def grid_of_tolls(case, highest, count):
    """About `count` allowed price lists, with tolls up to the `highest`."""
    ranges, axes = ranges_of(case), []
    for weights, low, high in ranges:
        top = max(low, highest / (max(weights.values()) or 1)) if high is None else high
        values = np.linspace(float(low), float(top), round(count ** (1 / len(ranges))))
        axes.append(
            set(np.floor(values / float(case.step) + 1e-9) * float(case.step) if case.step else values)
        )
    for rates in product(*axes):
        yield {
            arc: float(weight) * rate
            for (weights, *_), rate in zip(ranges, rates, strict=True)
            for arc, weight in weights.items()
        }
