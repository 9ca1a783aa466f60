"""JSON text to values, with decimals kept exact and errors located."""

import json
import re
from collections.abc import Callable, Iterator
from decimal import Decimal, InvalidOperation
from itertools import chain
from typing import Any

import msgspec

from maxtoll.errors import InputError
from maxtoll.formats.files.text import joined
from maxtoll.model import limits
from maxtoll.text import shown

_DECODER = msgspec.json.Decoder(float_hook=Decimal)
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_TOO_DEEP = f"it is nested deeper than the limit of {limits.NESTING} levels"


def documents_in(
    lines: Iterator[str], quick: Callable[[str], Any] = lambda text: None
) -> Iterator[tuple[int, Any]]:
    """(line number, value) for each line of JSON Lines, or (0, value) for a single document.

    A line that does not parse comes as an InputError in place of its value. `quick` is tried on each
    text first, and whatever it makes of one stands for its value.
    """
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line.strip("\x1a \t\n"))
    first, second = next(numbered), next(numbered, None)
    if second is None:
        yield 0, quick(first[1]) or parse(first[1], first[0])
    elif _is_whole(first[1]) or (
        _is_whole(second[1])
        and first[1].lstrip()[:2] == '{"'
        and second[1][0] == "{"
        and first[1].rstrip()[-1] not in "[,:"
    ):
        for number, line in chain([first, second], numbered):
            try:
                yield number, quick(line) or parse(line, number)
            except InputError as error:
                yield number, error
    else:
        start = ["\n" * (first[0] - 1), first[1], "\n" * (second[0] - first[0] - 1), second[1]]
        text = joined(chain(start, lines))
        yield 0, quick(text) or parse(text, 1)


def _is_whole(line: str) -> bool:
    """Whether the line closes every bracket that it opens."""
    bare = _STRING.sub("", line).strip()
    return bare[-1:] in ("}", "]") and bare.count("{") + bare.count("[") <= bare.count("}") + bare.count("]")


def parse(text: str, first_line: int = 1) -> Any:
    """msgspec is quick. Python's parser is the fallback, since it takes NaN and says where it fails."""
    try:
        value = _DECODER.decode(text)
        if text.count('":') <= _keys_in(value):
            return value
    except (msgspec.MsgspecError, RecursionError, InvalidOperation, UnicodeError):
        pass
    try:
        value = json.loads(
            text.rstrip("\x1a \t\n"),
            parse_float=_number,
            parse_int=_number,
            parse_constant=Decimal,
            object_pairs_hook=_without_repeats,
        )
    except json.JSONDecodeError as error:
        place = f"line {first_line + error.lineno - 1}, column {error.colno}"
        raise InputError(f"this is not valid JSON: {error.msg.lower()}", place) from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    _keys_in(value)
    return value


def _keys_in(value: Any) -> int:
    """Fewer keys than the text shows means that one is given twice, and would silently win."""
    count, level = 0, [value]
    for _ in range(limits.NESTING + 1):
        objects = [each for each in level if type(each) is dict]
        lists = [each for each in level if type(each) is list]
        count += sum(map(len, objects))
        level = [*chain.from_iterable(map(dict.values, objects)), *chain.from_iterable(lists)]
        if {dict, list}.isdisjoint(map(type, level)):
            return count
    raise InputError(_TOO_DEEP)


def _number(text: str) -> int | Decimal | str:
    """A number too long to convert stays text, to be refused where its place is known."""
    if len(text) < 19 and text.lstrip("-").isdigit():
        return int(text)
    try:
        return Decimal(text)
    except InvalidOperation:
        return text


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if members.setdefault(key, value) is not value:
            raise InputError(f"the key {shown(key)} is given twice in one object; keep one")
    return members
