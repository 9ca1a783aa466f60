"""The job system behind a server, with the same methods as the one in this process."""

import io
import shutil
import tempfile
import uuid
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import groupby
from typing import IO, Any, TypeVar
from urllib.request import proxy_bypass

import httpx
import msgspec
from msgspec.structs import asdict

from maxtoll.errors import InputError, NotFoundError, ServiceError
from maxtoll.formats.companions import companions_of
from maxtoll.formats.files.sources import Source, located, seekable
from maxtoll.formats.reading import Reader, with_sources
from maxtoll.jobs.backend import OnProgress, default_name
from maxtoll.jobs.comparing import Comparison, Question
from maxtoll.jobs.people import Role, Token
from maxtoll.jobs.records import (
    Batch,
    Changed,
    Group,
    History,
    Job,
    JobTraceNode,
    Page,
    Pruned,
    Receipt,
    Selection,
    Status,
    Verification,
)
from maxtoll.jobs.scenarios import Difference
from maxtoll.model.answer import RatioPoint
from maxtoll.model.instance import Instance
from maxtoll.options import BatchOptions, Options, ReadOptions
from maxtoll.text import printable
from maxtoll_api.wire import END_HEADER, END_MARK, FILE_OPTIONS, PREFIX, VARIED_FILES, Error, SubmissionFields

T = TypeVar("T")


