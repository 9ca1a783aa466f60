"""A batch's variants: every combination of the values that `vary` lists, and the tags for each."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source, source_at
from maxtoll.jobs.provenance import Provenance
from maxtoll.messages import option
from maxtoll.model.instance import Instance, Tag, as_tags
from maxtoll.options import BatchOptions, Option, Options, ReadOptions, options_of
from maxtoll.text import shown

MOST_VARIANTS, MOST_JOBS = 10_000, 2_000_000
READING, SOLVING = options_of(ReadOptions), options_of(Options)
_RANGE = re.compile(r"([0-9]{1,9})\.\.([0-9]{1,9})(?:\.\.([1-9][0-9]{0,8}))?")


class Task(NamedTuple):
    """What one job is to do. `reading` holds the options of reading that were set."""

    instance: Instance
    options: Options
    reading: dict[str, Tag]
    provenance: Provenance | None = None


class Earlier(NamedTuple):
    """How a stored job was solved and read."""

    options: Options
    reading: dict[str, Tag]
    provenance: Provenance | None


class Sweep:
    """With nothing to vary, it has one variant."""

    def __init__(self, batching: BatchOptions) -> None:
        self.tags = as_tags({key: as_tag(text) for key, text in pairs_in(batching.tag, "tag", "KEY=VALUE")})
        self.files, self.values = batching.varied_files, dict[str, list[Any]]()
        for key, text in pairs_in(batching.vary, "vary", "OPTION=V1,V2"):
            name = key.lstrip("-").replace("-", "_")
            declared = READING.get(name) or SOLVING.get(name)
            if declared is None or name in self.values:
                problem = "is varied twice" if declared else "is no option of reading or solving"
                raise InputError(f"{shown(key)} {problem}", option("vary"))
            self.values[name] = list(dict.fromkeys(_value(declared, each) for each in _listed(text)))
        self.size = math.prod(map(len, self.values.values()))
        if self.size > MOST_VARIANTS:
            raise InputError(
                f"it makes {self.size:,} variants; the limit is {MOST_VARIANTS:,}", option("vary")
            )

    def __str__(self) -> str:
        factors = " by ".join(f"{len(values):,} of {name}" for name, values in self.values.items())
        return f"A sweep of {self.size:,} variants for each instance: {factors}."

    @property
    def rereads(self) -> bool:
        return not READING.keys().isdisjoint(self.values)

    def readings(self, base: ReadOptions) -> Iterator[tuple[ReadOptions, dict[str, Tag]]]:
        for chosen in self._combinations(READING):
            given = {
                name: self._file(value) if READING[name].is_file else value for name, value in chosen.items()
            }
            yield ReadOptions(**{**msgspec.structs.asdict(base), **given}), _tags(chosen)

    def solvings(self, base: Options) -> list[tuple[Options, dict[str, Tag]]]:
        return [
            (Options(**{**msgspec.structs.asdict(base), **chosen}) if chosen else base, _tags(chosen))
            for chosen in self._combinations(SOLVING)
        ]

    def _combinations(self, group: Iterable[str]) -> Iterator[dict[str, Any]]:
        names = [name for name in self.values if name in group]
        return (dict(zip(names, each, strict=True)) for each in product(*map(self.values.__getitem__, names)))

    def _file(self, name: str) -> Source:
        """Never by its path: on a server, that would be a file of the server's."""
        if name not in self.files:
            raise InputError(f"the file {shown(name)} was not sent with it", option("vary"))
        return self.files[name]  # type: ignore[no-any-return]


def with_files_opened(batching: BatchOptions) -> BatchOptions:
    """For the side that has the files that `vary` and `start` name."""
    varied = Sweep(batching).values
    names = [name for key in varied if key in READING and READING[key].is_file for name in varied[key]]
    start = batching.start if isinstance(batching.start, Source | None) else source_at(batching.start)
    return replace(batching, varied_files={name: source_at(name) for name in names}, start=start)


def settings_of(reading: ReadOptions) -> dict[str, Tag]:
    given = {name: value for name in READING if (value := getattr(reading, name)) is not None}
    return {
        name: each.label if isinstance(each, Source) else as_tag(str(each)) for name, each in given.items()
    }


def pairs_in(texts: Sequence[str] | None, name: str, form: str) -> Iterator[tuple[str, str]]:
    for text in texts or ():
        key, _, value = text.partition("=")
        if not (key.strip() and value.strip()):
            raise InputError(f"{shown(text)} is not {form}", option(name))
        yield key.strip(), value.strip()


def _listed(text: str) -> Iterator[str]:
    """Values that hold commas are separated by semicolons."""
    for part in filter(None, map(str.strip, text.split(";" if ";" in text else ","))):
        if not (ends := _RANGE.fullmatch(part)):
            yield part
            continue
        numbers = range(int(ends[1]), int(ends[2]) + 1, int(ends[3] or 1))
        if not 0 < len(numbers) <= MOST_VARIANTS:
            raise InputError(
                f"{part} has {len(numbers):,} values; the limit is {MOST_VARIANTS:,}", option("vary")
            )
        yield from map(str, numbers)


def _value(declared: Option, text: str) -> Any:
    """Amounts stay text, for the reader to take exactly. `none` leaves an option unset."""
    if declared.default is None and text.lower() == "none":
        return None
    value: Any = text
    if declared.types in ((int,), (float,), (bool,)):
        try:
            value = msgspec.convert(text, declared.types[0], strict=False)
        except msgspec.ValidationError:
            expected = {int: "a whole number", float: "a number", bool: "true or false"}[declared.types[0]]
            raise InputError(f"{shown(text)} is not {expected}", option(declared.name)) from None
    declared.require_valid(value)
    return value


def _tags(chosen: dict[str, Any]) -> dict[str, Tag]:
    return as_tags(
        {
            name: "none" if each is None else as_tag(each) if isinstance(each, str) else each
            for name, each in chosen.items()
        }
    )


def as_tag(text: str) -> Tag:
    """A plain number is a number, so that it sorts as one."""
    if re.fullmatch(r"-?(?:0|[1-9][0-9]{0,14})", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?[0-9]{1,15}\.[0-9]{1,15}", text) else text
