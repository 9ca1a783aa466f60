"""JSON files and JSON Lines. Each document goes to the format that knows it, or else to the native one."""

import re
from collections.abc import Iterator
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.documents import documents_in
from maxtoll.formats.native import native_draft
from maxtoll.formats.plain import plain_draft
from maxtoll.formats.registry import Evidence, Format, formats
from maxtoll.formats.tables import draft_from_tables
from maxtoll.formats.tabular.assembly import holds_arcs
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.formats.tabular.table import Table, table_of_objects

_START = re.compile(r"\s*(?:\{|\[\s*(?:[\[\]{]|$))")


def is_json(content: Content) -> bool:
    return bool(_START.match(content.first_line))


def _networks(content: Content, reading: Reading) -> Iterator[Draft | InputError]:
    options, stem = reading.options, reading.source.stem
    as_written = not options.reshapes_arcs and options.max_toll is None and options.min_toll is None
    for line, value in documents_in(content.lines(), plain_draft if as_written else lambda text: None):
        if isinstance(value, InputError):
            yield value if value.place else value.at(f"line {line}")
            continue
        if type(value) is dict and "instances" in value:
            value = value["instances"]
        if _are_links(value, reading):
            try:
                yield draft_from_tables([table_of_objects(value, "link")], reading)
            except InputError as error:
                yield error
            continue
        several = type(value) is list
        for position, document in enumerate(value if several else [value], 1):
            place = ", ".join([f"line {line}"] * bool(line) + [f"instance {position}"] * several)
            try:
                draft = document if isinstance(document, Draft) else _draft(document, reading)
            except InputError as error:
                yield error.at(place)
                continue
            draft.place, draft.default_name = place, stem + f"-{line}" * bool(line) + f"-{position}" * several
            yield draft


def _are_links(value: Any, reading: Reading) -> bool:
    """Whether this is a list of links, each with its two nodes, as opposed to a list of instances."""
    if type(value) is not list or not value or type(first := value[0]) is not dict:
        return False
    plain = [key for key, cell in first.items() if type(cell) not in (list, dict)]
    return holds_arcs(Table(plain, [], str), reading.options)


def _draft(document: Any, reading: Reading) -> Draft:
    for each in formats():
        if each.document and (draft := each.document(document, reading)):
            return draft
    return native_draft(document, reading)


FORMATS = [
    Format(
        name="JSON",
        evidence=Evidence.FIRST_LINE,
        recognises=is_json,
        networks=_networks,
        names=("*.json",),
        promising=(".json", ".jsonl", ".ndjson"),
    )
]
