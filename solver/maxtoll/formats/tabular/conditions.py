"""Conditions that pick rows of a table, such as `capacity>20000 and type in 1,2`."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.table import Mark, Table, is_blank, members
from maxtoll.messages import option
from maxtoll.model.values import as_flag, as_number
from maxtoll.text import shown

_OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
    "=": operator.eq, "<": operator.lt, ">": operator.gt, "in": operator.eq,
}  # fmt: skip
_COMPARISON = re.compile(r"([^<>=!]*[^<>=!\s])\s*(<=|>=|==|!=|=|<|>)\s*([^<>=!\s][^<>=]*)")
_MEMBERSHIP = re.compile(r"([^<>=!]*?[^<>=!\s])\s+(in)\s+([^<>=]+)", re.IGNORECASE)
_LONGEST = 2000


@dataclass(frozen=True)
class _Comparison:
    """Numbers compare as numbers, and text without regard to case. Only `in` has several values."""

    column: str
    sign: str
    values: tuple[Any, ...]

    @property
    def is_numeric(self) -> bool:
        return not isinstance(self.values[0], str)

    def holds(self, cell: object) -> bool:
        """A merged road has a list of values. One that matches is enough, and for `!=` too."""
        test = _OPERATORS[self.sign]
        return any(test(found, value) for found in map(self._read, members(cell)) for value in self.values)

    def _read(self, cell: object) -> Any:
        if not self.is_numeric:
            return "" if cell is None else str(cell).strip().casefold()
        try:
            return 0 if is_blank(cell) else as_number(cell, self.column)
        except InputError as error:
            try:
                return int(as_flag(cell, self.column))
            except InputError:
                raise error from None


@dataclass(frozen=True)
class Condition:
    """Alternatives joined by `or`, each of comparisons joined by `and`. `name` is that of its option."""

    alternatives: tuple[tuple[_Comparison, ...], ...]
    name: str

    @classmethod
    def parse(cls, text: str, name: str = "toll_where") -> "Condition":
        pieces = [[each.strip() for each in _split(part, "and")] for part in _split(text[:_LONGEST], "or")]
        if not all(_parts(each) for part in pieces for each in part):
            pieces = [[text[:_LONGEST].strip()]]  # The word may belong to a value: name=Fifth and Main.
        if len(text) > _LONGEST or not _parts(pieces[0][0]):
            raise InputError(
                f"{shown(text)} is not COLUMN OP VALUE, such as 'capacity>20000'; "
                "OP is one of = != < <= > >= in, and several are joined by and or or",
                option(name),
            )
        return cls(tuple(tuple(_comparison(each, name) for each in part) for part in pieces), name)

    @property
    def columns(self) -> list[str]:
        return [each.column for part in self.alternatives for each in part]

    def rows_of(self, table: Table, mark: Mark | None) -> list[bool]:
        """Whether it holds, for each row."""
        alternatives = [
            map(all, zip(*[self._tested(each, table, mark) for each in part], strict=True))
            for part in self.alternatives
        ]
        return list(map(any, zip(*alternatives, strict=True)))

    def _tested(self, comparison: _Comparison, table: Table, mark: Mark | None) -> list[bool]:
        position = columns.position_of(comparison.column, table.names, option(self.name))
        cells = table.numbers([position], mark)[position] if comparison.is_numeric else table.column(position)
        return table.each(cells, comparison.holds)


def _split(text: str, word: str) -> list[str]:
    """At the word, where it stands outside quotation marks."""
    pieces, start = [], 0
    for found in re.finditer(rf"""(?<!\w)'[^']*'|"[^"]*"|(\s{word}\s)""", text, re.IGNORECASE):
        if found[1]:
            pieces.append(text[start : found.start()])
            start = found.end()
    return [*pieces, text[start:]]


def _parts(text: str) -> re.Match[str] | None:
    return _COMPARISON.fullmatch(text) or _MEMBERSHIP.fullmatch(text)


def _comparison(text: str, name: str) -> _Comparison:
    parts = _parts(text)
    assert parts
    column, sign = parts[1], parts[2].lower()
    values = [each.strip() for each in (parts[3].strip("()[] ").split(",") if sign == "in" else [parts[3]])]
    try:
        return _Comparison(column, sign, tuple(as_number(each, "value") for each in values))
    except InputError:
        if sign in ("<", "<=", ">", ">="):
            raise InputError(f"{sign} needs a number after it", option(name)) from None
        return _Comparison(column, sign, tuple(each.strip("'\"").casefold() for each in values))


def condition_for(column: str, value: str) -> str:
    """The condition that holds where the column has this value."""
    if re.fullmatch(r"[\w.-]+", value):
        return f"{column}={value}"
    quote = "'" if '"' in value else '"'
    return f"{column}={quote}{value}{quote}"
