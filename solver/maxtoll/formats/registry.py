"""The formats, which are found by looking through `dialects`, and what each is given to read with."""

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache
from importlib import import_module
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.files.content import Content, content_of
from maxtoll.formats.files.sources import Source, located
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.formats.tabular.table import Table
from maxtoll.options import ReadOptions


class Evidence(IntEnum):
    """What a format goes by. The surer kinds are tried first, and binary files are never decoded."""

    BYTES = 0
    FIRST_LINE = 1
    MARKER_LINE = 2
    HEADER = 3
    RESEMBLANCE = 4


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format.

    `networks` reads a file's instances, with an error in the place of each faulty one. A format that has
    only `tables` is read like CSV. One that is a kind of JSON has `document`, which returns None for a
    value of another kind.

    `names` are the patterns of its networks' file names, and `companions` those of the files that are read
    with one, with * for the network's name. A companion with no * goes only with GMNS links.

    In a folder, a file with a `promising` ending is an error if it holds no instance, where any other is
    passed over. `bystanders` are not looked at in a folder that has a file like `published_as`. In those
    two, * stands for anything.
    """

    name: str
    evidence: Evidence = Evidence.RESEMBLANCE
    recognises: Callable[[Content], bool] = lambda content: False
    networks: Callable[[Content, Reading], Iterable[Draft | InputError]] | None = None
    tables: Callable[[Content], list[Table]] | None = None
    document: Callable[[Any, Reading], Draft | None] | None = None
    names: tuple[str, ...] = ()
    companions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    promising: tuple[str, ...] = ()
    bystanders: tuple[str, ...] = ()
    published_as: str = ""


@cache
def formats() -> list[Format]:
    package = import_module("maxtoll.formats.dialects")
    modules = (
        import_module(each.name) for each in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    )
    return sorted((each for module in modules for each in module.FORMATS), key=lambda each: each.evidence)


def format_of(content: Content) -> Format | None:
    """None stands for any other file, a zip archive that is no format's own among them."""
    for each in formats():
        if each.evidence > Evidence.BYTES and content.archive:
            break
        if each.recognises(content):
            return each
    return None


def tables_of(content: Content) -> list[Table]:
    found = format_of(content)
    return found.tables(content) if found and found.tables else []


def tables_in(source: Source, options: ReadOptions) -> list[Table]:
    with located(source), content_of(source, options) as content:
        return tables_of(content)
