"""A whole batch as a zip of JSON Lines. docs/archives.md describes the format.

The lines of the three files are in step, so both directions keep only one job in memory.
"""

import io
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import IO, Annotated, Any

import msgspec
from msgspec import Meta, Raw, Struct

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import damage_in_archive, require_unpackable
from maxtoll.jobs.provenance import Provenance
from maxtoll.jobs.records import Attempt, State
from maxtoll.model import limits
from maxtoll.model.answer import Progress, to_json
from maxtoll.model.instance import Tag
from maxtoll.options import Options
from maxtoll.text import printable

FORMAT = 1
MANIFEST, NETWORKS, TRIPS, JOBS = "manifest.json", "networks.jsonl", "trips.jsonl", "jobs.jsonl"
_PIECE_BYTES, _MANIFEST_BYTES = 2**18, 2**20
Count = Annotated[int, Meta(ge=0, lt=2**31)]


class _Format(Struct):
    format: int


class Manifest(_Format):
    """`version` is that of the maxtoll that wrote it."""

    version: str
    name: str
    priority: int
    options: Options
    jobs: Count


class ArchivedJob(Struct):
    """`network` and `trips` are line numbers, from 1. The result and the trace are left as JSON."""

    name: str
    network: int
    trips: int
    tags: dict[str, Tag]
    options: Options
    reading: dict[str, Tag]
    state: State
    error: str | None
    worker: str | None
    attempts: Count
    started_at: datetime | None
    finished_at: datetime | None
    result: Raw
    trace: Raw
    progress: list[Progress]
    earlier_attempts: list[Attempt]
    provenance: Provenance | None = None


class _Pieces(io.RawIOBase):
    def __init__(self) -> None:
        self.written = bytearray()

    def write(self, data: Any) -> int:
        self.written += data
        return len(data)

    def taken(self) -> bytes:
        piece, self.written = bytes(self.written), bytearray()
        return piece


def zipped(
    manifest: Manifest, networks: Iterable[bytes], trips: Iterable[bytes], jobs: Iterable[bytes]
) -> Iterator[bytes]:
    """The archive, in pieces. Each of the three gives its lines without their ends."""
    members = {MANIFEST: [to_json(manifest)], NETWORKS: networks, TRIPS: trips, JOBS: jobs}
    with zipfile.ZipFile(pieces := _Pieces(), "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, lines in members.items():
            with archive.open(name, "w", force_zip64=True) as member:
                for line in lines:
                    member.write(line + b"\n")
                    if len(pieces.written) > _PIECE_BYTES:
                        yield pieces.taken()
    yield pieces.taken()


class Archive:
    """Members are only ever read by their fixed names. Any others are ignored."""

    def __init__(self, file: IO[bytes]) -> None:
        with damage_in_archive():
            if not zipfile.is_zipfile(file):
                raise InputError("it is not a zip archive, or it is cut short")
            self._zip, size = zipfile.ZipFile(file), file.seek(0, io.SEEK_END)
        # A member never yields more than the size that it states.
        require_unpackable(sum(each.file_size for each in self._zip.infolist()), size, "")
        text = b"".join(self._lines(MANIFEST, _MANIFEST_BYTES))
        if (format := decoded(text, _Format, MANIFEST).format) != FORMAT:
            raise InputError(
                f"it has the format {format}, and this maxtoll reads only up to {FORMAT}; upgrade maxtoll"
            )
        self.manifest: Manifest = decoded(text, Manifest, MANIFEST)

    def _lines(self, name: str, longest: int = limits.ARCHIVE_LINE_BYTES) -> Iterator[bytes]:
        if name not in self._zip.NameToInfo:
            raise InputError(f"it has no {name}, so it is not an archive that `maxtoll export --batch` wrote")
        with damage_in_archive(), io.BufferedReader(self._zip.open(name), _PIECE_BYTES) as member:  # type: ignore[type-var]
            while line := member.readline(longest + 1):
                if len(line) > longest:
                    raise InputError(f"a line is longer than the limit of {longest >> 20:,} MiB", name)
                yield line

    def jobs(self) -> Iterator[tuple[str, ArchivedJob, bytes | None, bytes | None]]:
        """Each job with its place.

        Its network and its trips are None where they are those of the job before.
        """
        sources, reached, count = (self._lines(NETWORKS), self._lines(TRIPS)), [0, 0], 0
        for count, line in enumerate(self._lines(JOBS), 1):
            job, parts = decoded(line, ArchivedJob, place := f"{JOBS}, line {count}"), list[bytes | None]()
            for at, (name, wanted) in enumerate(((NETWORKS, job.network), (TRIPS, job.trips))):
                parts.append(next(sources[at], None) if wanted == reached[at] + 1 else None)
                if not (parts[-1] or 0 < wanted == reached[at]):
                    raise InputError(f"it names line {wanted} of {name}, which is not the next there", place)
                reached[at] = wanted
            yield place, job, parts[0], parts[1]
        if count != self.manifest.jobs:
            raise InputError(f"it holds {count:,} jobs, and its manifest says {self.manifest.jobs:,}")
        for lines in sources:  # A member's checksum is looked at when its end is reached.
            if next(lines, None):
                raise InputError("it holds instances that no job uses")


def decoded(text: bytes | Raw, kind: Any, place: str) -> Any:
    try:
        return msgspec.json.decode(text, type=kind)
    except InputError as error:
        raise error.at(place) from None
    except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
        raise InputError(printable(str(error)), place) from None
