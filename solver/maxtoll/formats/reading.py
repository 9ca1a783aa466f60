"""Files to instances."""

import dataclasses
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import Unpack

from msgspec.structs import replace

from maxtoll.errors import InputError, InputWarning
from maxtoll.formats import doubts
from maxtoll.formats.classes import classes_in, split
from maxtoll.formats.companions import arc_list, companion, is_companion, node_tables, trip_table
from maxtoll.formats.files.content import Content, content_of
from maxtoll.formats.files.sources import Source, located, members_of, source_at, sources_at, too_nested
from maxtoll.formats.files.text import require_encoding
from maxtoll.formats.registry import format_of, formats
from maxtoll.formats.tables import UNRECOGNISED, draft_from_tables
from maxtoll.formats.tabular.conditions import Condition
from maxtoll.formats.tabular.context import Draft, Reading, Understanding, not_an_instance
from maxtoll.formats.tabular.trips import commodities_from
from maxtoll.messages import Note, option
from maxtoll.model import limits
from maxtoll.model.instance import Commodity, Instance, as_commodity, as_tags, require_travellers
from maxtoll.model.network import Network
from maxtoll.model.values import as_amount, as_node
from maxtoll.options import ReadKeywords, ReadOptions, options_of
from maxtoll.options.declaration import with_keywords
from maxtoll.options.reading import Path
from maxtoll.text import as_text, printable, shown

# Enough to show a pattern in a folder of thousands of files.
MOST_NOTES = 10
# In a folder, these files are left alone with no note.
_PROGRAMS = (".py", ".pyc", ".toml")


@with_keywords(ReadOptions)
def read(path: Path, **options: Unpack[ReadKeywords]) -> Instance:
    """Read the one instance in a file or a folder, in any of the formats.

    Whatever looks like a slip in the input is reported as an InputWarning.

    Args:
        path: A file, a folder, an archive, or `-` for standard input.
        options: The options of reading, such as `demand` and `toll_where`.

    Raises:
        InputError: If the input is faulty, could mean two things, or holds several instances.

    >>> import maxtoll
    >>> maxtoll.read("examples/ring-road.csv", max_toll=5)
    <Instance 'ring-road': 7 nodes, 14 arcs, 4 tolled, 5 commodities>
    """
    reader = Reader(ReadOptions(**options))
    instance = reader.read_one(path)
    _warn(reader)
    return instance


@with_keywords(ReadOptions)
def read_all(*paths: Path, **options: Unpack[ReadKeywords]) -> Iterator[Instance]:
    """Read every instance in these files, folders and archives, one at a time.

    Args:
        paths: As for `read`.
        options: The options of reading, which apply to every file.

    Raises:
        InputError: When it comes to a faulty instance.

    >>> import maxtoll
    >>> [instance.name for instance in maxtoll.read_all("examples/recursion.jsonl")]
    ['recursive-6-s5', 'z8-shortcut']
    """
    reader = Reader(ReadOptions(**options))
    yield from reader.instances([source for path in paths for source in sources_at(path)])
    _warn(reader)


def _warn(reader: "Reader", stacklevel: int = 3) -> None:
    for note in reader.notes():
        warnings.warn(InputWarning(note), stacklevel=stacklevel)


def with_sources(options: ReadOptions) -> ReadOptions:
    """The same options, with a Source in the place of each path."""
    files = {name: getattr(options, name) for name, each in options_of(ReadOptions).items() if each.is_file}
    paths = {name: source_at(file) for name, file in files.items() if not isinstance(file, Source | None)}
    return replace(options, **paths)


