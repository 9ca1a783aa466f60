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
from maxtoll.model.answer import Answer, Approximation, Pair, Size
from maxtoll.model.instance import pairs_of
from maxtoll.model.numbers import ONE, ZERO, times, total
from maxtoll.options import Options
from maxtoll.pricing import report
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
            rounded_to=ONE.scaleb(-graph.scale) if graph.error else None,
            version=__version__,
        )
        if graph.error:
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
                captives_left_out(len(pairs), demand, total(everyone.demands), len(stranded) < len(captive))
            )

    def unpriced(self) -> Result:
        """The result of an instance that is unbounded or unreachable."""
        self._check(result := replace(self.base, **_worded(self.notes)), with_routes=True)
        return result

    def listed(self, pricing: Pricing, *, with_routes: bool) -> dict[str, Any]:
        market = self.market
        if with_routes and not pricing.whole:
            pricing = market.price(pricing.tolls, whole=True)
        has_classes = with_routes and (len(market.trips) > 1 or self.checker.has_rules)
        return {
            "tolls": report.tolls_of(market, pricing),
            "rates": report.rates_of(market, pricing),
            "routes": report.routes_of(market, pricing) if with_routes else (),
            "classes": report.classes_of(market, pricing) if has_classes else (),
        }

    def result(self, finding: Finding, approximation: Approximation, *, last: bool) -> Result:
        (pricing, found_by, bound, proof, notes), latest = finding, self._latest
        revenue, with_routes = pricing.revenue, last or not self.market.is_large
        result = replace(
            self.base,
            outcome="optimal" if proof else "feasible",
            proof=proof,
            revenue=revenue,
            upper_bound=bound.value,
            lp_bound=self.market.lp_bound,
            gap=float((bound.value - revenue) / revenue) if revenue else None if bound.value else 0.0,
            ratio=_ratio(approximation.revenue, revenue) if proof else None,
            approximation=approximation,
            found_by=found_by,
            bounded_by=bound.by,
            **_worded([*self.notes, *notes, *self._about_the_options(finding, last)]),
            **self.listed(pricing, with_routes=with_routes),
        )
        if not (latest and latest[1] is pricing and latest[0] == result):
            self._check(result, with_routes=with_routes)
        self._latest = result, pricing
        return result

    def _about_the_options(self, finding: Finding, last: bool) -> Iterator[Note]:
        market, options = self.market, self.options
        if options.subsidies and options.method != "exact" and not finding.proof:
            yield Note.of("subsidies_unused", f"Only {option('method', 'exact')} tries negative tolls.")
        if last and (step := options.step) and not finding.pricing.revenue and market.largest_saving:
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
        return self.market.price(report.tolls_in(self.market, answer))


def _worded(notes: Sequence[Note]) -> dict[str, Any]:
    return {"notes": tuple([note.worded() for note in notes]), "note_details": tuple(notes)}


def _ratio(approximation: Decimal, optimum: Decimal) -> float:
    """APP/OPT, which is 1 only if they are equal."""
    return 1.0 if approximation == optimum else min(float(approximation / optimum), math.nextafter(1, 0))
