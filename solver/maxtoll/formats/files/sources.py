"""From paths, folders, archives and standard input to streams of bytes, within the limits."""

import gzip
import io
import lzma
import os
import shutil
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cache, lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from maxtoll.errors import InputError
from maxtoll.model import limits
from maxtoll.text import printable

Opener = Callable[[], IO[bytes]]
_DAMAGE = (
    zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError
)  # fmt: skip
# Below this, no packing ratio is suspicious.
_HARMLESS_BYTES = 32 * 2**20


class Folder:
    """Files that see one another, whatever the case of their names. `source_of` opens one by its name."""

    def __init__(self, names: Iterable[str], source_of: "Callable[[str], Source]") -> None:
        self._exact = set(names)
        self._names, self._source_of = {name.lower(): name for name in sorted(self._exact)}, source_of
        self.matching = cache(self._matching)

    def get(self, name: str) -> "Source | None":
        found = (
            name
            if name in self._exact
            else self._names.get(name.lower()) or self._names.get(f"{name.lower()}.gz")
        )
        return self._source_of(found) if found else None

    def _matching(self, pattern: str) -> list[str]:
        return [name for key, name in self._names.items() if fnmatchcase(key.removesuffix(".gz"), pattern)]


_NO_FOLDER = Folder((), lambda name: source_at(name))


@dataclass(frozen=True)
class Source:
    """A file. One that was `found` in a folder or an archive, and not named, may be passed over."""

    name: str
    opener: Opener
    folder: Callable[[], Folder] = lambda: _NO_FOLDER
    found: bool = False

    def beside(self, name: str) -> "Source | None":
        return self.folder().get(name)

    @property
    def label(self) -> str:
        return printable(self.name)

    @property
    def filename(self) -> str:
        return PurePosixPath(self.name).name.removesuffix(".gz")

    @property
    def stem(self) -> str:
        return printable(PurePosixPath(self.filename).stem)

    @contextmanager
    def open(self, *, unpack: bool = True) -> Iterator[io.BufferedReader]:
        """The content, unpacked if it is gzip. Trouble in reading becomes an InputError."""
        try:
            with damage_in_archive(), self.opener() as raw:
                stream: Any = io.BufferedReader(packed := _Metered(raw))
                for _ in range(limits.ARCHIVE_DEPTH + 1):
                    if not (unpack and stream.peek(2).startswith(b"\x1f\x8b")):
                        yield stream
                        return
                    stream = io.BufferedReader(_Metered(gzip.GzipFile(fileobj=stream), packed))
                raise too_nested()
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}", kind="unreadable") from None


class _Metered(io.RawIOBase):
    """Counts what is read, and refuses a stream that is too long or unpacks too well."""

    def __init__(self, stream: Any, packed: "_Metered | None" = None) -> None:
        self.stream, self.packed, self.count = stream, packed, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.stream.read(len(buffer))
        buffer[: len(data)] = data
        self.count += len(data)
        require_unpackable(self.count, self.packed.count if self.packed else self.count)
        return len(data)


@contextmanager
def located(source: Source) -> Iterator[None]:
    """Put the file's name on errors raised inside."""
    try:
        yield
    except InputError as error:
        raise error.at(source.label) from None


@contextmanager
def damage_in_archive() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"the archive is damaged ({printable(str(error))})") from None


def require_unpackable(unpacked: int, packed: int, remedy: str = "; unpack it first") -> None:
    if unpacked > limits.STREAM_BYTES:
        raise InputError(f"it holds more than the limit of {limits.STREAM_BYTES >> 30} GiB; split it")
    if unpacked > max(_HARMLESS_BYTES, limits.PACKING_RATIO * packed):
        raise InputError(
            f"it unpacks to more than the limit of {limits.PACKING_RATIO} times its size{remedy}"
        )


def too_nested() -> InputError:
    return InputError(f"archives are nested deeper than the limit of {limits.ARCHIVE_DEPTH}")


