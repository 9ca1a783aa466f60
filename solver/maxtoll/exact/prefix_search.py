"""The optimum of one trip, by depth-first search over sequences of toll arcs.

A prefix is dropped if its bound cannot beat the floor, or if an earlier prefix with the same last arc
has margins at least as large at every place ahead. That dominance is what tames the tight family and
the 3-SAT reduction, where bounds alone are weak.
"""

from typing import NamedTuple

import numpy as np

from maxtoll.approximation.max_rev import max_rev
from maxtoll.approximation.trip_graph import trip_graph_of
from maxtoll.exact.paths.corridor import DEAD, Corridor, corridor_of, empty_stack, extend, path_of
from maxtoll.methods.method import Prover, Steps
from maxtoll.model.numbers import EXACT, INFINITE, Ids, IdTable, IntCube, Ints, IntTable, times
from maxtoll.pricing.rounding import path_made_exact
from maxtoll.runtime.kernels import inlined, kernel, subroutine, widened

# A full memo takes no more prefixes, which only slows the search.
MEMO_BYTES = 256 * 2**20
# How many earlier prefixes one prefix is compared with. Those that have dominated come first, so later
# ones seldom repay the time.
COMPARISONS = 600
# Margins that are computed or compared between two looks at the clock: a few milliseconds' worth.
WORK_PER_SLICE = 2_000_000
NONE = -1
# The entries of `_Stack.counters`, which the kernels change in place.
DEPTH, FLOOR, BEST, BEST_LENGTH, STORED = range(5)


class _Stack(NamedTuple):
    """At depth d, the prefix is `route[1:d + 1]`, and the first `untried[d]` of its `children` are left."""

    margins: IntCube
    route: Ids
    children: IdTable
    untried: Ids
    best_route: Ids
    counters: Ints


class _Memo(NamedTuple):
    """For each last arc, a linked list of the margins that have been explored."""

    newest: Ids
    older: Ids
    margins: IntCube


class PrefixSearch(Prover):
    """It ignores the rules and subsidies.

    With a rule its bound still holds, and with subsidies its tolls do.
    """

    name = "prefix search"

    def applies(self) -> bool:
        return len(self.market.payers) == 1

    def is_quick(self) -> bool:
        return True

    def runs_alongside(self) -> bool:
        return True

    def steps(self) -> Steps:
        market, demand = self.market, self.market.payers.demands[0]
        graph, trip = market.located(market.payers, 0)
        grain = times(demand, graph.amount(graph.grain))

        def known() -> int:
            """The optimum is a multiple of the grain, so a revenue can be rounded down to one."""
            return int(EXACT.divide_int(self.incumbent.revenue, grain)) * graph.grain

        if (corridor := corridor_of(graph, trip, floor := known(), self.work.budget.share(0.5))) is None:
            return
        search, bound = _Search(corridor, floor, max(floor, trip.lp_bound), graph.grain), INFINITE
        while bound > search.revenue:
            search.raise_floor(known())
            if toll_arcs := search.advance():
                path = path_of(graph, trip, toll_arcs)
                tolls = max_rev(trip_graph_of(graph, trip), path).tolls.tolist()
                units = dict(zip(path[graph.tolled[path]].tolist(), tolls, strict=True))
                self.offer(
                    path_made_exact(market, graph, path, units, float(demand * graph.amount(sum(tolls))))
                )
            if bound > (bound := search.bound) and not self.work.options.subsidies:
                # Rounded costs can move each of MaxRev's constraints by the graph's error.
                most = graph.amount(bound + graph.error * (len(corridor.arcs) + 2))
                self.bound_exactly(times(demand, most), attainable=not (graph.error or market.tariff.binds))
            yield


