"""From what the methods find to a result that has passed the independent check."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import starmap
from typing import Any

from msgspec.structs import replace

from maxtoll.checking.check import Checker
from maxtoll.checking.compiled import Hint
from maxtoll.errors import CheckError
from maxtoll.messages import Note, option
from maxtoll.model.answer import Answer, Approximation, Outcome, Pair, Size
from maxtoll.model.instance import pairs_of
from maxtoll.model.numbers import ONE, ZERO, times, total
from maxtoll.options import Options
from maxtoll.pricing import report
from maxtoll.pricing.cautions import about_overflows, about_skipped, about_traffic
from maxtoll.pricing.incumbent import Finding
from maxtoll.pricing.market import Market, Pricing
from maxtoll.results import Result
from maxtoll.version import __version__
from maxtoll.wording import captives_left_out, figure


class Reporter:
    """Makes the results of one job.

    `base` holds what they all share, and has an outcome if there are no figures. A city's routes take seconds
    to trace and hundreds of megabytes to store, so only the last result of a large instance has them.
    """

    def __init__(self, market: Market, options: Options) -> None:
        instance, network, graph, hint = market.instance, market.network, market.graph, None
        self.market, self.options, self.notes = market, options, list[Note]()
        self.base = Result(
            instance=instance,
            name=instance.name,
            tags=dict(instance.tags),
            size=Size(len(network.nodes), len(network), network.toll_arc_count, len(instance.commodities)),
            options=options,
            skipped_demand=ZERO,
            rounded_to=ONE.scaleb(-graph.scale) if graph.error and not options.congestion else None,
            version=__version__,
        )
        if graph.error and not options.congestion:
            text = f"The methods worked on costs rounded to multiples of {self.base.rounded_to:e}."
            self.notes.append(
                Note.of("costs_rounded", text + " The figures hold on the costs as they were given.")
            )
        if market.has_captives:
            self._set_captives_aside()
        if len(market.everyone) == 1:
            tree = graph.tree_to(market.everyone.columns.destination.item(), toll_free=False)
            hint = Hint(network.index[instance.commodities[0].destination], tree.distance)
        self.checker = Checker(instance, options, hint=hint, threads=market.threads)
        self._latest: tuple[Result, Pricing] | None = None

    def _set_captives_aside(self) -> None:
        market, everyone = self.market, self.market.everyone
        captive, stranded = (
            market.travellers(everyone.columns.captive),
            market.travellers(everyone.columns.stranded),
        )
        if captive and not self.options.skip_captive:
            pairs = tuple(starmap(Pair, pairs_of(stranded or captive)))
            self.base = replace(self.base, outcome="unreachable" if stranded else "unbounded", captive=pairs)
        elif captive:
            pairs, demand = tuple(starmap(Pair, pairs_of(captive))), total(each.demand for each in captive)
            self.base = replace(self.base, captive=pairs, skipped=len(pairs), skipped_demand=demand)
            self.notes.append(
                captives_left_out(
                    len(pairs),
                    demand,
                    total(everyone.demands),
                    len(stranded) < len(captive),
                    self.options.congestion,
                )
            )
            self.notes += about_skipped(market)

    def unpriced(self) -> Result:
        """The result of an instance that is unbounded or unreachable."""
        self._check(result := replace(self.base, **_worded(self.notes)), with_routes=True)
        return result

    def listed(self, pricing: Pricing, *, with_routes: bool) -> dict[str, Any]:
        """For routes, the pricing must be whole."""
        market = self.market
        has_classes = with_routes and (len(pricing.trips) > 1 or self.checker.has_rules)
        return {
            "revenue": pricing.revenue,
            "equilibrium": pricing.equilibrium,
            "tolls": report.tolls_of(
                market,
                pricing,
                dict(self.options.start_tolls or ()) if self.options.method == "given" else (),
            ),
            "rates": report.rates_of(market, pricing),
            "routes": report.routes_of(market, pricing) if with_routes else (),
            "classes": report.classes_of(market, pricing) if has_classes else (),
        }

    def whole(self, pricing: Pricing) -> Pricing:
        return pricing if pricing.whole else self.market.price(pricing.tolls, whole=True)

    def result(self, finding: Finding, approximation: Approximation | None, *, last: bool) -> Result:
        """There is no `approximation` if the paper's algorithm did not run, or missed the limits."""
        if finding.pricing.excess:
            return self._without_tolls(finding)
        (found, found_by, bound, proof, notes, shadow_prices), market, latest = (
            finding,
            self.market,
            self._latest,
        )
        is_listed = last or not market.is_large
        # Where trips divide, the tolls alone do not say what they earn, so the check needs the routes.
        with_routes = is_listed or self.checker.may_divide
        pricing = self.whole(found) if with_routes else found
        revenue = pricing.revenue
        if self.checker.may_divide and approximation and approximation.revenue > revenue:
            approximation = replace(approximation, revenue=revenue)  # Its tolls were priced a second time.
        # An equilibrium that has not settled can earn more than any that has.
        upper = bound.value if pricing.is_settled else max(bound.value, revenue)
        result = replace(
            self.base,
            outcome="optimal" if proof else "feasible",
            proof=proof,
            upper_bound=upper,
            lp_bound=max(market.lp_bound, upper),
            gap=float((upper - revenue) / revenue) if revenue else None if upper else 0.0,
            ratio=_ratio(approximation.revenue, revenue) if proof and approximation else None,
            approximation=approximation,
            found_by=found_by,
            bounded_by=bound.by,
            binding_limits=report.binding_limits(market, pricing, shadow_prices)
            if market.network.limits
            else (),
            **_worded(
                [
                    *self.notes,
                    *notes,
                    *self._about_the_options(finding, last),
                    *about_traffic(market, pricing),
                ]
            ),
            **self.listed(pricing, with_routes=with_routes),
        )
        if not (latest and latest[1] is found and latest[0] == result):
            self._check(result, with_routes=with_routes)
        result = result if is_listed or not with_routes else replace(result, routes=())
        self._latest = result, found
        return result

    def _without_tolls(self, finding: Finding) -> Result:
        notes = [*self.notes, *finding.notes]
        if not finding.proof and finding.pricing.excess.is_finite():
            text = (
                f"Under the nearest tolls found, {about_overflows(self.market, finding.pricing)}. "
                f"Raise those limits or the caps, or give {option('method', 'exact')} a longer "
                f"{option('time_limit')}."
            )
            notes.append(Note.of("limits_not_met", text))
        outcome: Outcome = "infeasible" if finding.proof else "unsolved"
        result = replace(
            self.base, outcome=outcome, bounded_by=finding.proof and finding.bound.by, **_worded(notes)
        )
        self._check(result, with_routes=False)
        self._latest = result, finding.pricing
        return result

    def _about_the_options(self, finding: Finding, last: bool) -> Iterator[Note]:
        market, options = self.market, self.options
        if options.subsidies and options.method in ("approx", "search") and not finding.proof:
            yield Note.of("subsidies_unused", f"Only {option('method', 'exact')} tries negative tolls.")
        if (
            last
            and options.runs_the_paper
            and (step := options.step)
            and not finding.pricing.revenue
            and market.largest_saving
        ):
            least = times(
                step, min(filter(None, (weight for _, weight in market.tariff.rate_of.values())), default=ONE)
            )
            text = (
                f"No toll is paid. One step makes a toll of {figure(least)} or more, and nobody saves "
                f"more than {figure(market.largest_saving)} by toll arcs. Try a smaller {option('toll_step')}"
            )
            per = f", or a rate for a longer distance, as with {option('toll_per', 'mile')}"
            yield Note.of("step_too_large", text + per * bool(market.tariff.rules.weights) + ".")

    def _check(self, result: Result, *, with_routes: bool) -> None:
        try:
            self.checker.check(result, with_routes=with_routes)
        except CheckError as error:
            raise CheckError(f"the result failed the independent check: {error}") from None

    def pricing_of(self, answer: Answer) -> Pricing:
        if self._latest and self._latest[0].tolls is answer.tolls:
            return self._latest[1]
        market = self.market
        return market.price(
            market.tolls_at({}) if answer.revenue is None else report.tolls_in(market, answer)
        )


def _worded(notes: Sequence[Note]) -> dict[str, Any]:
    return {"notes": tuple([note.worded() for note in notes]), "note_details": tuple(notes)}


def _ratio(approximation: Decimal, optimum: Decimal) -> float:
    """APP/OPT, which is 1 only if they are equal."""
    return 1.0 if approximation == optimum else min(float(approximation / optimum), math.nextafter(1, 0))
