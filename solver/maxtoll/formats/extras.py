"""The heavy libraries that only some formats need."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any

from maxtoll.errors import InputError
from maxtoll.text import shown

# A server says here that it is the one that reads the files.
WHO_LACKS_IT = ContextVar("who_lacks_it", default="")


def library(module: str, extra: str, format: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"reading {format} needs an extra{WHO_LACKS_IT.get()}: pip install 'maxtoll[{extra}]'"
        ) from None


@contextmanager
def damage_reported(what: str) -> Iterator[None]:
    """Such libraries raise whatever a damaged part happens to cause."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the {what} is damaged ({shown(str(error))})") from None
