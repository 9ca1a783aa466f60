"""Nearly the best tolls that are all equal, or all in proportion to their arcs' weights or costs."""

import numpy as np

from maxtoll.methods.method import Method, Steps
from maxtoll.model.numbers import INFINITE, Floats
from maxtoll.routing.parametric import breakpoints
from maxtoll.search.fixed_view import FixedView
from maxtoll.search.searching import view_of
from maxtoll.search.view import View

# Up to this many arcs for all the origins together, every breakpoint of the revenue is looked at.
MOST_PARAMETRIC_WORK = 100_000
# The levels to try first, as multiples of the mean saving, and the factors by which the best is then moved.
LEVELS, REFINEMENTS = (1 / 4, 1 / 16, 1, 1 / 64, 4), (2, 2**0.5, 2**0.25)


class FlatToll(Method):
    name = "flat toll"

    def run_to_the_end(self) -> None:
        for _ in self._steps:
            pass

    def steps(self) -> Steps:
        view = self.work.shared(view_of)
        costs = np.bincount(view.rates.rate, self.market.graph.cost[view.arcs]) / np.diff(view.rates.start)
        shapes = np.unique(
            [each / each.mean() for each in (np.ones(len(costs)), view.size, costs) if each.any()], axis=0
        )

        known = dict[tuple[bytes, int | None], float]()

        def best_of(candidates: list[Floats], share: int | None) -> Floats:
            keys = [(view.allowed(each).tobytes(), share) for each in candidates]
            if fresh := list(dict.fromkeys(key for key in keys if key not in known)):
                rows = np.array([np.frombuffer(values) for values, _ in fresh])
                known.update(zip(fresh, view.estimates(rows, share).tolist(), strict=True))
            return candidates[int(np.argmax([known[key] for key in keys]))]

        # Levels are compared on one share of the origins, and the best of each shape on all.
        mean_saving, finalists = view.mean_saving, []
        for shape in shapes:
            best = best_of([shape * mean_saving * level for level in LEVELS], 0)
            for factor in REFINEMENTS[: 1 if self.work.is_over else None]:
                best = best_of([best, best * factor, best / factor], 0)
            finalists += [best, *self._at_best_breakpoint(view, shape)]
            yield
        if self.market.tariff.step:  # Few multiples of a coarse step are of use, and one share can mislead.
            finalists += [view.rates.step * multiple for multiple in (1, 2)]
        view.offer(self, best_of(finalists, None if view.shares > 1 else 0))

    def _at_best_breakpoint(self, view: View, shape: Floats) -> list[Floats]:
        graph, trips = self.market.graph, self.market.payers
        if (
            not isinstance(view, FixedView)
            or len(trips.by_origin.origin) * len(graph.tail) > MOST_PARAMETRIC_WORK
        ):
            return []
        weights = np.where(np.arange(len(graph.tail)) < graph.arc_count, 0, INFINITE)
        weights[view.arcs] = np.rint(view.tolls(shape) * 2**40)
        origins = np.arange(len(trips.by_origin.origin))[:, None]
        found = [breakpoints(graph, trips.by_origin, view.weights, weights, np.inf, each) for each in origins]
        units = view.units[trips.by_origin.first[:-1]] / 2**40
        levels = np.concatenate([rates / unit for (rates, _), unit in zip(found, units, strict=True)])
        levels, falls = (
            np.minimum(levels, view.rates.ceiling.max()),
            np.concatenate([each for _, each in found]),
        )
        order = np.argsort(-levels)
        best = levels[order][np.argsort(-levels[order] * np.cumsum(falls[order]))[:1]]
        return [shape * level - view.rates.step * below for level in best for below in (0.499, 0.501)]
