"""Seeded instances that mix every rule with awkward numbers, and their exact optima.

The oracle works in fractions, from the definitions in docs/model.md. It uses nothing of maxtoll's but its
types.
"""

import math
import random
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from operator import mul, sub
from typing import NamedTuple

from scipy.optimize import linprog

import maxtoll
from maxtoll import Arc, InputError, Instance, Network
from tests.support import oracle

INFEASIBLE = -1


class Case(NamedTuple):
    arcs: list
    trips: list
    step: Decimal | None
    ties: str

    @property
    def instance(self):
        return Instance(Network.from_arcs(self.arcs), self.trips)

    @property
    def has_limits(self):
        return any(arc.max_traffic is not None for arc in self.arcs)

    @property
    def options(self):
        return {"toll_step": self.step and float(self.step), "ties": self.ties}


def mixed_case(seed, rates=None):
    """Up to five toll arcs on up to three rates, beside a toll-free ring."""
    draw = random.Random(seed)
    nodes, rates, digits = draw.randint(3, 5), rates or draw.randint(1, 3), draw.randrange(6)

    def maybe(chance, *values):
        return Decimal(str(draw.choice(values))) if draw.random() < chance else None

    def cost(low, high):
        """Whole, in tenths, a float's idea of tenths, a quotient, or a hair off a round number."""
        tenths = draw.randint(10 * low, 10 * high)
        hair = Decimal(draw.choice([0, 1, -1 if tenths else 1])).scaleb(-draw.randint(15, 26))
        forms = (
            tenths // 10,
            tenths // 10,
            tenths / 10,
            tenths * 0.1,
            tenths / 7 / 1.5,
            Decimal(tenths // 5 + 1) / 2 + hair,
        )
        return Decimal(str(forms[digits]))

    arcs = [Arc(node, (node + 1) % nodes, cost(2, 7)) for node in range(nodes)]
    arcs += [Arc(*draw.sample(range(nodes), 2), cost(1, 7)) for _ in range(draw.randint(0, 2))]
    rule = draw.choice([0, 0.2, 0.5, 0.8])
    for rate in range(rates):
        members = draw.choice([1, 1, 2, 3] if rates < 3 else [1, 1, 1, 2]) if rule else 1
        group = f"g{rate}" if members > 1 or draw.random() < rule / 2 else None
        for _ in range(members):
            weight = maybe(rule, 2, 3, 0.5, 1.5, 0.7, 1 / 3, 0.001, 0)
            limits = maybe(rule / 2 + 0.05, 2, 2, 3.5, 6, 20 / 3), maybe(rule / 2, 0.5, 1, 2, 2)
            ends = draw.sample(range(nodes), 2)
            arcs.append(Arc(*ends, cost(0, 2), True, *limits, group, 1 if weight is None else weight))
    values = draw.choice([[1], [1], [2], [1, "0.5", 2], ["0.15", "0.3"], [str(1 / 3), 1]])
    pairs = [arc[:2] for arc in arcs if arc.toll] + [draw.sample(range(nodes), 2) for _ in range(4)]
    demands = [Decimal(str(each)) for each in (1, 3, 8, 40, 0.25, 1 / 3)]
    trips = [
        (*draw.choice(pairs), draw.choice(demands), Decimal(draw.choice(values)))
        for _ in range(draw.randint(1, 7))
    ]
    step = maybe(0.5, *([0.01, 0.05, 0.1, 0.5, 1], [0.1, 0.25, 0.5, 1], [0.5, 1, 1.5])[rates - 1])
    step = None if rates > 1 and any(0 < arc.toll_weight < 0.1 for arc in arcs) else step
    if draw.random() < 0.4:
        dummy = 10 ** draw.randint(10, 15)
        # It may be a trip's only toll-free way, where the oracle has no steps to count.
        if (not step or rates == 1) and draw.random() < 0.3:
            arcs[0] = Arc(0, 1, dummy)
        else:
            arcs.append(Arc(*draw.sample(range(nodes + 1), 2), dummy))
    return Case(arcs, trips, step, draw.choice(["for", "against"]) if step else "for")


def limited_case(seed):
    """The same, with a limit on the traffic of most toll arcs."""
    case, draw = mixed_case(seed), random.Random(-seed - 1)
    demands = [demand for _, _, demand, _ in case.trips]

    def limit():
        some = sum(draw.sample(demands, draw.randint(1, len(demands))))
        return some * Decimal(draw.choice(["0", "0.1", "0.25", "0.5", "0.5", "0.9", "1"]))

    first = next(arc for arc in case.arcs if arc.toll)
    arcs = [
        arc._replace(max_traffic=limit()) if arc is first or (arc.toll and draw.random() < 0.7) else arc
        for arc in case.arcs
    ]
    return case._replace(arcs=arcs, ties="for")


def ranges_of(case):
    """Each rate's arcs with their weights, its floor, and its cap or None.

    None if the rules allow nothing.
    """
    members, ranges, step = {}, [], case.step and Fraction(case.step)
    for number, arc in enumerate(case.arcs):
        if arc.toll:
            members.setdefault(arc.toll_group or number, {})[number] = Fraction(arc.toll_weight)
    for weights in members.values():
        own = [(case.arcs[number], weight) for number, weight in weights.items()]
        if any(arc.min_toll and not weight for arc, weight in own):
            return None
        low = max(Fraction(arc.min_toll or 0) / (weight or 1) for arc, weight in own)
        caps = [Fraction(arc.max_toll) / weight for arc, weight in own if weight and arc.max_toll is not None]
        high = min(caps, default=None if any(weights.values()) else Fraction(0))
        if step:
            low, high = math.ceil(low / step) * step, high and high // step * step
        # A rate that is fixed must give tolls that can be written down.
        is_unwritable = low == high and any(
            10**99 % (low * weight).denominator for weight in weights.values()
        )
        if is_unwritable or (high is not None and low > high):
            return None
        ranges.append((weights, low, high))
    return ranges


def _routes(case, weights):
    """For each trip: its demand, and the least cost of a route for each way of weighing the rates."""
    arcs, found = [(*arc[:2], Fraction(arc.cost)) for arc in case.arcs], []
    for origin, destination, demand, value in case.trips:
        least = {}
        for path in oracle.simple_paths(arcs, origin, destination):
            uses = tuple(sum(own.get(arc, 0) for arc in path) for own in weights)
            cost = Fraction(value) * oracle.length(arcs, path)
            least[uses] = min(cost, least.get(uses, cost))
        found.append((Fraction(demand), least))
    return found


def _revenue(routes, rates, ties):
    sign, revenue = 1 if ties == "against" else -1, 0
    for demand, least in routes:
        options = ((cost + (paid := sum(map(mul, uses, rates))), sign * paid) for uses, cost in least.items())
        revenue += demand * sign * min(options)[1]
    return revenue


def _divided_revenue(case, tolls):
    """The most that travellers on cheapest routes can pay within the limits, by SciPy's LP, or INFEASIBLE."""
    arcs, columns = [(*arc[:2], Fraction(arc.cost)) for arc in case.arcs], []
    for trip, (origin, destination, _, value) in enumerate(case.trips):
        paid = {
            tuple(path): sum(Fraction(tolls.get(arc, 0)) for arc in path)
            for path in oracle.simple_paths(arcs, origin, destination)
        }
        costs = {path: Fraction(value) * oracle.length(arcs, path) + paid[path] for path in paid}
        columns += [(trip, path, paid[path]) for path in paid if costs[path] == min(costs.values())]
    limits = {
        number: float(arc.max_traffic) for number, arc in enumerate(case.arcs) if arc.max_traffic is not None
    }
    highest = max(paid for *_, paid in columns) or 1
    best = linprog(
        [-float(paid / highest) for *_, paid in columns],
        [[arc in path for _, path, _ in columns] for arc in limits],
        list(limits.values()),
        [[trip == owner for owner, *_ in columns] for trip in range(len(case.trips))],
        [float(demand) for _, _, demand, _ in case.trips],
    )
    return (
        sum(Fraction(flow) * paid for flow, (*_, paid) in zip(best.x, columns, strict=True))
        if best.success
        else INFEASIBLE
    )


def revenue_under(case, tolls):
    """`tolls` has every toll arc."""
    if case.has_limits:
        return _divided_revenue(case, tolls)
    return _revenue(
        _routes(case, [{arc: 1} for arc in tolls]), list(map(Fraction, tolls.values())), case.ties
    )


def _vertices(planes, count):
    """Where `count` of the planes meet, by elimination."""
    for chosen in combinations(planes, count):
        rows = [[*normal, level] for normal, level in chosen]
        for column in range(count):
            pivot = next((row for row in rows[column:] if row[column]), None)
            if pivot is None:
                break
            rows.remove(pivot)
            pivot = [Fraction(each) / pivot[column] for each in pivot]
            rows = [[mine - row[column] * its for mine, its in zip(row, pivot, strict=True)] for row in rows]
            rows.insert(column, pivot)
        else:
            yield tuple(row[-1] for row in rows)


def optimum_of(case):
    """The most that allowed rates can earn, or None if none are allowed.

    Revenue is linear between the planes on which two routes tie, so it peaks where some of them meet. On a
    step, all the rates but the last are counted through, and the last is tried on the steps around each tie.
    """
    if (ranges := ranges_of(case)) is None:
        return None
    routes, count = _routes(case, [weights for weights, *_ in ranges]), len(ranges)
    pairs = (pair for _, least in routes for pair in combinations(sorted(least.items()), 2))
    planes = {(tuple(map(sub, first, second)), other - cost) for (first, cost), (second, other) in pairs}
    tops = []
    for at, (_, low, high) in enumerate(ranges):
        savings = (
            (least[(0,) * count] - cost) / uses[at]
            for _, least in routes
            for uses, cost in least.items()
            if uses[at]
        )
        closing = max([low, *savings]) + Fraction(case.step or 1)
        tops.append(closing if high is None else min(high, closing))
        planes |= {(tuple(int(each == at) for each in range(count)), level) for level in (low, tops[-1])}
    if case.step:
        step, points = Fraction(case.step), set()
        counted = [
            range(int(low / step), int(top / step) + 1) for (_, low, _), top in zip(ranges, tops, strict=True)
        ]
        for others in product(*([each * step for each in own] for own in counted[:-1])):
            ties = {
                (level - sum(map(mul, normal, others))) / normal[-1] // step
                for normal, level in planes
                if normal[-1]
            }
            points |= {(*others, each * step) for tie in ties for each in (tie - 1, tie)}
    else:
        points = set(_vertices(planes, count))
    allowed = (
        p for p in points if all(low <= x <= top for x, (_, low, _), top in zip(p, ranges, tops, strict=True))
    )
    ranked, best = (
        sorted(((_revenue(routes, point, case.ties), point) for point in allowed), reverse=True),
        INFEASIBLE,
    )
    if not case.has_limits:
        return ranked[0][0]
    for unlimited, point in ranked:
        if unlimited > best:
            tolls = {
                arc: weight * rate
                for (weights, *_), rate in zip(ranges, point, strict=True)
                for arc, weight in weights.items()
            }
            best = max(best, _divided_revenue(case, tolls))
    return best


@cache
def solved_case(seed, rates=None, *, limited=False):
    return (case := limited_case(seed) if limited else mixed_case(seed, rates)), optimum_of(case)


def verdict(case, optimum, solve):
    """What `solve(instance, **options)` gives, or None if it refuses, and what is untrue in that."""
    try:
        result = solve(case.instance, **case.options)
    except InputError as error:
        return None, None if optimum is None else f"it refuses: {error}"
    if optimum is None:
        return result, "it answers, though the rules allow no tolls"
    if result.outcome == "infeasible" or optimum == INFEASIBLE:
        is_true = result.revenue is None and optimum == INFEASIBLE
        return result, None if is_true else f"it is {result.outcome}, and the optimum is {float(optimum)}"
    if result.outcome == "unsolved":
        return result, None
    # Under limits, the oracle's LP and the solver's shares are each rounded.
    prices, slack = result.prices(), Fraction("3e-6") * case.has_limits * optimum
    evaluation = maxtoll.evaluate(case.instance, prices, **case.options)
    claims = {
        "its bound is below the optimum": Fraction(result.upper_bound) < optimum - slack / 10**6,
        "its revenue is above the optimum": result.revenue > optimum + slack / 10**6,
        "it is called optimal": result.proof
        and Fraction(result.revenue) * (1 + _allowed_gap(case)) < optimum,
        "its prices earn otherwise": abs(revenue_under(case, prices) - Fraction(result.revenue)) > slack,
        "evaluate disagrees": evaluation.over_limit
        or abs(Fraction(evaluation.revenue) - Fraction(result.revenue)) > slack,
    }
    figures = f"revenue {result.revenue}, bound {result.upper_bound}, optimum {float(optimum)}"
    return result, next((f"{claim}: {figures}" for claim, holds in claims.items() if holds), None)


def _allowed_gap(case):
    return Fraction("1e-4" if len(case.trips) > 1 else "2e-6")
