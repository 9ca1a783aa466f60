"""Brute force in fractions, straight from the problem's definition. It imports nothing from maxtoll.

An arc is (tail, head, cost, tolled, cap or None).
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from math import lcm
from operator import mul, sub


def _exact(number):
    return int(number) if number == int(number) else Fraction(number)


def exact(arcs):
    return [(u, v, _exact(c), toll, None if cap is None else _exact(cap)) for u, v, c, toll, cap in arcs]


def simple_paths(arcs, origin, destination, zones=(), visited=frozenset()):
    if origin == destination:
        yield ()
    elif not (visited and origin in zones):
        visited |= {origin}
        for arc, (tail, head, *_) in enumerate(arcs):
            if tail == origin and head not in visited:
                for rest in simple_paths(arcs, head, destination, zones, visited):
                    yield (arc, *rest)


def length(arcs, path):
    return sum(arcs[arc][2] for arc in path)


def lp_bound(arcs, origin, destination, zones=()):
    """The bound, or the word for why there is none."""
    paths = list(simple_paths(arcs, origin, destination, zones))
    ceilings = [
        length(arcs, path) + sum(arcs[arc][4] or 0 for arc in path)
        for path in paths
        if all(not arcs[arc][3] or arcs[arc][4] is not None for arc in path)
    ]
    if not ceilings:
        return "unbounded" if paths else "unreachable"
    return min(ceilings) - min(length(arcs, path) for path in paths)


def path_revenue(arcs, path, origin, destination, zones=(), subsidies=False):
    """The most that a path can earn while it stays shortest, or None. Tolls are differences of potentials."""
    limits = []
    for arc, (tail, head, cost, tolled, cap) in enumerate(arcs):
        if (tail in zones and tail != origin) or (head in zones and head != destination):
            continue
        if not tolled or cap is not None:
            limits.append((tail, head, cost + (cap or 0)))
        if arc in path and not (tolled and subsidies):
            limits.append((head, tail, -cost))
    far = 3 * sum(arc[2] + (arc[4] or 0) for arc in arcs) + 1
    potential = {node: far for arc in arcs for node in arc[:2]} | {origin: 0}
    for _ in range(len(potential) + 1):
        before = dict(potential)
        for tail, head, limit in limits:
            potential[head] = min(potential[head], potential[tail] + limit)
        if potential[origin] < 0:
            break
        if potential == before:
            return potential[destination] - length(arcs, path)
    return None


def optimum(arcs, origin, destination, zones=(), subsidies=False):
    paths = simple_paths(arcs, origin, destination, zones)
    revenues = (path_revenue(arcs, path, origin, destination, zones, subsidies) for path in paths)
    return max(revenue for revenue in revenues if revenue is not None)


def revenue_under(arcs, commodities, tolls):
    """What travellers pay on their cheapest paths, ties going to the toll setter."""
    price = {arc: cap if tolled else 0 for arc, (*_, tolled, cap) in enumerate(arcs)} | tolls
    total = 0
    for origin, destination, demand in commodities:
        paths = [p for p in simple_paths(arcs, origin, destination) if all(price[a] is not None for a in p)]
        paid = [sum(Fraction(price[arc]) for arc in path) for path in paths]
        options = [(length(arcs, path) + toll, -toll) for path, toll in zip(paths, paid, strict=True)]
        total -= Fraction(demand) * min(options, default=(0, 0))[1]
    return total


def _menus(arcs, commodities):
    """For each commodity, the least cost of a route for each set of toll arcs that it can take."""
    tolled, menus = [arc for arc in range(len(arcs)) if arcs[arc][3]], []
    for origin, destination, _ in commodities:
        cheapest = {}
        for path in simple_paths(arcs, origin, destination):
            uses = tuple(int(arc in path) for arc in tolled)
            cheapest[uses] = min(length(arcs, path), cheapest.get(uses, length(arcs, path)))
        menus.append(cheapest)
    return tolled, menus


def _determinant(rows):
    if not rows:
        return 1
    minors = (_determinant([row[:at] + row[at + 1 :] for row in rows[1:]]) for at in range(len(rows)))
    return sum((-1) ** at * rows[0][at] * minor for at, minor in enumerate(minors))


@cache
def _inverse(rows):
    """Cramer's rule: a whole matrix, and the positive number to divide it by, or 0 if there is none."""
    size, divisor = len(rows), _determinant(rows)

    def cofactor(i, j):
        return (-1) ** (i + j) * _determinant([row[:j] + row[j + 1 :] for row in rows[:i] + rows[i + 1 :]])

    sign = 1 if divisor > 0 else -1
    return [[sign * cofactor(i, j) for i in range(size)] for j in range(size if divisor else 0)], abs(divisor)


def shared_optimum(arcs, commodities):
    """Revenue is linear between the planes on which two routes tie, so it peaks where some of them meet."""
    unit = lcm(*(Fraction(amount).denominator for arc in arcs for amount in (arc[2], arc[4] or 0)))
    arcs = [(u, v, int(c * unit), toll, cap and int(cap * unit)) for u, v, c, toll, cap in arcs]
    tolled, menus = _menus(arcs, commodities)
    caps, planes = [arcs[arc][4] for arc in tolled], defaultdict(set)
    for at, cap in enumerate(caps):
        planes[tuple(int(at == each) for each in range(len(caps)))] |= {0, cap or 0}
    for menu in menus:
        for (first, cost), (second, other) in combinations(sorted(menu.items(), reverse=True), 2):
            planes[tuple(map(sub, first, second))].add(other - cost)
    best, demands = Fraction(0), [Fraction(demand) for *_, demand in commodities]
    for normals in combinations(sorted(planes), len(tolled)):
        inverse, divisor = _inverse(normals)
        for levels in product(*map(planes.get, normals)) if divisor else ():
            tolls = [sum(map(mul, row, levels)) for row in inverse]
            if all(
                toll >= 0 and (cap is None or toll <= cap * divisor)
                for toll, cap in zip(tolls, caps, strict=True)
            ):
                paid = [
                    -min(
                        (cost * divisor + (toll := sum(map(mul, uses, tolls))), -toll)
                        for uses, cost in menu.items()
                    )[1]
                    for menu in menus
                ]
                best = max(best, sum(map(mul, demands, paid)) / divisor)
    return best / unit
