"""From a request to a stored batch, or to how its files are understood.

Uploaded files are saved under numbers in a temporary folder. Their own names are only ever labels, so
no request can name a file on the server.
"""

import shutil
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeVar

import anyio
import msgspec
from msgspec.structs import asdict
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request

from maxtoll.errors import InputError
from maxtoll.formats.extras import WHO_LACKS_IT
from maxtoll.formats.files.sources import Opener, Source, opener_of, sources_among
from maxtoll.formats.inspection import Inspection
from maxtoll.jobs.records import Receipt
from maxtoll.options import BatchOptions, Options, ReadOptions
from maxtoll.options.batching import as_pairs
from maxtoll.options.declaration import chosen_from
from maxtoll_api.offloading import in_another_process
from maxtoll_api.responses import FieldError, converted
from maxtoll_api.service import Service
from maxtoll_api.wire import FILE_OPTIONS, REPEATED, VARIED_FILES, SubmissionFields
from maxtoll_db.transitions.submitting import KeyReusedError

FILE_FIELDS = ("files", *FILE_OPTIONS, VARIED_FILES)
MOST_FILES = 100_000
# Reading more than this would hold the interpreter long enough for other requests to notice.
LIGHT_BYTES = 200_000
T = TypeVar("T")


class _Earlier(msgspec.Struct, rename={"batch": "from"}):
    batch: int | None


@dataclass
class Upload:
    """`files` holds (field, the user's name for it, where it is saved)."""

    folder: Path
    values: dict[str, Any]
    key: str | None
    files: list[tuple[str, str, Path]] = field(default_factory=list)

    def save(self, part: str, name: str, content: IO[bytes] | bytes) -> None:
        path = self.folder / str(len(self.files))
        with path.open("wb") as file:
            if isinstance(content, bytes):
                file.write(content)
            else:
                shutil.copyfileobj(content, file)
        self.files.append((part, name, path))

    def is_light(self) -> bool:
        """A sweep or a stored batch can make many jobs from a small request."""
        size = LIGHT_BYTES + 1 if self.values.get("vary") or self.values.get("from") else 0
        for *_, path in self.files:
            with path.open("rb") as file:
                packed = file.read(2) in (b"PK", b"\x1f\x8b")
            size += path.stat().st_size * (20 if packed else 1)
        return size <= LIGHT_BYTES

    def sources(self, *parts: str) -> list[Source]:
        openers: dict[str, Opener] = {}
        for number, (part, name, path) in enumerate(self.files):
            if part in parts:
                openers[f"{number}/{name}" if name in openers else name] = opener_of(path)
        return sources_among(openers, found=False)


@asynccontextmanager
async def received(request: Request, key: str | None = None) -> AsyncIterator[Upload]:
    with tempfile.TemporaryDirectory(prefix="maxtoll-upload-") as folder:
        query = request.query_params
        upload = Upload(
            Path(folder), {k: query.getlist(k) if k in REPEATED else query[k] for k in query}, key
        )
        kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if kind == "multipart/form-data":
            await _take_form(request, upload)
        elif kind == "application/json":
            await anyio.to_thread.run_sync(_take_json, await request.body(), upload)
        else:
            raise HTTPException(415, 'send multipart/form-data with the field "files", or application/json')
        yield upload


async def worked_on(service: Service, work: Callable[[Service, Upload], T], upload: Upload) -> T:
    if not upload.sources("files", "instances") and "from" not in upload.values:
        raise FieldError("files: no file was uploaded", "files")
    if await anyio.to_thread.run_sync(upload.is_light):
        return await anyio.to_thread.run_sync(work, service, upload)
    return await in_another_process(service, work, upload)


async def restore(request: Request, service: Service) -> Receipt:
    with tempfile.TemporaryDirectory(prefix="maxtoll-upload-") as folder:
        async with await anyio.open_file(path := Path(folder, "archive"), "wb") as file:
            async for piece in request.stream():
                await file.write(piece)
        return await in_another_process(service, _restore, path)


def _restore(service: Service, path: Path) -> Receipt:
    return service.restore(Source("", opener_of(path)))


async def _take_form(request: Request, upload: Upload) -> None:
    async with request.form(max_files=MOST_FILES) as form:
        for name, value in form.multi_items():
            if isinstance(value, UploadFile):
                if name not in FILE_FIELDS:
                    raise FieldError(f"{name}: files go in the fields {', '.join(FILE_FIELDS)}", name)
                if value.filename or value.size:  # A browser sends an empty part for an unused field.
                    await anyio.to_thread.run_sync(
                        upload.save, name, (value.filename or name)[-300:], value.file
                    )
            elif value and name in FILE_FIELDS:
                raise FieldError(f"{name}: it must be an uploaded file, not a name or text", name)
            elif value and name in REPEATED:
                upload.values.setdefault(name, []).append(value)
            elif value:
                upload.values[name] = value


def _take_json(body: bytes, upload: Upload) -> None:
    """The instances are only skipped over here. The reader parses them, like any file."""
    try:
        members = msgspec.json.decode(body, type=dict[str, msgspec.Raw])
        instances = bytes(members.pop("instances", b""))
        values = {name: msgspec.json.decode(raw) for name, raw in members.items()}
    except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
        raise FieldError(f"the body is not a valid JSON object: {error}", "body") from None
    if not instances.startswith(b"[") and (instances or "from" not in values):
        raise FieldError("instances: it must be a list of instances", "instances")
    nested = values.pop("options", None) or {}
    if not isinstance(nested, dict):
        raise FieldError("options: it must be an object", "options")
    upload.values.update(values)
    upload.values.update(nested)
    if instances:
        upload.save("instances", "instances", instances)


def store(service: Service, upload: Upload) -> Receipt:
    with submission_of(upload) as submission:
        return service.submit(*submission)


def inspections(service: Service, upload: Upload) -> list[Inspection]:
    with submission_of(upload) as submission:
        return [seen for _, seen in service.inspect(*submission)]


@contextmanager
def submission_of(upload: Upload) -> Iterator[tuple[list[Source], ReadOptions, Options, BatchOptions]]:
    """A fault of the input that is raised inside is blamed on the field that held the input."""
    WHO_LACKS_IT.set(" that the server lacks. Whoever runs it can install that there")
    given = {name: as_pairs(value) if name in REPEATED else value for name, value in upload.values.items()}
    earlier = converted({"from": given.pop("from", None)}, _Earlier).batch
    values = asdict(converted(given, SubmissionFields)) | {
        "idempotency_key": upload.key,
        "from_batch": earlier,
    }
    values["varied_files"] = {source.name: source for source in upload.sources(VARIED_FILES)}
    values |= {name: next(iter(upload.sources(name)), None) for name in FILE_OPTIONS}
    groups = chosen_from(values, ReadOptions), chosen_from(values, Options), chosen_from(values, BatchOptions)
    try:
        yield upload.sources("files", "instances"), *groups
    except InputError as error:
        if error.blames_option or isinstance(error, KeyReusedError):
            raise
        if (start := groups[2].start) and str(error).startswith(start.label):
            raise FieldError(error, "start") from None
        raise FieldError(error, "instances" if upload.sources("instances") else "files") from None
