"""Answers in plain words, for the terminal, the dashboard and notebooks."""

from decimal import Decimal

from maxtoll.model.values import printable
from maxtoll.results import Answer, TraceNode

_PROOFS = {
    "bound": "it equals the LP bound",
    "enumeration": "every route that could earn more was ruled out",
    "milp": "the MILP solver closed the gap",
}


def figure(value: Decimal | float | None) -> str:
    """Rounded for reading: six significant digits, but never fewer than two decimals."""
    if value is None:
        return ""
    if not value:
        return "0"
    places = max(2, 5 - Decimal(value).adjusted())
    return f"{value:,.{places}f}".rstrip("0").rstrip(".")


def percent(fraction: float | None) -> str:
    if fraction is None:
        return ""
    if 0 < fraction < 0.0001 or 0.9999 < fraction < 1:
        return "<0.01%" if fraction < 0.5 else ">99.99%"
    return f"{100 * fraction:.2f}".rstrip("0").rstrip(".") + "%"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    if seconds < 1:
        return f"{1000 * seconds:.0f} ms" if seconds >= 0.001 else "<1 ms"
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def in_words(answer: Answer) -> list[str]:
    """The answer as sentences, the verdict first."""
    if answer.outcome is None:
        return []
    if answer.revenue is None or answer.approximation is None:
        return [*_why_no_figures(answer), *answer.notes]
    revenue, first = figure(answer.revenue), answer.approximation
    if answer.proof:
        within = f", to within {percent(answer.gap)}" if answer.gap else ""
        verdict = f"The best revenue is {revenue}, proved{within}: {_PROOFS[answer.proof]}."
    else:
        verdict = (
            f"The best revenue found is {revenue}. It is not proved: the optimum may be up to "
            f"{percent(answer.gap)} higher, at most {figure(answer.upper_bound)}."
        )
    if not answer.lp_bound:
        return [
            "The best revenue is 0: no toll arc shortens anyone's trip, even when it is free.",
            *answer.notes,
        ]
    guaranteed = percent(1 / float(first.alpha))
    share = f"{figure(first.revenue)}, {percent(float(first.revenue / (answer.revenue or 1)))} of that"
    return [
        verdict,
        f"The approximation earned {share if answer.missed else 'the same'}.",
        f"The LP bound is {figure(answer.lp_bound)}. The approximation never earns under {guaranteed} of it.",
        *answer.notes,
    ]


def _why_no_figures(answer: Answer) -> list[str]:
    pairs = [printable(f"{pair.origin} to {pair.destination}") for pair in answer.captive[:5]]
    more = f", and {len(answer.captive) - 5:,} more" if len(answer.captive) > 5 else ""
    named = f"from {', '.join(pairs)}{more}"
    shared = answer.size is not None and answer.size.commodities > len(answer.captive)
    skip = " Leave those commodities out with --skip-captive" if shared else ""
    if answer.outcome == "unreachable":
        return [f"There is no route at all {named}.", f"Check the direction of the arcs.{skip}{'.' * shared}"]
    return [
        f"Revenue is unbounded: there is no toll-free route {named}.",
        f"{skip.strip()}, or cap the tolls with --max-toll." if shared else "Cap the tolls with --max-toll.",
    ]


def why_it_ended(node: TraceNode) -> str:
    if node.reason == "split":
        return "V < B, so TollPartition splits it"
    return "V = B, so no descendant can earn more" if node.reason == "bound met" else "no toll arc"
