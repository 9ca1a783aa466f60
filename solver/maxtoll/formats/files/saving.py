"""Writing a file whole, or not at all."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from maxtoll.errors import InputError
from maxtoll.text import printable


def save(pieces: Iterable[bytes], path: str | os.PathLike[str]) -> None:
    """If making the pieces fails, a file of that name stays as it was.

    A device or a pipe is written in place.
    """
    target = Path(path)
    in_place = (
        target.is_symlink()
        or (target.exists() and not target.is_file())
        or not os.access(target.parent, os.W_OK)
    )
    partial = target if in_place else target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        file = partial.open("wb")
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", printable(str(path))) from None
    try:
        with file:
            file.writelines(pieces)
        if not in_place:
            partial.replace(target)
    finally:
        if not in_place:
            partial.unlink(missing_ok=True)