def _require_sense(options: ReadOptions) -> None:
    """Refuse a faulty option before any file is blamed for it."""
    if options.origin is not None:
        as_node(options.origin, option("origin"))
        as_node(options.destination, option("destination"))
    for name in ("toll_where", "zones_where"):
        if (condition := getattr(options, name)) is not None:
            Condition.parse(condition, name)
    for name in ("max_toll", "min_toll", "max_load"):
        if (amount := getattr(options, name)) is not None:
            as_amount(amount, option(name))
    if options.capacity_factor is not None and not as_amount(
        options.capacity_factor, option("capacity_factor")
    ):
        raise InputError(f"{option('capacity_factor')} is 0; it must be above 0")
    if options.value_of_time is not None:
        classes_in(str(options.value_of_time), "hour")
    if options.encoding is not None:
        require_encoding(options.encoding)


class Reader:
    """Reads inputs under one set of options. Afterwards, `notes` says what else the user should know.

    `understood` belongs to the latest instance. While `inspecting`, one may lack trips and toll arcs. One
    that is to be left `untolled` needs no toll arcs.
    """

    def __init__(self, options: ReadOptions, *, inspecting: bool = False, untolled: bool = False) -> None:
        self._untolled = untolled
        self.understood, self._inspecting, self._wants_one = Understanding(), inspecting, False
        _require_sense(options)
        self.options = options = with_sources(options)
        self._passed_over, self._warnings = list[str](), list[Note]()
        self._demand = cache(lambda source: trip_table(source, options))
        self._toll_arcs = cache(lambda: options.toll_arcs and arc_list(options.toll_arcs, options))
        self._nodes = cache(lambda: node_tables(options.nodes, options) if options.nodes else [])

    def read(self, sources: Sequence[Source]) -> Iterator[Instance | InputError]:
        """Each instance, or an error in the place of one that is faulty."""
        empty = True
        for source in sources:
            for item in self._file(source, 0, alone=len(sources) == 1):
                empty = False
                yield item
        if empty:
            yield InputError("no instance was found in the input")

    def instances(self, sources: Sequence[Source]) -> Iterator[Instance]:
        for item in self.read(sources):
            if isinstance(item, InputError):
                raise item
            yield item

    def read_one(self, path: Path) -> Instance:
        self._wants_one = True
        first, *others = islice(self.instances(list(sources_at(path))), 2)
        if others:
            raise InputError(
                "it holds several instances, where one is wanted; in Python, read_all takes several",
                os.fspath(path),
            )
        return first

    def from_memory(self, drafted: Callable[[Reading], Draft]) -> Instance:
        reading = Reading(self.options, toll_arcs=self._toll_arcs, nodes=self._nodes)
        instance = self._finished(drafted(reading), reading)
        if isinstance(instance, InputError):
            raise instance
        _warn(self, 4)
        return instance

    def notes(self) -> list[Note]:
        notes, names = [] if self._inspecting else self._warnings[:MOST_NOTES], self._passed_over
        if names:
            more = f" and {len(names) - MOST_NOTES:,} more" if len(names) > MOST_NOTES else ""
            text = f"Passed over, as they hold no instance: {', '.join(names[:MOST_NOTES])}{more}."
            notes.append(Note.of("passed_over", text))
        return notes

    def _file(self, source: Source, depth: int, *, alone: bool = False) -> Iterator[Instance | InputError]:
        if ((source.found or not alone) and is_companion(source)) or (
            source.found and source.name.endswith(_PROGRAMS)
        ):
            return
        reading = Reading(
            self.options, source, self._toll_arcs, self._nodes, [], self._inspecting, self._untolled
        )
        try:
            with content_of(source, self.options) as content:
                if format_of(content) or not content.archive:
                    for draft in _drafts(content, reading):
                        if not (self._wants_one and isinstance(draft, Draft) and draft.spare):
                            yield self._finished(draft, reading)
                    return
                if depth == limits.ARCHIVE_DEPTH:
                    raise too_nested()
                for member in members_of(content.archive, source.name):
                    yield from self._file(member, depth + 1)
        except InputError as error:
            endings = (".zip", *(ending for each in formats() for ending in each.promising))
            bystander = source.found and error.kind in ("not_an_instance", "encoding")
            if bystander and not source.filename.lower().endswith(endings):
                self._passed_over.append(source.label)
            else:
                yield error.at(source.label)

    def _finished(self, draft: Draft | InputError, reading: Reading) -> Instance | InputError:
        """The next instance of the same file is understood afresh."""
        try:
            return (
                draft.at(reading.source.label)
                if isinstance(draft, InputError)
                else self._instance(draft, reading)
            )
        finally:
            self.understood, reading.understood = reading.understood, Understanding(reading.understood.format)
            self.understood.warnings, reading.warnings = tuple(reading.warnings), []
            if len(self._warnings) < MOST_NOTES:
                self._warnings += self.understood.warnings

    def _instance(self, draft: Draft, reading: Reading) -> Instance | InputError:
        understood = reading.understood
        understood.file = reading.source.label
        understood.cost_unit = understood.cost_unit or self.options.cost_unit
        name = (draft.default_name or reading.stem) if draft.name in (None, "") else draft.name
        try:
            if isinstance(name, list | dict):
                raise InputError(f"name is {shown(name)}, not text")
            listed = _in_classes(self._commodities(draft, reading), reading)
            commodities = tuple(listed) if self._inspecting else require_travellers(listed)
            instance = Instance._trusted(
                self._adjusted(draft.network), commodities, as_text(str(name), "name"), as_tags(draft.tags)
            )
        except InputError as error:
            return error.at(draft.place).at(reading.source.label)
        for kind, text in doubts.about_instance(instance, understood):
            if not (self._untolled and kind == "no_toll_arc"):
                reading.warn(kind, f"{draft.place}: {text}" if draft.place else text)
        return instance

    def _adjusted(self, network: Network) -> Network:
        """With the options that apply to its capacities."""
        capacities, factor, load = network.capacities, self.options.capacity_factor, self.options.max_load
        if factor is not None:
            capacities = capacities.scaled(Decimal(as_amount(factor, "")))
        if load is not None:
            capacities = capacities.limited_to(Decimal(as_amount(load, "")), network.tolled)
        return (
            network
            if capacities is network.capacities
            else dataclasses.replace(network, capacities=capacities)
        )

    def _commodities(self, draft: Draft, reading: Reading) -> list[Commodity]:
        """Those of the options, or else the file's own, or else those of a file beside it."""
        options = self.options
        if options.origin is not None:
            return [as_commodity(draft.network, options.origin, options.destination)]
        if draft.commodities and not options.demand:
            return draft.commodities()
        source = options.demand or companion(reading, "trips")
        if source is None and self._inspecting:
            return []
        if source is None:
            raise InputError(
                f"it has no commodities (trips); give a trip table as {option('demand', 'FILE')}, "
                f"or {option('origin')} and {option('destination')}"
            )
        table = self._demand(source) if options.demand else trip_table(source, options)
        with located(source):
            commodities = commodities_from(table, draft, reading)
        reading.understood.trips = f"from {printable(source.filename)}, {reading.understood.trips}".strip(
            ", "
        )
        return commodities


def _in_classes(commodities: list[Commodity], reading: Reading) -> list[Commodity]:
    if (given := reading.options.value_of_time) is None:
        return commodities
    if any(each.value_of_time != 1 for each in commodities):
        text = f"{option('value_of_time')} replaces the values of time that the commodities have."
        reading.warn("value_of_time_replaced", text)
    return split(commodities, classes_in(str(given), reading.understood.cost_unit))


def _drafts(content: Content, reading: Reading) -> Iterable[Draft | InputError]:
    found = format_of(content)
    reading.understood.format = found.name if found else ""
    if found and found.networks:
        return found.networks(content, reading)
    if found and found.tables:
        return [draft_from_tables(found.tables(content), reading)]
    if not content.first_line:
        raise not_an_instance("it is empty")
    names = ", ".join(dict.fromkeys(each.name for each in formats() if each.names))
    raise not_an_instance(f"{UNRECOGNISED}; the formats are {names}")
