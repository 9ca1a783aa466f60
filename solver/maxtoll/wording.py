"""Answers in plain words, for the terminal, the dashboard and notebooks."""

from collections.abc import Sequence
from decimal import Decimal

from maxtoll.messages import Note, Spelling, as_keyword, option, parts_of, spelt
from maxtoll.model.answer import Answer, Approximation, BindingLimit, Equilibrium, TraceNode, TravellerClass
from maxtoll.model.network import Network
from maxtoll.text import printable, shown

_PROOFS = {
    "bound": "it equals the LP bound",
    "enumeration": "every route that could earn more was ruled out",
    "milp": "the gap was closed in floating point",
}


def figure(value: Decimal | float | None) -> str:
    """Rounded for reading: six significant digits, but never fewer than two decimals."""
    if value is None:
        return ""
    if not value:
        return "0"
    places = max(2, 5 - Decimal(value).adjusted())
    return f"{value:,.{places}f}".rstrip("0").rstrip(".")


def exactly(value: Decimal) -> str:
    """With every digit. The best tolls sit on ties, so one that is rounded can earn far less."""
    return format(value, "f")


def who_pays(classes: Sequence[TravellerClass]) -> list[str]:
    return [
        (
            f"With a value of time of {figure(each.value_of_time)}: "
            if each.value_of_time != 1 or len(classes) > 1
            else ""
        )
        + f"{figure(each.paying)} of {figure(each.travellers)} travellers pay, "
        + f"{figure(each.mean_toll)} on average, and {figure(each.diverted)} take longer than with no tolls."
        for each in classes[:10]
    ]


def rounded(value: Decimal | float) -> str:
    """For a total in a report: whole from 1,000 up, and with two decimals from 1 up."""
    size = abs(float(value))
    return figure(value if size < 1 else round(float(value), 0 if size >= 1000 else 2))


def percent(fraction: float | None) -> str:
    if fraction is None:
        return ""
    if 0 < fraction < 0.0001 or 0.9999 < fraction < 1:
        return "<0.01%" if fraction < 0.5 else ">99.99%"
    return f"{100 * fraction:.2f}".rstrip("0").rstrip(".") + "%"


def change_in_revenue(before: Decimal | None, after: Decimal | None) -> str:
    if before is None or after is None:
        return "One of the two has no revenue."
    if before == after:
        return f"Both earn {figure(before)}."
    share = f", by {percent(float(abs(after - before) / before))}" if before else ""
    verb = "rises" if after > before else "falls"
    return f"The revenue {verb} from {figure(before)} to {figure(after)}{share}."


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


def some_of(phrases: Sequence[str], most: int = 5) -> str:
    return ", ".join(phrases[:most]) + f", and {len(phrases) - most:,} more" * (len(phrases) > most)


def arc_in_words(network: Network, arc: int) -> str:
    return "arc {} ({} to {})".format(arc, *map(shown, network.ends(arc)))


def captives_left_out(
    pairs: int, travellers: Decimal, everyone: Decimal, priceable: bool, congestion: bool = False
) -> Note:
    """`priceable` says that some of them have a route through toll arcs."""
    text = (
        f"Left out for having no toll-free route: {counted(pairs, 'commodity', 'commodities')} with "
        f"{figure(travellers)} travellers, {percent(float(travellers / everyone))} of all."
    )
    text += " They are left off the roads altogether, and slow nobody down." * congestion
    remedy = f" To price them too, cap the tolls with {option('max_toll')}."
    return Note.of("captive_skipped", text + remedy * priceable)


def notes_in_words(answer: Answer, spelling: Spelling) -> list[str]:
    """Format 1 stored its notes as sentences alone."""
    return [note.worded(spelling) for note in answer.note_details] or list(answer.notes)


