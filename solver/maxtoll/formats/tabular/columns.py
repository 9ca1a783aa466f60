"""The names that people give to columns and keys, and conditions on columns."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.model.values import as_flag, as_number
from maxtoll.text import shown

# Each role's names, the most telling first.
Roles = Mapping[str, tuple[str, ...]]


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_FROM = _names("from fromnode initnode tailnode sourcenode fromnodeid fromid tail src anode source start")
_TO = _names("to tonode termnode headnode targetnode tonodeid toid head dst bnode target end")
_ORIGIN = _names("origin orig o originzone ozoneid fromzone")
_DESTINATION = _names("destination dest d destinationzone dzoneid tozone")

ARC: Roles = {
    "from": (*_FROM, "origin", "orig", "u"),
    "to": (*_TO, "destination", "dest", "v"),
    "cost": _names("cost freeflowtime fftt ftime weight traveltime time minutes length distance"),
    "toll": _names("toll tolled istoll istolled tollarc istollarc tollable hastoll priced"),
    "max_toll": _names("maxtoll tollcap tollmax maximumtoll maxprice pricecap"),
}
DEMAND: Roles = {
    "origin": (*_ORIGIN, *_FROM),
    "destination": (*_DESTINATION, *_TO),
    "demand": _names("demand trips flow volume travellers travelers count"),
}
NODE: Roles = {
    "node": _names("node id nodeid name"),
    "x": _names("x xcoord lon lng long longitude"),
    "y": _names("y ycoord lat latitude"),
}
TOLL: Roles = {"arc": _names("arc arcid"), "from": _FROM, "to": _TO, "toll": ("toll", "price")}
# Keys that say nothing about pricing, whatever else an object holds or lacks.
LABELS = frozenset(_names("id index key name label arc comment comments note notes description"))


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """A name without case, spaces, punctuation, or a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", name).casefold())


def assign(names: Sequence[str], roles: Roles) -> dict[str, int]:
    """The position of each role that some name plays."""
    simple, found = [simplified(name) for name in names], {}
    for role, aliases in roles.items():
        alias = next((alias for alias in aliases if alias in simple), None)
        if alias is None:
            continue
        if simple.count(alias) > 1:
            twins = [shown(name) for name, each in zip(names, simple, strict=True) if each == alias]
            raise InputError(f"{' and '.join(twins)} both give {role}; rename or remove one")
        found[role] = simple.index(alias)
    return found


def resembles(name: str, aliases: Iterable[str]) -> bool:
    return bool(get_close_matches(simplified(name)[:40], aliases, 1, 0.74))


def refuse_misspellings(names: Sequence[str], roles: Roles, found: Mapping[str, int]) -> None:
    """Refuse a spare name that looks like a role which nothing plays, lest a default stand in."""
    for position, name in enumerate(names):
        if position in found.values() or simplified(name) in LABELS:
            continue
        for role, aliases in roles.items():
            if role not in found and resembles(name, aliases[:1]):
                raise InputError(f"{shown(name)} is not known; did you mean '{role}'?")


def position_of(name: str, names: Sequence[str], named_by: str) -> int:
    """The column that an option names: as written, or simplified, or by another word for the same."""
    written, simple = [each.strip().casefold() for each in names], [simplified(each) for each in names]
    synonyms = (simplified(name), *_SAME.get(simplified(name), ()))
    for known, wanted in ((written, name.strip().casefold()), *((simple, each) for each in synonyms)):
        if known.count(wanted) == 1:
            return known.index(wanted)
        if wanted in known:
            break
    raise InputError(f"{named_by} names {shown(name)}, but the columns are {listed(names)}")


_SAME = {"linktype": ("type",), "type": ("linktype",), "speed": ("speedlimit",)}


def listed(names: Iterable[str]) -> str:
    kept = [shown(name) for name in names if name]
    return ", ".join(kept[:15]) + (", ..." if len(kept) > 15 else "") or "none"


_OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
    "=": operator.eq, "<": operator.lt, ">": operator.gt,
}  # fmt: skip
_CONDITION = re.compile(r"\s*([^<>=!]*[^<>=!\s])\s*(<=|>=|==|!=|=|<|>)\s*([^<>=!\s][^<>=]*?)\s*")


@dataclass(frozen=True)
class Condition:
    """COLUMN OP VALUE. Numbers compare as numbers, and text without regard to case."""

    column: str
    sign: str
    value: Any

    @classmethod
    def parse(cls, text: str) -> "Condition":
        parts = _CONDITION.fullmatch(text[:500])
        if not parts:
            raise InputError(
                f"{shown(text)} is not COLUMN OP VALUE, such as 'capacity>20000'; "
                "OP is one of = != < <= > >=",
                option("toll_where"),
            )
        try:
            return cls(parts[1], parts[2], as_number(parts[3], "value"))
        except InputError:
            if parts[2] not in ("=", "==", "!="):
                raise InputError(f"{parts[2]} needs a number after it", option("toll_where")) from None
            return cls(parts[1], parts[2], parts[3].strip("'\"").casefold())

    @property
    def is_numeric(self) -> bool:
        return not isinstance(self.value, str)

    def holds(self, cell: object) -> bool:
        text = "" if cell is None else str(cell).strip()
        if not self.is_numeric:
            return _OPERATORS[self.sign](text.casefold(), self.value)
        try:
            number = as_number(cell, self.column) if text else 0
        except InputError as error:
            try:
                number = int(as_flag(cell, self.column))
            except InputError:
                raise error from None
        return _OPERATORS[self.sign](number, self.value)