def too_large() -> InputError:
    return InputError(f"it is larger than the limit of {limits.DOCUMENT_BYTES >> 20} MiB for one instance")


def read_whole(stream: IO[bytes]) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(2**22):
        pieces.append(piece)
        size += len(piece)
        if size > limits.DOCUMENT_BYTES:
            raise too_large()
    return b"".join(pieces)


def opener_of(file: Path) -> Opener:
    return lambda: file.open("rb")


def source_at(path: str | os.PathLike[str]) -> Source:
    """One file, or standard input for `-`."""
    if path == "-":
        return Source("stdin", lambda: open(sys.stdin.fileno(), "rb", closefd=False))
    file = Path(path)
    return Source(str(file), opener_of(file), partial(_folder_at, file.parent))


def _folder_at(path: Path) -> Folder:
    try:
        state = path.stat()
        # The clock of a file system is coarse, so a folder that changed a moment ago may have changed again.
        fresh = time.monotonic_ns() // 10**7 if time.time() - state.st_mtime < 0.05 else 0
        return _listed(path, (state.st_dev, state.st_ino, state.st_mtime_ns, state.st_size, fresh))
    except OSError:
        return _NO_FOLDER


@lru_cache(maxsize=4)
def _listed(path: Path, version: tuple[int, ...]) -> Folder:
    with os.scandir(path) as entries:
        return Folder([each.name for each in entries if each.is_file()], lambda name: source_at(path / name))


def sources_at(path: str | os.PathLike[str]) -> Iterator[Source]:
    """The file, or every visible file in the folder and below it, in order of name."""
    if path == "-" or not os.path.isdir(path):
        yield source_at(path)
        return
    for folder, folders, files in os.walk(path):
        folders[:] = sorted(filter(_is_visible, folders))
        for name in sorted(filter(_is_visible, files)):
            if (file := Path(folder, name)).is_file():
                yield replace(source_at(file), found=True)


def sources_among(openers: Mapping[str, Opener], prefix: str = "", *, found: bool) -> list[Source]:
    """Files that exist only as a group, such as an upload or an archive. They see one another."""
    by_folder: dict[PurePosixPath, dict[str, Source]] = {}
    folder_at = cache(lambda path: Folder(by_folder[path], by_folder[path].__getitem__))
    sources = []
    for name, opener in openers.items():
        path = PurePosixPath(name)
        sources.append(Source(prefix + name, opener, partial(folder_at, path.parent), found))
        by_folder.setdefault(path.parent, {})[path.name] = sources[-1]
    return sources


def open_archive(file: IO[bytes]) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(file)
    except (ValueError, OSError) as error:
        raise zipfile.BadZipFile(str(error)) from None
    members = archive.infolist()
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise InputError(f"it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files")
    if any(member.flag_bits & 1 for member in members):
        raise InputError("the archive is encrypted; unpack it first")
    # zipfile never yields more than a member's stated size, so the stated sizes are what to check.
    require_unpackable(sum(member.file_size for member in members), file.seek(0, io.SEEK_END))
    return archive


def members_of(archive: zipfile.ZipFile, name: str) -> list[Source]:
    openers: dict[str, Opener] = {
        member.filename: partial(_open_member, archive, member)
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if not member.filename.endswith("/") and all(map(_is_visible, member.filename.split("/")))
    }
    return sources_among(openers, f"{name}/", found=True)


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(member)
    except (ValueError, RuntimeError) as error:
        raise zipfile.BadZipFile(str(error)) from None


def _is_visible(name: str) -> bool:
    return name in (".", "..") or not (name.startswith((".", "~$")) or name == "__MACOSX")


@contextmanager
def seekable(source: Source) -> Iterator[IO[bytes]]:
    """The file as it is or, if it is a pipe, a copy."""
    try:
        with source.opener() as raw, tempfile.TemporaryFile() as copy:
            if not raw.seekable():
                shutil.copyfileobj(raw, copy)
            yield raw if raw.seekable() else copy
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", kind="unreadable") from None
