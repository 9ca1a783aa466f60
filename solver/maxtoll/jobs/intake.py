"""From what a reader yields to the instances that become jobs."""

import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path

from msgspec.structs import replace

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source, located, opener_of
from maxtoll.formats.reading import MOST_NOTES, Reader
from maxtoll.formats.tabular.context import Understanding
from maxtoll.jobs.provenance import Provenance
from maxtoll.jobs.records import Receipt
from maxtoll.jobs.starts import Start
from maxtoll.jobs.sweeps import MOST_JOBS, Earlier, Sweep, Task, settings_of
from maxtoll.messages import Note, option
from maxtoll.methods.registered import require_known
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
    """Iterate once. `skipped` and `notes` are complete afterwards.

    `earlier` has an entry for each instance, if they are to keep their options. `methods_elsewhere` gives the
    methods that the workers have.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        reading: ReadOptions,
        options: Options,
        batching: BatchOptions,
        on_read: Callable[[int], None] | None = None,
        earlier: Sequence[Earlier] = (),
        methods_elsewhere: Callable[[], Collection[str]] = tuple,
    ) -> None:
        self.sources, self.reading, self.options, self.batching = sources, reading, options, batching
        self.on_read, self.sweep, self._earlier = on_read, Sweep(batching), earlier
        self._invalid, self._captives, self._methods_elsewhere = 0, _Captives(), methods_elsewhere
        self._start, self._solvings = (
            batching.start and Start(batching.start, batching.unlisted, reading),
            lru_cache(1024)(self._solvings_from),
        )
        self.skipped: list[Note] = []
        self.notes: list[Note] = []

    def _solvings_from(self, base: Options) -> list[tuple[Options, dict[str, Tag]]]:
        solvings = self.sweep.solvings(base)
        for method in {options.method for options, _ in solvings}:
            require_known(method, self._methods_elsewhere)
        return solvings

    def __iter__(self) -> Iterator[Task]:
        sweep, count = self.sweep, 0
        with ExitStack() as stack:
            sources = [
                _kept(each, stack) if sweep.rereads and each.name == "stdin" else each
                for each in self.sources
            ]
            for reading, tags in sweep.readings(self.reading):
                reader = Reader(reading)
                for task in self._tasks(reader, sources, sweep.tags | tags):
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
        self.notes += self._start.notes() if self._start else []
        if self._captives.pairs:
            self.notes.append(self._captives.note())

    def _tasks(self, reader: Reader, sources: Sequence[Source], tags: dict[str, Tag]) -> Iterator[Task]:
        settings, solvings, read, last = settings_of(reader.options), self._solvings(self.options), 0, None
        for at, item in enumerate(reader.read(sources)):
            provenance = self._provenance(reader.understood)
            if self._earlier:
                options, reading, before = self._earlier[at]
                provenance = self._with_start(before or Provenance()) if self._start else before
                settings, solvings = reading | settings_of(reader.options), self._solvings(options)
            try:
                if isinstance(item, InputError):
                    raise item
                # Its first commodity shows whether an instance that is taken apart can be solved.
                sample = next(item.per_commodity()) if self.batching.per_commodity else item
                tasks = [
                    self._task(sample, item, options, tags | more, settings, provenance)
                    for options, more in solvings
                ]
            except InputError as error:
                if not self.batching.skip_invalid:
                    raise
                self._invalid += 1
                self.skipped += [error.as_note()] * (self._invalid <= MOST_LISTED)
                continue
            read, last = read + 1, item
            for task, (options, more) in zip(tasks, solvings, strict=True):
                if not self.batching.per_commodity:
                    yield task
                    continue
                jobs = list(item.per_commodity())
                for job in self._captives.without(item, jobs) if options.skip_captive else jobs:
                    yield self._task(job, item, options, tags | more, settings, provenance)
        if (
            last
            and read == 1
            and reader.understood.cost
            and (note := _understood(last, reader.understood)) not in self.notes
        ):
            self.notes += [note] * (len(self.notes) < MOST_NOTES)

    def _provenance(self, seen: Understanding) -> Provenance | None:
        if not (seen.cost or seen.cost_unit or seen.warnings or self._start):
            return None
        rules = seen.file, seen.format, seen.cost, seen.cost_unit, seen.trips, seen.toll_rule, seen.zone_rule
        found = Provenance(*rules, per_commodity=self.batching.per_commodity, warnings=seen.warnings)
        return self._with_start(found)

    def _with_start(self, provenance: Provenance) -> Provenance:
        start = self.batching.start
        return (
            replace(provenance, start=start.label, unlisted=self.batching.unlisted) if start else provenance
        )

    def receipt(self, batch: int, total: int, repeated: bool = False) -> Receipt:
        return Receipt.of(batch, total, repeated, self.skipped, self.notes)

    def _task(
        self,
        job: Instance,
        whole: Instance,
        options: Options,
        tags: dict[str, Tag],
        settings: dict[str, Tag],
        provenance: Provenance | None,
    ) -> Task:
        try:
            options = self._start.options_for(job, whole, options) if self._start else options
            require_supported(job, options, len(job.commodities))
        except InputError as error:
            raise error.at(f"instance {shown(whole.name)}") from None
        return Task(job.tagged(tags) if tags else job, options, settings, provenance)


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
