"""A job in words: its units, what it assumes, what is proved, and the command that repeats it."""

import re
import shlex
import unicodedata
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from maxtoll.jobs.provenance import Provenance
from maxtoll.jobs.records import Job
from maxtoll.messages import Spelling, as_keyword
from maxtoll.model.answer import TravellerClass
from maxtoll.model.instance import Commodity
from maxtoll.options import Options
from maxtoll.options.declaration import options_of
from maxtoll.options.reading import CostUnit
from maxtoll.text import printable
from maxtoll.wording import counted, exactly, figure, in_words, percent, some_of

_IN_AN_HOUR = {"second": 3600, "minute": 60, "hour": 1}


class Units(NamedTuple):
    time: str
    toll: str
    sentence: str


def units_for(
    cost_unit: CostUnit | None, as_typed: object, travellers: Iterable[Commodity | TravellerClass]
) -> Units:
    """Tolls are in money if the travellers have a value of time, and else in the unit of the costs.

    `as_typed` is the option that gave the value of time, if any did. It may hold the sign of a currency.
    """
    time, values = f"{cost_unit or 'cost unit'}s", sorted({each.value_of_time or 1 for each in travellers})
    if as_typed is None and values in ([], [1]):
        unit = time if cost_unit else "the unit of the arcs' costs"
        return Units(time, time, f"No value of time is given, so tolls and revenue are in {unit}.")
    money = next((sign for sign in str(as_typed) if unicodedata.category(sign) == "Sc"), "money")
    sentence = f"Tolls and revenue are in {money}."
    if cost_unit and values:
        hourly = some_of([figure(each * _IN_AN_HOUR[cost_unit]) for each in values])
        sentence += f" An hour of travel is worth {hourly}."
    return Units(time, money, sentence)


def units_of(job: Job) -> Units:
    unit = job.provenance.cost_unit if job.provenance else None
    return units_for(unit, job.reading.get("value_of_time"), job.classes)


def summary_of(job: Job, spelling: Spelling = as_keyword, *, warnings: bool = True) -> list[str]:
    """The verdict comes first. Units are stated if the job was read from a modeller's files."""
    hidden = len(job.provenance.warnings) if job.provenance and not warnings else 0
    sentences = in_words(
        replace(job, notes=job.notes[hidden:], note_details=job.note_details[hidden:]), spelling
    )
    if job.revenue and job.provenance:
        sentences.insert(1, units_of(job).sentence)
    return sentences


def assumptions_of(job: Job) -> Iterator[str]:
    options, read = job.options or Options(), job.provenance or Provenance()
    if read.file:
        yield f"The network was read from {printable(read.file)}, as {read.format}."
    rules = {"The cost of an arc is": read.cost, "The trips are": read.trips}
    rules |= {"The toll arcs are chosen by": read.toll_rule, "The zones are chosen by": read.zone_rule}
    yield from (f"{start} {rule}." for start, rule in rules.items() if rule)
    if read.start:
        yield f"Today's tolls are from {printable(read.start)}. Unlisted toll arcs are {read.unlisted}."
    yield "Revenue, traffic and total time are for the period that the trips cover."
    yield "The trips are fixed. Nobody stays at home, travels at another time or changes mode for a toll."
    if options.congestion:
        yield "Travel times rise with traffic, and nobody can gain by changing route (a user equilibrium)."
    else:
        side = "most" if options.ties == "for" else "least"
        yield "Travel times do not rise with traffic."
        yield f"Each traveller takes a cheapest route, and in a tie, the one that pays {side}."
    if options.toll_step:
        yield f"Each toll, or its group's rate, is a multiple of {exactly(Decimal(str(options.toll_step)))}."


def what_is_proved(job: Job) -> Iterator[str]:
    if job.revenue is None:
        return
    if job.equilibrium:
        yield (
            f"Checked apart from the solver: at these tolls the traffic is in equilibrium, to a relative "
            f"gap of {job.equilibrium.gap:.1e}, and pays {figure(job.revenue)}."
        )
    else:
        yield (
            "Checked apart from the solver, in exact arithmetic: at these tolls every route is a cheapest "
            f"one, and the routes pay {figure(job.revenue)}."
        )
    claim = "Claimed by an imported result" if job.imported and job.proof != "bound" else "Proved"
    yield f"{claim}: no allowed tolls earn more than {figure(job.upper_bound)}."
    if not job.proof:
        more = f" Others may earn up to {percent(job.gap)} more." if job.revenue else ""
        yield f"Not proved: that these tolls are the best.{more}"
    if job.skipped:
        yield f"Not priced: {counted(job.skipped, 'pair')} with no toll-free route."
    yield "Not proved: that real travellers behave as assumed."


def command_for(job: Job) -> str:
    """It runs in the folder of the job's files. Without a file of its own, the job is exported first."""
    read, options, first = job.provenance or Provenance(), job.options or Options(), ""
    settings: dict[str, object] = dict(job.reading)
    # The label of an archive's member runs on after the archive's name.
    file = re.sub(r"(?i)(?<=\.zip)/.*", "", read.file)
    if read.per_commodity or file in ("", "stdin", "instances"):
        file, settings = f"job-{job.job}.json", {}
        first = f"maxtoll export {job.job} -o {file} && "
    settings |= {
        name: value
        for name, each in options_of(Options).items()
        if (value := getattr(options, name)) != each.default
    }
    if read.start:
        settings |= {"start": read.start, "unlisted": read.unlisted}
    words = ["maxtoll", "solve", "./" * file.startswith("-") + file]
    for name, value in settings.items():
        words += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
    return first + shlex.join(words)
