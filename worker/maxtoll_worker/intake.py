"""From what a reader yields to the instances that become jobs."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source
from maxtoll.formats.read_options import ReadOptions
from maxtoll.formats.reading import Reader
from maxtoll.messages import Note, as_flag
from maxtoll.model.instance import Instance
from maxtoll.model.numbers import INFINITE, ZERO, total
from maxtoll.model.values import shown
from maxtoll.options import Options
from maxtoll.runtime.threads import cores
from maxtoll.wording import captives_left_out
from maxtoll_db.records import Plan

# Enough to show a pattern, and a bound on the memory that a file of nothing but faults can take.
MOST_LISTED = 1000


class Intake:
    """Iterate once. `skipped` and `notes` are complete afterwards."""

    def __init__(
        self,
        sources: Sequence[Source],
        reading: ReadOptions,
        options: Options,
        plan: Plan,
        on_read: Callable[[int], None] | None = None,
    ) -> None:
        self.sources, self.reading, self.options, self.plan = sources, reading, options, plan
        self.on_read = on_read
        self.skipped: list[str] = []
        self.notes: list[str] = []

    def __iter__(self) -> Iterator[Instance]:
        reader = Reader(self.reading)
        count, invalid, captives = 0, 0, _Captives()
        for item in reader.read(self.sources):
            item = item if isinstance(item, InputError) else self._supported(item)
            if isinstance(item, InputError):
                if not self.plan.skip_invalid:
                    raise item
                invalid += 1
                self.skipped += [str(item)] * (invalid <= MOST_LISTED)
                continue
            jobs = list(item.per_commodity()) if self.plan.per_commodity else [item]
            if self.plan.per_commodity and self.options.skip_captive:
                jobs = captives.without(item, jobs)
            yield from jobs
            count += len(jobs)
            if self.on_read:
                self.on_read(count)
        if not count:
            cause = self.skipped[0] if self.skipped else "no commodity has a toll-free route"
            raise InputError(f"there is nothing to solve: {cause}")
        if invalid > MOST_LISTED:
            self.notes.append(f"{invalid - MOST_LISTED:,} more invalid instances were left out.")
        if captives.demands:
            self.notes.append(captives.note().worded(as_flag))
        self.notes += reader.doubts[:10]
        if passed_over := reader.passed_over:
            more = f" and {len(passed_over) - 10:,} more" if len(passed_over) > 10 else ""
            self.notes.append(f"Passed over, as they hold no instance: {', '.join(passed_over[:10])}{more}.")

    def _supported(self, instance: Instance) -> Instance | InputError:
        try:
            self.options.require_supported(1 if self.plan.per_commodity else len(instance.commodities))
        except InputError as error:
            return error.at(f"instance {shown(instance.name)}")
        return instance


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
