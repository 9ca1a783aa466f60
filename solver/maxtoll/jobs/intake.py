"""From what a reader yields to the instances that become jobs."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source
from maxtoll.formats.reading import Reader
from maxtoll.formats.tabular.context import Understanding
from maxtoll.jobs.records import Receipt
from maxtoll.messages import Note
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import INFINITE, ONE, ZERO, total
from maxtoll.model.tariff import Tariff, require_supported
from maxtoll.options import BatchOptions, Options, ReadOptions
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
        self.on_read = on_read
        self.skipped: list[Note] = []
        self.notes: list[Note] = []

    def __iter__(self) -> Iterator[Instance]:
        reader = Reader(self.reading)
        count, instances, invalid, captives = 0, 0, 0, _Captives()
        for item in reader.read(self.sources):
            item = item if isinstance(item, InputError) else self._supported(item)
            if isinstance(item, InputError):
                if not self.batching.skip_invalid:
                    raise item
                invalid += 1
                self.skipped += [item.as_note()] * (invalid <= MOST_LISTED)
                continue
            instances += 1
            only = item
            jobs = list(item.per_commodity()) if self.batching.per_commodity else [item]
            if self.batching.per_commodity and self.options.skip_captive:
                jobs = captives.without(
                    item.on(Tariff.of(item.network, None).in_money(ONE)) if item.network.rules else item, jobs
                )
            yield from jobs
            count += len(jobs)
            if self.on_read:
                self.on_read(count)
        if not count:
            if self.skipped:
                raise InputError.of(self.skipped[0])
            raise InputError("there is nothing to solve: no commodity has a toll-free route")
        if instances == 1 and reader.understood.cost:
            self.notes.append(_understood(only, reader.understood))
        if invalid > MOST_LISTED:
            self.notes.append(
                Note.of("more_invalid", f"{invalid - MOST_LISTED:,} more invalid instances were left out.")
            )
        if captives.demands:
            self.notes.append(captives.note())
        self.notes += reader.notes()

    def receipt(self, batch: int, total: int, repeated: bool = False) -> Receipt:
        return Receipt.of(batch, total, repeated, self.skipped, self.notes)

    def _supported(self, instance: Instance) -> Instance | InputError:
        try:
            require_supported(
                instance, self.options, 1 if self.batching.per_commodity else len(instance.commodities)
            )
        except InputError as error:
            return error.at(f"instance {shown(instance.name)}")
        return instance


def _understood(instance: Instance, seen: Understanding) -> Note:
    network, travellers = instance.network, total(each.demand for each in instance.commodities)
    left_out = "".join(
        f" Left out: {counted(n, 'link')}, as {reason}." for reason, n in seen.left_out.items()
    )
    return Note.of(
        "understood",
        f"Read as {seen.format}: {counted(len(network), 'arc')}, {network.toll_arc_count:,} tolled by "
        f"{seen.toll_rule}, {counted(len(network.zones), 'zone')}, "
        f"{counted(len(instance.commodities), 'pair')} with {figure(travellers)} travellers. "
        f"The cost is {seen.cost}.{left_out}",
    )


class _Captives:
    """Counts the commodities that are left out of a batch for having no toll-free route."""

    def __init__(self) -> None:
        self.demands: list[Decimal] = []
        self.everyone, self.priceable = ZERO, False

    def without(self, instance: Instance, jobs: list[Instance]) -> list[Instance]:
        from maxtoll.engine.problem import locate

        trips = locate(instance, cores()).trips
        captive = trips.toll_free == INFINITE
        numbers = set(trips.number[captive].tolist())
        self.demands += filter(None, (instance.commodities[number].demand for number in numbers))
        self.everyone = total([self.everyone, *(each.demand for each in instance.commodities)])
        self.priceable |= bool((trips.shortest[captive] < INFINITE).any())
        return [job for number, job in enumerate(jobs) if number not in numbers]

    def note(self) -> Note:
        return captives_left_out(len(self.demands), total(self.demands), self.everyone, self.priceable)