class Remote:
    def __init__(self, url: str, token: str | None) -> None:
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("it must be printable ASCII", "MAXTOLL_TOKEN")
        try:
            base = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL:
            raise InputError("it is not a URL such as http://127.0.0.1:8000", "MAXTOLL_SERVER") from None
        self.label = str(base.copy_with(userinfo=b""))
        try:
            self.http = httpx.Client(
                base_url=str(base).rstrip("/").removesuffix(PREFIX) + PREFIX,
                headers={END_HEADER: "1"} | ({"Authorization": f"Bearer {token}"} if token else {}),
                # Storing or verifying a million jobs takes minutes.
                timeout=httpx.Timeout(3600, connect=10),
                # Without a transport, httpx sets up every proxy in the environment, needed or not.
                transport=httpx.HTTPTransport() if proxy_bypass(base.netloc.decode()) else None,
            )
        except (ImportError, ValueError, httpx.InvalidURL):
            raise InputError(
                f"the proxy in ALL_PROXY, HTTP_PROXY or HTTPS_PROXY cannot be used; add {base.host} "
                f"to NO_PROXY or, for SOCKS, pip install 'httpx[socks]'"
            ) from None

    @contextmanager
    def _open(
        self, method: str, path: str, params: dict[str, Any], **request: Any
    ) -> Iterator[httpx.Response]:
        given = {name: value for name, value in params.items() if value is not None}
        try:
            with self.http.stream(method, path, params=given, **request) as response:
                if not response.is_success:
                    raise self._refusal(response)
                yield response
        except (httpx.HTTPError, msgspec.MsgspecError) as error:
            raise ServiceError(f"the server {self.label} cannot be used: {printable(str(error))}") from None

    def _refusal(self, response: httpx.Response) -> Exception:
        status = response.status_code
        try:
            problem = msgspec.json.decode(response.read(), type=Error).error
        except msgspec.MsgspecError:
            return ServiceError(
                f"the server {self.label} {_said_by_a_proxy(status, response.request.method)}"
            )
        message = printable(problem.message)
        if problem.detail:
            return InputError.of(problem.detail)
        if status == 404:
            return NotFoundError(message)
        if status == 401:
            return InputError(f"the server {self.label} says that {message}; set MAXTOLL_TOKEN")
        return InputError(message) if status < 500 else ServiceError(message)

    def _ask(self, method: str, path: str, kind: type[T], **params: Any) -> T:
        with self._open(method, path, params) as response:
            return msgspec.json.decode(response.read(), type=kind)

    def _download(self, response: httpx.Response) -> Iterator[bytes]:
        """The body, and an error at its end if that is not all of it."""
        if END_HEADER not in response.headers:
            yield from response.iter_bytes()
            return
        held = b""
        for piece in response.iter_bytes():
            held += piece
            yield held[: -len(END_MARK)]
            held = held[-len(END_MARK) :]
        if held != END_MARK:
            raise self._cut_short()

    def _cut_short(self) -> ServiceError:
        return ServiceError(f"the download from the server {self.label} was cut short; try again")

    def _lines(self, path: str, kind: Any, **params: Any) -> Iterator[Any]:
        decode, rest = msgspec.json.Decoder(kind).decode, bytearray()
        with self._open("GET", path, {**params, "format": "jsonl"}) as response:
            # Split as bytes: text would also break at U+2028, which a name may hold.
            for piece in self._download(response):
                rest += piece
                if b"\n" in piece:
                    *lines, rest = rest.split(b"\n")
                    yield from map(decode, lines)
        if rest:
            raise self._cut_short()

    def submit(
        self,
        sources: Sequence[Source],
        reading: ReadOptions,
        options: Options,
        batching: BatchOptions,
        on_progress: OnProgress | None = None,
    ) -> Receipt:
        values = {
            **asdict(with_sources(reading)),
            **asdict(options),
            **asdict(batching),
            "name": batching.name or (default_name(sources) if sources else None),
        }
        given = {name: values[name] for name in SubmissionFields.__struct_fields__} | {
            "from": batching.from_batch
        }
        # An option at its default is left out, so that an older server takes the form too.
        usual = asdict(SubmissionFields())
        form = {
            name: list(value) if isinstance(value, tuple) else str(value)
            for name, value in given.items()
            if value != usual.get(name)
        }
        if not sources and batching.from_batch is None:
            raise InputError("no instance was found in the input")
        if on_progress:
            on_progress("Uploading", 0, None)
        with ExitStack() as stack:
            files: list[tuple[str, Any]] = [("files", each) for each in _packed(sources, stack)]
            for name in FILE_OPTIONS:
                files += [(name, _named(values[name], stack))] if values[name] else []
            files += [
                (VARIED_FILES, (name, _named(each, stack)[1])) for name, each in batching.varied_files.items()
            ]
            files = files or [("files", (None, b""))]  # With no file, httpx would not send multipart.
            headers = {"Idempotency-Key": batching.idempotency_key or uuid.uuid4().hex}
            with self._open("POST", "/batches", {}, data=form, files=files, headers=headers) as response:
                return msgspec.json.decode(response.read(), type=Receipt)

    def archive(self, batch: int) -> Iterator[bytes]:
        with self._open("GET", f"/batches/{batch}/archive", {}) as response:
            yield from self._download(response)

    def restore(self, source: Source, on_progress: OnProgress | None = None) -> Receipt:
        if on_progress:
            on_progress("Uploading, and checking on the server", 0, None)
        with located(source), seekable(source) as file:
            file.seek(0)
            with self._open(
                "POST", "/imports", {}, content=file, headers={"Content-Type": "application/octet-stream"}
            ) as response:
                return msgspec.json.decode(response.read(), type=Receipt)

    def prune(self, days: float, *, dry_run: bool = False) -> Pruned:
        return self._ask("POST", "/prune", Pruned, older_than=days, dry_run=dry_run)

    def batch(self, batch: int) -> Batch:
        return self._ask("GET", f"/batches/{batch}", Batch)

    def unfinished(self) -> list[Batch]:
        return self._ask("GET", "/batches", list[Batch], unfinished=True)

    def status(self, batch: int | None = None, owner: str | None = None) -> Status:
        return self._ask("GET", "/status", Status, batch=batch, owner=owner)

    def job(self, job: int, *, brief: bool = False) -> Job:
        return self._ask("GET", f"/jobs/{job}", Job, brief=brief)

    def report(self, job: int) -> str:
        with self._open("GET", f"/jobs/{job}/report", {}) as response:
            return b"".join(self._download(response)).decode()

    def picture(self, job: int, picture: str, node: int = 0, commodity: int = 0) -> str:
        with self._open(
            "GET", f"/jobs/{job}/picture", {"picture": picture, "node": node, "commodity": commodity}
        ) as response:
            return response.read().decode()

    def page(self, selection: Selection, limit: int, cursor: str | None = None) -> Page:
        path, filters = _results(selection)
        return self._ask("GET", path, Page, **filters, limit=limit, cursor=cursor)

    def jobs(self, selection: Selection) -> Iterator[Job]:
        path, filters = _results(selection)
        return self._lines(path, Job, **filters)

    def trace(self, selection: Selection, commodity: int | None = None) -> Iterator[JobTraceNode]:
        if commodity is not None:
            return self._lines(f"/jobs/{selection.job}/trace", JobTraceNode, commodity=commodity)
        path, filters = _results(selection)
        return self._lines(path, JobTraceNode, **filters, part="trace")

    def history(self, job: int) -> History:
        return self._ask("GET", f"/jobs/{job}/history", History)

    def instance(self, job: int) -> Instance:
        with self._open("GET", f"/jobs/{job}/instance", {}) as response:
            data = b"".join(self._download(response))
        (found,) = Reader(ReadOptions()).read([Source(f"job {job}", lambda: io.BytesIO(data))])
        if isinstance(found, InputError):
            raise found
        return found

    def groups(self, selection: Selection, tags: Sequence[str]) -> list[Group]:
        return self._ask(
            "GET", "/groups", list[Group], **asdict(selection) | {"tag": list(tags), "where": selection.tag}
        )

    def compare(self, question: Question) -> Comparison:
        with self._open("POST", "/compare", {}, json=asdict(question)) as response:
            return msgspec.json.decode(response.read(), type=Comparison)

    def difference(self, first: int, second: int) -> Difference:
        return self._ask("GET", f"/jobs/{first}/compare/{second}", Difference)

    def ratio_points(self, batch: int) -> list[RatioPoint]:
        return self._ask("GET", f"/batches/{batch}/ratios", list[RatioPoint])

    def verify(self, selection: Selection, on_progress: OnProgress | None = None) -> Verification:
        if on_progress:
            on_progress("Verifying on the server", 0, None)
        return self._ask("POST", "/verify", Verification, batch=selection.batch, job=selection.job)

    def cancel(self, batch: int | None = None, job: int | None = None) -> Changed:
        return self._ask("POST", f"{_path(batch, job)}/cancel", Changed)

    def retry(
        self, batch: int | None = None, job: int | None = None, time_limit: float | None = None
    ) -> Changed:
        return self._ask("POST", f"{_path(batch, job)}/retry", Changed, time_limit=time_limit)

    def delete(self, batch: int | None = None, job: int | None = None) -> Changed:
        return self._ask("DELETE", _path(batch, job), Changed)

    def create_token(self, name: str, role: Role) -> Token:
        return self._ask("POST", "/tokens", Token, name=name, role=role)

    def revoke_token(self, name: str) -> Token:
        return self._ask("DELETE", "/tokens", Token, name=name)

    def tokens(self) -> list[Token]:
        return self._ask("GET", "/tokens", list[Token])