class _Search:
    """`revenue` is reached, and `bound` is proved, both in units.

    It makes a few passes, each looking only for routes above a floor, from just under the bound down
    to the best revenue known. High floors prune hard, and a pass that finds nothing lowers the bound.
    """

    def __init__(self, corridor: Corridor, revenue: int, bound: int, grain: int) -> None:
        self.corridor, self.revenue, self.bound = corridor, revenue, bound
        gap = (bound - revenue) // grain
        self._floors = [bound - grain * steps for steps in sorted({1, -(-gap // 4), gap}) if steps]
        places = len(corridor.arcs) + 1
        self._most = MEMO_BYTES // (16 * places)
        self._stack = _Stack(
            empty_stack(corridor),
            np.full(places + 1, places - 1, np.int32),
            np.empty((places + 1, places), np.int32),
            np.empty(places + 1, np.int32),
            np.empty(places, np.int32),
            np.array([NONE, 0, revenue, 0, 0]),
        )
        self._memo = self._empty_memo(min(self._most, 32))
        self._gain: Ints | None = None

    def advance(self) -> list[int]:
        """Do a slice of work, and return the toll arcs of any better route that it has found."""
        counters, before = self._stack.counters, self.revenue
        if self.revenue >= self.bound:
            self.bound = self.revenue
            return []
        if self._gain is None:
            counters[FLOOR], counters[STORED] = max(self._floors.pop(0), self.revenue), 0
            self._memo.newest[:] = NONE
            self._gain = _begin(self.corridor, self._stack)
        room = len(self._memo.older)
        if counters[STORED] == room < self._most:
            self._grow_memo(min(self._most, 8 * room))
        _advance(self.corridor, self._gain, self._stack, self._memo, room < self._most)
        if counters[DEPTH] == NONE:
            self.bound, self._gain = int(counters[FLOOR]), None
        self.revenue, route = int(counters[BEST]), self._stack.best_route[: counters[BEST_LENGTH]]
        return self.corridor.arcs[route].tolist() if self.revenue > before else []

    def raise_floor(self, revenue: int) -> None:
        """Take note of a revenue that was reached by other means."""
        if revenue > self.revenue:
            self.revenue, counters = revenue, self._stack.counters
            counters[BEST], counters[FLOOR] = revenue, max(revenue, counters[FLOOR])

    def _empty_memo(self, room: int) -> _Memo:
        places = len(self.corridor.arcs) + 1
        return _Memo(
            np.full(places, NONE, np.int32),
            np.empty(room, np.int32),
            np.empty((room, 2, places), np.int64),
        )

    def _grow_memo(self, room: int) -> None:
        old, grown = self._memo, self._empty_memo(room)
        grown.older[: len(old.older)], grown.margins[: len(old.older)] = old.older, old.margins
        self._memo = grown._replace(newest=old.newest)


@kernel
def _begin(corridor: Corridor, stack: _Stack) -> Ints:
    """Stand at the origin, and bound the tolls from each arc onward.

    Whichever arc comes before j, the traveller can leave from its head for the destination.
    """
    end, free, floor = len(corridor.arcs), corridor.free, stack.counters[FLOOR]
    gain = np.full(end, -INFINITE)
    for before in range(end + 1):
        for arc in range(end):
            onward = free[before, arc] + corridor.ahead[arc]
            if arc != before and corridor.toll_free - corridor.near[before] - onward > floor:
                gain[arc] = max(gain[arc], free[before, end] - onward)
    stack.counters[DEPTH] = 0
    _list_children(corridor, gain, stack, 0)
    return gain


@subroutine
def _list_children(corridor: Corridor, gain: Ints, stack: _Stack, depth: int) -> None:
    """The arcs that can come next, the shortest way to the destination last, to be tried first."""
    end, free, margins = len(corridor.arcs), corridor.free[stack.route[depth]], stack.margins[depth]
    children, count = stack.children[depth], 0
    for arc in range(end):
        if free[arc] >= margins[1, arc] or margins[0, arc] - free[arc] + gain[arc] <= stack.counters[FLOOR]:
            continue
        key, at = free[arc] + corridor.ahead[arc], count
        while at and free[children[at - 1]] + corridor.ahead[children[at - 1]] < key:
            children[at] = children[at - 1]
            at -= 1
        children[at] = arc
        count += 1
    stack.untried[depth] = count


@kernel
def _advance(corridor: Corridor, gain: Ints, stack: _Stack, memo: _Memo, can_grow: bool) -> None:
    """Search for a slice of work, or until the pass ends or the memo needs more room.

    Every route that could earn above the floor extends a prefix on the stack by an untried child, or is
    matched by one that does.
    """
    end, counters = len(corridor.arcs), stack.counters
    depth, work = counters[DEPTH], 0
    alive = np.empty(end + 1, np.int32)
    while depth != NONE and work < WORK_PER_SLICE:
        if not stack.untried[depth]:
            depth -= 1
            continue
        if can_grow and counters[STORED] == len(memo.older):
            break
        stack.untried[depth] -= 1
        arc, margins = widened(stack.children[depth, stack.untried[depth]]), stack.margins[depth + 1]
        work += end
        if not extend(
            corridor, gain, counters[FLOOR], widened(stack.route[depth]), arc, stack.margins[depth], margins
        ):
            continue
        stack.route[depth + 1] = arc
        _try_finishing(stack, depth + 1, corridor.free[arc, end], margins[0, end], margins[1, end])
        _list_children(corridor, gain, stack, depth + 1)
        if not stack.untried[depth + 1]:
            continue
        dominated, effort = _is_dominated(memo, arc, margins, alive)
        work += effort
        if not dominated:
            counters[STORED] = _remember(memo, counters[STORED], arc, margins)
            depth += 1
    counters[DEPTH] = depth


@inlined
def _try_finishing(stack: _Stack, length: int, finish: int, budget: int, slack: int) -> None:
    """Keep the route that goes on toll-free from the prefix, at a cost of `finish`, if it is the best yet."""
    counters = stack.counters
    if finish < slack and budget - finish > counters[BEST]:
        counters[BEST], counters[BEST_LENGTH] = budget - finish, length
        counters[FLOOR] = max(counters[FLOOR], counters[BEST])
        for step in range(length):
            stack.best_route[step] = stack.route[step + 1]


@subroutine
def _is_dominated(memo: _Memo, arc: int, margins: IntTable, alive: Ids) -> tuple[bool, int]:
    """Whether an earlier prefix with this last arc has as much room at every place, and the work done.

    One that has is moved to the front of its list. `alive` is room for the places that still matter.
    """
    newest, older, earlier = memo
    count = work = 0
    for place in range(margins.shape[1] - 1, -1, -1):
        if margins[0, place] != DEAD:
            alive[count] = place
            count += 1
    newer, other = NONE, newest[arc]
    for _ in range(COMPARISONS):
        if other == NONE:
            break
        index = 0
        while (
            index < count
            and earlier[other, 0, alive[index]] >= margins[0, alive[index]]
            and earlier[other, 1, alive[index]] >= margins[1, alive[index]]
        ):
            index += 1
        work += index + 4
        if index == count:
            if newer != NONE:
                older[newer] = older[other]
                older[other], newest[arc] = newest[arc], other
            return True, work
        newer, other = other, older[other]
    return False, work


@inlined
def _remember(memo: _Memo, stored: int, arc: int, margins: IntTable) -> int:
    """Add a prefix to the memo if it has room, and return how many it then holds."""
    if stored < len(memo.older):
        for place in range(margins.shape[1]):
            memo.margins[stored, 0, place], memo.margins[stored, 1, place] = (
                margins[0, place],
                margins[1, place],
            )
        memo.older[stored], memo.newest[arc] = memo.newest[arc], stored
        stored += 1
    return stored
