"""The files of a preview, kept so that the next preview and the submission need no second upload."""

import os
import secrets
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from maxtoll_api.uploads import Upload

KEPT_SECONDS, MOST_KEPT = 3600, 200


class _Kept(NamedTuple):
    """The files of one field of the form."""

    owner: str | None
    folder: tempfile.TemporaryDirectory[str]
    files: list[tuple[str, str, Path]]
    size: int
    since: float


class KeptFiles:
    """They belong to one server process. A browser sends the files again if they are no longer here."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._kept = most_bytes, dict[str, _Kept]()

    def keep(self, upload: Upload, owner: str | None) -> dict[str, str]:
        """A token for each field that holds files."""
        by_field, tokens = defaultdict(list), {}
        for file in upload.files:
            by_field[file[0]].append(file)
        for field, files in by_field.items():
            folder, tokens[field] = tempfile.TemporaryDirectory(prefix="maxtoll-kept-"), secrets.token_hex(16)
            size = sum(path.stat().st_size for *_, path in files)
            linked = _linked(files, Path(folder.name), 0)
            self._kept[tokens[field]] = _Kept(owner, folder, linked, size, time.monotonic())
        self._forget_oldest()
        return tokens

    def add_to(self, upload: Upload, tokens: list[str], owner: str | None) -> bool:
        """False if any of the files are gone."""
        self._forget_oldest()
        for token in dict.fromkeys(tokens):
            if token not in self._kept or (kept := self._kept[token]).owner != owner:
                return False
            try:
                upload.files += _linked(kept.files, upload.folder, len(upload.files))
            except FileNotFoundError:
                return False
        return True

    def _forget_oldest(self) -> None:
        size = sum(each.size for each in self._kept.values())
        for token, kept in list(self._kept.items()):
            is_old = time.monotonic() > kept.since + KEPT_SECONDS
            if is_old or size > self._most_bytes or len(self._kept) > MOST_KEPT:
                size -= kept.size
                self._kept.pop(token).folder.cleanup()


def _linked(files: list[tuple[str, str, Path]], folder: Path, first: int) -> list[tuple[str, str, Path]]:
    """A hard link takes no room, and outlasts the folder that it came from."""
    linked = [(field, name, folder / str(number)) for number, (field, name, _) in enumerate(files, first)]
    for (*_, old), (*_, new) in zip(files, linked, strict=True):
        os.link(old, new)
    return linked
