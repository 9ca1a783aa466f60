"""From what a reader yields to the instances that become jobs."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source, located, opener_of
from maxtoll.formats.reading import MOST_NOTES, Reader
from maxtoll.formats.tabular.context import Understanding
from maxtoll.jobs.records import Receipt
from maxtoll.jobs.sweeps import MOST_JOBS, Sweep, Task, settings_of
from maxtoll.messages import Note, option
from maxtoll.model.instance import Instance, Tag, pairs_of
from maxtoll.model.numbers import ZERO, total
from maxtoll.options import BatchOptions, Options, ReadOptions
from maxtoll.pricing.markets import require_supported
from maxtoll.runtime.threads import cores
from maxtoll.text import shown
from maxtoll.wording import captives_left_out, counted, figure

# Enough to show a pattern, and a bound on the memory that a file of nothing but faults can take.
MOST_LISTED = 1000


class Intake:
    """Iterate once. `skipped` and `notes` are complete afterwards."""

    def __init__(
        self,
        sources: Sequence[Source],
        reading: ReadOptions,
        options: Options,
        batching: BatchOptions,
        on_read: Callable[[int], None] | None = None,
    ) -> None:
        self.sources, self.reading, self.options, self.batching = sources, reading, options, batching
        self.on_read, self.sweep = on_read, Sweep(batching)
        self._invalid, self._captives = 0, _Captives()
        self.skipped: list[Note] = []
        self.notes: list[Note] = []

    def __iter__(self) -> Iterator[Task]:
        sweep, count = self.sweep, 0
        solvings = sweep.solvings(self.options)
        with ExitStack() as stack:
            sources = [
                _kept(each, stack) if sweep.rereads and each.name == "stdin" else each
                for each in self.sources
            ]
            for reading, tags in sweep.readings(self.reading):
                reader = Reader(reading)
                for task in self._tasks(reader, sources, solvings, sweep.tags | tags):
                    yield task
                    count += 1
                    if sweep.values and count > MOST_JOBS:
                        raise InputError(
                            f"it makes more than the limit of {MOST_JOBS:,} jobs", option("vary")
                        )
                    if self.on_read and not count % 64:
                        self.on_read(count)
                self.notes += [note for note in reader.notes() if note not in self.notes]
        if not count:
            if self.skipped:
                raise InputError.of(self.skipped[0])
            raise InputError("there is nothing to solve: no commodity has a toll-free route")
        if self._invalid > MOST_LISTED:
            more = self._invalid - MOST_LISTED
            self.notes.append(Note.of("more_invalid", f"{more:,} more invalid instances were left out."))
        if self._captives.pairs:
            self.notes.append(self._captives.note())

    def _tasks(
        self,
        reader: Reader,
        sources: Sequence[Source],
        solvings: list[tuple[Options, dict[str, Tag]]],
        tags: dict[str, Tag],
    ) -> Iterator[Task]:
        settings, apart, read, last = settings_of(reader.options), self.batching.per_commodity, 0, None
        for item in reader.read(sources):
            item = item if isinstance(item, InputError) else self._supported(item, solvings)
            if isinstance(item, InputError):
                if not self.batching.skip_invalid:
                    raise item
                self._invalid += 1
                self.skipped += [item.as_note()] * (self._invalid <= MOST_LISTED)
                continue
            read, last = read + 1, item
            for options, more in solvings:
                instance = item.tagged(tags | more) if tags or more else item
                jobs = list(instance.per_commodity()) if apart else [instance]
                if apart and options.skip_captive:
                    jobs = self._captives.without(instance, jobs)
                yield from (Task(job, options, settings) for job in jobs)
        if (
            last
            and read == 1
            and reader.understood.cost
            and (note := _understood(last, reader.understood)) not in self.notes
        ):
            self.notes += [note] * (len(self.notes) < MOST_NOTES)

    def receipt(self, batch: int, total: int, repeated: bool = False) -> Receipt:
        return Receipt.of(batch, total, repeated, self.skipped, self.notes)

    def _supported(
        self, instance: Instance, solvings: list[tuple[Options, dict[str, Tag]]]
    ) -> Instance | InputError:
        try:
            for options, _ in solvings:
                require_supported(
                    instance, options, 1 if self.batching.per_commodity else len(instance.commodities)
                )
        except InputError as error:
            return error.at(f"instance {shown(instance.name)}")
        return instance


def _kept(source: Source, stack: ExitStack) -> Source:
    """A pipe can be read only once."""
    path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "input")
    with located(source), source.open(unpack=False) as stream, path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return Source(source.name, opener_of(path))


def _understood(instance: Instance, seen: Understanding) -> Note:
    network, travellers = instance.network, total(each.demand for each in instance.commodities)
    left_out = "".join(
        f" Left out: {counted(n, 'link')}, as {reason}." for reason, n in seen.left_out.items()
    )
    return Note.of(
        "understood",
        f"Read as {seen.format}: {counted(len(network), 'arc')}, {network.toll_arc_count:,} tolled by "
        f"{seen.toll_rule}, {counted(len(network.zones), 'zone')}, "
        f"{counted(len(instance.commodities), 'pair')} with {figure(travellers)} "
        f"traveller{'s' * (travellers != 1)}. "
        f"The cost is {seen.cost}.{left_out}",
    )


class _Captives:
    """Counts the commodities that are left out of a batch for having no toll-free route."""

    def __init__(self) -> None:
        self.pairs, self.demand, self.everyone, self.priceable = 0, ZERO, ZERO, False

    def without(self, instance: Instance, jobs: list[Instance]) -> list[Instance]:
        from maxtoll.pricing.market import Market

        market = Market(instance, Options(), cores())
        *_, captive, stranded = market.everyone.columns
        left_out = market.travellers(captive)
        self.pairs += len(pairs_of(left_out))
        self.demand = total([self.demand, *(each.demand for each in left_out)])
        self.everyone = total([self.everyone, *market.everyone.demands])
        self.priceable |= bool((captive & ~stranded).any())
        return [jobs[number] for number in sorted(market.trips.columns.number.tolist())]

    def note(self) -> Note:
        return captives_left_out(self.pairs, self.demand, self.everyone, self.priceable)
