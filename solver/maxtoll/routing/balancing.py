"""Moving flow among each trip's known routes until they cost the same, by Newton steps.

This is the gradient projection of Jayakrishnan and others. Times are updated after every step. Only the trips
with several routes take part, and only the arcs on which their routes differ.
"""

from typing import NamedTuple

import numpy as np

from maxtoll.model.numbers import Floats, FloatTable, Ids, Ints
from maxtoll.routing.route_flows import RouteFlows
from maxtoll.runtime.kernels import inlined, kernel, subroutine

# Below this load, a time is taken to rise in a straight line, since a power under 1 has no slope at 0.
LEAST_LOAD = 1e-30
# A Newton step that overshoots is halved, at most this many times.
MOST_HALVINGS = 40


class Curves(NamedTuple):
    """An arc's time is `free + rise * (traffic * per_capacity) ** power`."""

    free: Floats
    rise: Floats
    per_capacity: Floats
    power: Floats

    def delays(self, traffic: Floats) -> Floats:
        return np.asarray(self.rise * (traffic * self.per_capacity) ** self.power)

    def beckmann(self, traffic: Floats) -> float:
        """Beckmann's objective: the sum of the arcs' times, each integrated up to its traffic."""
        return float(np.sum(traffic * (self.free + self.delays(traffic) / (self.power + 1))))


@inlined
def _time_and_slope(
    traffic: float, free: float, rise: float, per_capacity: float, power: float
) -> tuple[float, float]:
    load = max(traffic, 0.0) * per_capacity
    steepness = rise * (load * load * load if power == 4 else max(load, LEAST_LOAD) ** (power - 1))
    return free + steepness * load, steepness * power * per_capacity


@subroutine
def _choices(flows: RouteFlows, kind: Ints, tolls: FloatTable) -> tuple[Ints, Ints, Ids, Ints, Floats]:
    """The first three fields of the flows for the trips with several routes, less the arcs common to them
    all.

    Then come each of those routes' position in `flows`, and its tolls.
    """
    (first, start, arcs, _), users = flows, np.zeros(tolls.shape[1], np.int64)
    own_first, own_start = np.zeros(len(first), np.int64), np.zeros(len(start), np.int64)
    own_arcs, position, paid = (
        np.empty(len(arcs), np.int32),
        np.empty(len(start), np.int64),
        np.zeros(len(start)),
    )
    trips = routes = size = 0
    for trip in range(len(kind)):
        low, high = first[trip], first[trip + 1]
        if high - low > 1:
            for entry in range(start[low], start[high]):
                users[np.uint32(arcs[entry])] += 1
            for route in range(low, high):
                for entry in range(start[route], start[route + 1]):
                    if users[np.uint32(arcs[entry])] < high - low:
                        own_arcs[size], size = arcs[entry], size + 1
                        paid[routes] += tolls[kind[trip], arcs[entry]]
                position[routes], own_start[routes + 1], routes = route, size, routes + 1
            for entry in range(start[low], start[high]):
                users[np.uint32(arcs[entry])] = 0
            own_first[trips + 1], trips = routes, trips + 1
    return own_first[: trips + 1], own_start, own_arcs, position, paid


@kernel
def balance(
    curves: Curves,
    tolls: FloatTable,
    kind: Ints,
    flows: RouteFlows,
    traffic: Floats,
    passes: int,
    enough: float,
) -> None:
    """Make up to these `passes` over the trips, until they pay no more than `enough` above their cheapest
    routes.

    `tolls` are in units of time, by class. The flows and the traffic are changed in place.
    """
    (free, rise, per_capacity, power), flow = curves, flows.flow
    first, start, arcs, position, paid = _choices(flows, kind, tolls)
    time, slope = np.empty(len(free)), np.empty(len(free))
    for each in range(len(free)):
        time[each], slope[each] = _time_and_slope(
            traffic[each], free[each], rise[each], per_capacity[each], power[each]
        )
    # In a step, an arc's side is 1 if it loses the flow, and -1 if it gains it.
    side, changing = np.zeros(len(free)), np.empty(2 * len(free), np.uint32)
    negligible = 0.1 * enough / len(first)
    for _ in range(passes):
        excess = 0.0
        for trip in range(len(first) - 1):
            best, least, spent, carried = first[trip], np.inf, 0.0, 0.0
            for route in range(first[trip], first[trip + 1]):
                cost = paid[route]
                for entry in range(np.uint64(start[route]), np.uint64(start[route + 1])):
                    cost += time[np.uint32(arcs[entry])]
                if cost < least:
                    best, least = route, cost
                spent, carried = spent + flow[position[route]] * cost, carried + flow[position[route]]
            excess += spent - carried * least
            if spent - carried * least <= negligible:
                continue
            for route in range(first[trip], first[trip + 1]):
                movable = flow[position[route]]
                if route == best or movable == 0:
                    continue
                for entry in range(np.uint64(start[route]), np.uint64(start[route + 1])):
                    side[np.uint32(arcs[entry])] += 1
                for entry in range(np.uint64(start[best]), np.uint64(start[best + 1])):
                    side[np.uint32(arcs[entry])] -= 1
                lead, steepness, count = paid[route] - paid[best], 0.0, 0
                for one in (route, best):
                    for entry in range(np.uint64(start[one]), np.uint64(start[one + 1])):
                        arc = np.uint32(arcs[entry])
                        lead, steepness = (
                            lead + side[arc] * time[arc],
                            steepness + abs(side[arc]) * slope[arc],
                        )
                        changing[count], count = arc, count + (side[arc] != 0)
                moved, wanted = 0.0, lead / steepness if 0 < lead < steepness * movable else movable
                for _ in range(MOST_HALVINGS if lead > 0 else 0):
                    left = paid[route] - paid[best]
                    for at in range(count):
                        arc = changing[at]
                        traffic[arc] -= side[arc] * (wanted - moved)
                        time[arc], slope[arc] = _time_and_slope(
                            traffic[arc], free[arc], rise[arc], per_capacity[arc], power[arc]
                        )
                        left += side[arc] * time[arc]
                    moved, wanted = wanted, wanted / 2
                    if left >= -0.9 * lead:
                        break
                flow[position[route]] -= moved
                flow[position[best]] += moved
                for at in range(count):
                    side[changing[at]] = 0
        if excess <= enough:
            return