def _said_by_a_proxy(status: int, method: str) -> str:
    if status == 413:
        return "is behind a proxy that refused the upload's size (413); in nginx, raise client_max_body_size"
    if status not in (502, 504):
        return f"answered {status}, and not as maxtoll does"
    cause = f"is behind a proxy that got no answer from it{' in time' * (status == 504)} ({status})"
    doubt = (
        ". The request may have been carried out all the same, and a batch may have been stored, so look at "
        "`maxtoll status` before you try again"
    )
    return cause + doubt * (method != "GET") + ". In nginx, raise proxy_read_timeout" * (status == 504)


def _path(batch: int | None, job: int | None) -> str:
    return f"/batches/{batch}" if job is None else f"/jobs/{job}"


def _results(selection: Selection) -> tuple[str, dict[str, Any]]:
    filters = asdict(selection)
    batch = filters.pop("batch")
    return "/results" if batch is None else f"/batches/{batch}/results", filters


def _packed(sources: Sequence[Source], stack: ExitStack) -> Iterator[tuple[str, IO[bytes]]]:
    """Named files go up with the files beside them. A folder's go as an archive, which reads alike."""
    sent = {source.name for source in sources}
    for found, run in groupby(sources, lambda source: source.found):
        if found:
            file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for source in run:
                    inner = "/".join(part for part in source.label.split("/") if not part.startswith("."))
                    with archive.open(inner.lstrip("/"), "w", force_zip64=True) as member:
                        _copy(source, member)
            yield "folder", file
            continue
        for source in run:
            yield _named(source, stack)
            for companion in companions_of(source):
                if companion.name not in sent:
                    sent.add(companion.name)
                    yield _named(companion, stack)


def _named(source: Source, stack: ExitStack) -> tuple[str, IO[bytes]]:
    """Small files stay in memory, so that thousands of them need no file descriptors."""
    file = stack.enter_context(tempfile.SpooledTemporaryFile(2**20))  # noqa: SIM115
    _copy(source, file)
    if file.tell() > 2**20:
        return source.label, file
    file.seek(0)
    return source.label, io.BytesIO(file.read())


def _copy(source: Source, target: IO[bytes]) -> None:
    with located(source), source.open(unpack=False) as stream:
        shutil.copyfileobj(stream, target)
