"""Messages that mention options, which each front end spells in its own way.

The command calls an option `--max-toll`, and Python and HTTP call it `max_toll`. So a message is written
with `option("max_toll")` in its place, and is spelt only when it is shown.
"""

import re
from collections.abc import Callable

from msgspec import Struct

# Users' text cannot hold these marks: it passes through `printable`, which escapes control characters.
_MARKED = re.compile("\x02([a-z_]+)(?:\x1f([^\x03]*))?\x03")


class Mention(Struct, frozen=True, omit_defaults=True, gc=False):
    """An option in a message, with the value that the reader should give it."""

    option: str
    value: str | None = None


Parts = tuple[str | Mention, ...]
Spelling = Callable[[Mention], str]


def option(name: str, value: str | None = None) -> str:
    """The mark that stands for an option in the text of an error or a note."""
    return f"\x02{name}\x03" if value is None else f"\x02{name}\x1f{value}\x03"


def parts_of(text: str) -> Parts:
    pieces = _MARKED.split(text)
    parts: list[str | Mention] = [pieces[0]]
    for name, value, after in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        parts += [Mention(name, value), after]
    return tuple(filter(None, parts))


def marked(parts: Parts) -> str:
    return "".join(part if isinstance(part, str) else option(part.option, part.value) for part in parts)


def as_keyword(mention: Mention) -> str:
    """For Python, HTTP and stored text."""
    return mention.option if mention.value is None else f"{mention.option}={mention.value!r}"


def as_flag(mention: Mention) -> str:
    """For the command line, with quotation marks where a shell needs them."""
    flag, value = "--" + mention.option.replace("_", "-"), mention.value
    if value is None:
        return flag
    return f"{flag} {value}" if re.fullmatch(r"[\w.,:/-]+", value) else f"{flag} '{value}'"


def label_of(name: str) -> str:
    """What the dashboard's form calls an option."""
    return "Today's tolls" if name == "start" else name.replace("_", " ").capitalize()


def as_label(mention: Mention) -> str:
    """For the dashboard, whose form has a field of this name."""
    label = f"\u201c{label_of(mention.option)}\u201d"
    return label if mention.value is None else f"{label} set to {mention.value}"


def spelt(parts: Parts, spelling: Spelling = as_keyword) -> str:
    return "".join(part if isinstance(part, str) else spelling(part) for part in parts)


class Note(Struct, frozen=True, omit_defaults=True):
    """Something that a user should know. Programs go by its `kind`, and never by its wording."""

    kind: str
    parts: Parts
    place: str = ""

    @classmethod
    def of(cls, kind: str, text: str, place: str = "") -> "Note":
        return cls(kind, parts_of(text), place)

    @property
    def option(self) -> str | None:
        """The first option that it mentions."""
        return next((part.option for part in self.parts if isinstance(part, Mention)), None)

    def worded(self, spelling: Spelling = as_keyword) -> str:
        text = spelt(self.parts, spelling)
        return f"{self.place}: {text}" if self.place else text
