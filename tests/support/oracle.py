"""Brute force in fractions, straight from the problem's definition. It imports nothing from maxtoll.

An arc is (tail, head, cost, tolled, cap or None).
"""

from fractions import Fraction
from itertools import product

from scipy.optimize import linprog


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


def shared_optimum(arcs, commodities):
    """The best over every combination of routes of the LP that keeps those routes shortest."""
    tolled = [arc for arc in range(len(arcs)) if arcs[arc][3]]
    menus = []
    for origin, destination, _ in commodities:
        cheapest = {}
        for path in simple_paths(arcs, origin, destination):
            uses = tuple(int(arc in path) for arc in tolled)
            cheapest[uses] = min(length(arcs, path), cheapest.get(uses, length(arcs, path)))
        menus.append(list(cheapest.items()))
    bounds, best = [(0, arcs[arc][4] and float(arcs[arc][4])) for arc in tolled], 0.0
    for chosen in product(*menus):
        gain, rows, limits = [0.0] * len(tolled), [], []
        for (uses, cost), menu, (*_, demand) in zip(chosen, menus, commodities, strict=True):
            gain = [each - float(demand) * used for each, used in zip(gain, uses, strict=True)]
            rows += [[a - b for a, b in zip(uses, other, strict=True)] for other, _ in menu]
            limits += [float(other - cost) for _, other in menu]
        hopeless = any(limit < 0 and min(row) >= 0 for row, limit in zip(rows, limits, strict=True))
        if any(gain) and not hopeless and (lp := linprog(gain, rows, limits, bounds=bounds)).status == 0:
            best = max(best, -lp.fun)
    return best
