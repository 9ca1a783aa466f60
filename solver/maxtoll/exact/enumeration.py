"""The optimum of one trip, by depth-first search over sequences of toll arcs.

A prefix is dropped if its bound cannot beat the floor, or if an earlier prefix with the same last arc
has margins at least as large at every place ahead. That dominance is what tames the tight family and
the 3-SAT reduction, where bounds alone are weak.
"""

from typing import NamedTuple

import numpy as np

from maxtoll.exact.corridor import DEAD, Corridor, empty_stack, extend
from maxtoll.model.numbers import INFINITE, Ids, Ints
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.jit import kernel

MEMO_BYTES = 256 * 2**20
# How many earlier prefixes one prefix is compared with. Those that have dominated come first.
COMPARISONS = 600
WORK_PER_SLICE = 2_000_000
NONE = -1
DEPTH, FLOOR, BEST, BEST_LENGTH, STORED = range(5)


class _Stack(NamedTuple):
    margins: Ints
    route: Ids
    children: Ids
    untried: Ids
    best_route: Ids
    counters: Ints


class _Memo(NamedTuple):
    """For each last arc, a linked list of the margins that have been explored."""

    newest: Ids
    older: Ids
    margins: Ints


class Enumeration:
    """A search that can be paused. `revenue` is reached, and `bound` is proved, both in units.

    It makes a few passes, each looking only for routes above a floor, from just under the bound down
    to the best revenue known. High floors prune hard, and a pass that finds nothing lowers the bound.
    """

    def __init__(self, corridor: Corridor, revenue: int, bound: int, grain: int) -> None:
        self.corridor, self.revenue, self.bound = corridor, revenue, bound
        self.toll_arcs: list[int] | None = None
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
        self._memo = self._empty_memo(min(self._most, 256))
        self._gain: Ints | None = None

    @property
    def finished(self) -> bool:
        return self.revenue >= self.bound

    def run(self, budget: Budget) -> None:
        counters = self._stack.counters
        while not (self.finished or budget.spent()):
            if self._gain is None:
                counters[FLOOR], counters[STORED] = max(self._floors.pop(0), self.revenue), 0
                self._memo.newest[:] = NONE
                self._gain = _begin(self.corridor, self._stack)
            room = len(self._memo.older)
            if counters[STORED] == room < self._most:
                self._grow_memo(min(self._most, 8 * room))
            _advance(self.corridor, self._gain, self._stack, self._memo, room < self._most)
            if counters[BEST] > self.revenue:
                self.revenue = int(counters[BEST])
                route = self._stack.best_route[: counters[BEST_LENGTH]]
                self.toll_arcs = self.corridor.arcs[route].tolist()
            if counters[DEPTH] == NONE:
                self.bound, self._gain = int(counters[FLOOR]), None

    def raise_floor(self, revenue: int) -> None:
        """Take note of a revenue that was reached by other means."""
        if revenue > self.revenue:
            self.revenue, self.toll_arcs = revenue, None
            counters = self._stack.counters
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


@kernel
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
    """Search for a slice of work, or until the pass ends or the memo needs more room."""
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
        arc, margins = stack.children[depth, stack.untried[depth]], stack.margins[depth + 1]
        last, floor = np.int64(stack.route[depth]), counters[FLOOR]
        work += end
        if not extend(corridor, gain, floor, last, np.int64(arc), stack.margins[depth], margins):  # type: ignore[arg-type]
            continue
        stack.route[depth + 1] = arc
        finish = corridor.free[arc, end]
        if finish < margins[1, end] and margins[0, end] - finish > counters[BEST]:
            counters[BEST], counters[BEST_LENGTH] = margins[0, end] - finish, depth + 1
            counters[FLOOR] = max(floor, counters[BEST])
            for step in range(depth + 1):
                stack.best_route[step] = stack.route[step + 1]
        _list_children(corridor, gain, stack, depth + 1)
        if not stack.untried[depth + 1]:
            continue

        count = 0
        for place in range(end, -1, -1):
            if margins[0, place] != DEAD:
                alive[count] = place
                count += 1
        newer, other, compared = NONE, memo.newest[arc], 0
        while other != NONE and compared < COMPARISONS:
            index = 0
            while (
                index < count
                and memo.margins[other, 0, alive[index]] >= margins[0, alive[index]]
                and memo.margins[other, 1, alive[index]] >= margins[1, alive[index]]
            ):
                index += 1
            work += index + 4
            if index == count:
                break
            newer, other, compared = other, memo.older[other], compared + 1
        if other != NONE and compared < COMPARISONS:
            if newer != NONE:
                memo.older[newer] = memo.older[other]
                memo.older[other], memo.newest[arc] = memo.newest[arc], other
            continue
        if counters[STORED] < len(memo.older):
            entry = counters[STORED]
            for place in range(end + 1):
                memo.margins[entry, 0, place] = margins[0, place]
                memo.margins[entry, 1, place] = margins[1, place]
            memo.older[entry], memo.newest[arc] = memo.newest[arc], entry
            counters[STORED] += 1
        depth += 1
    counters[DEPTH] = depth
