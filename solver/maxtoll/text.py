"""Users' text, made safe for a terminal, a log, a spreadsheet or a database."""

import re

from maxtoll.errors import InputError

NAME_LENGTH = 500
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_NOT_PRINTABLE = re.compile(
    "[\0-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_LONGEST_SHOWN = 60


def printable(text: str) -> str:
    """`text` with control characters written as escapes, for a terminal, a log or a picture."""
    return _NOT_PRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def as_cell(text: str) -> str:
    """Text for a CSV file. An apostrophe keeps a spreadsheet from running text that starts like a formula."""
    text = text if text.isprintable() else printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def shown(value: object) -> str:
    """A short, harmless rendering of a user's value, for an error message."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if isinstance(value, int) and abs(value) > 10**_LONGEST_SHOWN:
        return f"a number of more than {_LONGEST_SHOWN} digits"
    text = str(value)
    text = printable(text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "...")
    return f"'{text}'" if isinstance(value, str) else text


def as_text(value: str, what: str) -> str:
    """Text that both databases can store."""
    if len(value) > NAME_LENGTH:
        raise InputError(f"{what} is longer than the limit of {NAME_LENGTH} characters")
    if _NOT_TEXT.search(value):
        raise InputError(f"{what} {shown(value)} holds a NUL or a broken character; remove it")
    return value
