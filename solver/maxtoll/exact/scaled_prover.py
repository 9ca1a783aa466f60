"""What the provers that work in floating point share: passing tolls and bounds to the incumbent."""

from collections.abc import Mapping, Sequence

from maxtoll.exact.paths.blocks import Block, blocks_of
from maxtoll.exact.scaling import is_too_uneven, padding, scaling_for
from maxtoll.methods.method import Prover
from maxtoll.model.numbers import times, total
from maxtoll.pricing.incumbent import Bound

ROUTE_LISTS = "route lists"


class ScaledProver(Prover):
    """A prover that works in floating point, on a scaling of the trips' blocks."""

    is_exact = False

    def applies(self) -> bool:
        return super().applies() and bool(self.blocks)

    @property
    def blocks(self) -> list[Block]:
        return self.work.shared(blocks_of)

    def begin(self, blocks: Sequence[Block]) -> float:
        """Scale the blocks, whose own bounds add up to a tighter one than the LP's.

        Return the gap to close.
        """
        demands, gap = self.market.trips.demands, self.work.gap
        listed = total(times(demands[each.position], each.bound) for each in blocks)
        self.incumbent.limit("enumeration", Bound(listed, ROUTE_LISTS, self.tolerance))
        self.scaling = scaling = scaling_for(self.market, blocks)
        self.ranges = scaling.toll_ranges()
        if is_too_uneven(self.work):
            text = "What the commodities can pay differs too widely for a proof in floating point."
            self.work.leave_out("milp_too_uneven", text)
        # Under the gap by what is added to the solver's bound, and by a little more for rounding the tolls.
        added = padding(gap) + scaling.left_out / float(self.incumbent.revenue or self.market.lp_bound)
        return gap / 4 if added > gap / 2 else gap - 1.3 * added

    def take_tolls(self, tolls: Mapping[int, float], objective: float) -> None:
        """Those of the arcs in use, in the model's unit."""
        rates, margin = dict[int, float](), float(self.market.tariff.step or 0) / 100
        for arc, (*_, at, weight, is_tied) in ((arc, self.ranges[arc]) for arc in tolls):
            if weight and (is_tied or at not in rates):
                rates[at] = tolls[arc] / weight + margin
        self.offer_rates(rates, objective * self.scaling.unit * self.scaling.demand_unit)
        self.work.suggestions.append(rates)

    def take_bound(self, objective: float) -> None:
        revenue = objective * self.scaling.unit * self.scaling.demand_unit + self.scaling.left_out
        self.bound_in_floats(revenue * (1 + padding(self.work.gap)))