def in_words(answer: Answer, spelling: Spelling = as_keyword) -> list[str]:
    """The answer as sentences, the verdict first."""
    if answer.outcome is None:
        return []
    if answer.revenue is None:
        return [
            *(spelt(parts_of(text), spelling) for text in _why_no_figures(answer)),
            *notes_in_words(answer, spelling),
        ]
    revenue = figure(answer.revenue)
    if answer.proof:
        within = f", to within {percent(answer.gap)}" if answer.gap else ""
        reason = "it meets the Beckmann bound" if answer.equilibrium else _PROOFS[answer.proof]
        verdict = f"The best revenue is {revenue}, proved{within}: {reason}."
    else:
        higher = f"up to {percent(answer.gap)} higher, at most" if answer.revenue else "as high as"
        is_given = answer.options and answer.options.method == "given"
        verdict = (
            f"These tolls earn {revenue}. That" if is_given else f"The best revenue found is {revenue}. It"
        )
        verdict += f" is not proved: the optimum may be {higher} "
        verdict += f"{figure(answer.upper_bound)}."
    if getattr(answer, "imported", False) and answer.proof not in (None, "bound"):
        verdict += " That proof was imported, and could not be checked here."
    if not answer.lp_bound and not answer.rates:
        has_none = answer.size is not None and not answer.size.toll_arcs
        cause = (
            "there is no toll arc" if has_none else "no toll arc shortens anyone's trip, even when it is free"
        )
        return [
            f"The best revenue is 0: {cause}.",
            *about_equilibrium(answer.equilibrium),
            *notes_in_words(answer, spelling),
        ]
    bound = f"The {'Beckmann' if answer.equilibrium else 'LP'} bound is {figure(answer.lp_bound)}."
    return [
        verdict,
        *(_about_the_paper(answer, answer.approximation, bound) if answer.approximation else [bound]),
        *about_equilibrium(answer.equilibrium),
        *_about_limits(answer.binding_limits),
        *who_pays(answer.classes),
        *_about_rates(answer),
        *notes_in_words(answer, spelling),
    ]


def _about_rates(answer: Answer) -> list[str]:
    reading = getattr(answer, "reading", {})
    per = f" per {printable(str(reading['toll_per']))}" if "toll_per" in reading else ""
    return [
        f"The one rate for all toll arcs is {exactly(each.rate)}{per}."
        if each.group == "all"
        else f"The group {shown(each.group)} has a rate of {exactly(each.rate)}{per}."
        for each in answer.rates[:10]
    ]


def _about_the_paper(answer: Answer, first: Approximation, bound: str) -> list[str]:
    guarantee = (
        f"Under {'congestion' if answer.equilibrium else 'these rules'}, the approximation has no guarantee."
    )
    if first.alpha:
        guarantee = f"The approximation always earns at least 1/{figure(first.alpha)} of it."
    share = f"{figure(first.revenue)}, {percent(float(first.revenue / (answer.revenue or 1)))} of that"
    return [f"The approximation earned {share if answer.missed else 'the same'}.", f"{bound} {guarantee}"]


def about_equilibrium(found: Equilibrium | None) -> list[str]:
    if found is None:
        return []
    return [
        f"In equilibrium, at a gap of {found.gap:.1e}, the total travel time is {figure(found.total_time)}. "
        f"With no tolls, it is {figure(found.untolled_time)}."
    ]


def _about_limits(binding: Sequence[BindingLimit]) -> list[str]:
    if not binding:
        return []
    most = max(binding, key=lambda each: each.shadow_price or 0)
    text = f"The limit on traffic binds on {counted(len(binding), 'arc')}."
    where = printable(f"arc {most.arc} ({most.tail} to {most.head})")
    worth = f" Room for one more traveller on {where} would bring about {figure(most.shadow_price)}."
    return [text + worth * bool(most.shadow_price)]


def _why_no_figures(answer: Answer) -> list[str]:
    if answer.outcome == "infeasible":
        return ["No allowed tolls keep the traffic within its limits. That is proved."]
    if answer.outcome == "unsolved" and not answer.notes:
        return ["The method has given no tolls yet."]
    if answer.outcome == "unsolved":
        return ["No tolls were found that keep the traffic within its limits, and none were ruled out."]
    named = "from " + some_of([printable(f"{pair.origin} to {pair.destination}") for pair in answer.captive])
    shared = answer.size is not None and answer.size.commodities > len(answer.captive)
    skip = f" Leave those commodities out with {option('skip_captive')}" if shared else ""
    cap = option("max_toll")
    if answer.outcome == "unreachable":
        return [f"There is no route at all {named}.", f"Check the direction of the arcs.{skip}{'.' * shared}"]
    return [
        f"Revenue is unbounded: there is no toll-free route {named}.",
        f"{skip.strip()}, or cap the tolls with {cap}." if shared else f"Cap the tolls with {cap}.",
    ]


def why_it_ended(node: TraceNode) -> str:
    if node.reason == "split":
        return "V < B, so TollPartition splits it"
    return "V = B, so no descendant can earn more" if node.reason == "bound met" else "no toll arc"
