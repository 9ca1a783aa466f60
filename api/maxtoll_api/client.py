"""The Python client, for scripts and notebooks."""

import gzip
import io
import os
import time
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import fields
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source, sources_at
from maxtoll.formats.read_options import ReadOptions
from maxtoll.formats.writing import encode
from maxtoll.model.instance import Instance
from maxtoll.options import Options
from maxtoll.results import Result
from maxtoll_api.remote import Remote
from maxtoll_db import exports
from maxtoll_db.records import Batch, Job, Plan, Selection, Status
from maxtoll_worker.backend import follow, result_of

if TYPE_CHECKING:
    import pandas

DEFAULT_SERVER = "http://127.0.0.1:8000"


class Client:
    """A connection to `maxtoll up` or `maxtoll serve`.

    `url` and `token` default to MAXTOLL_SERVER and MAXTOLL_TOKEN. Wherever a method takes a batch or a
    job, it takes the record or its id.
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        url = url or os.environ.get("MAXTOLL_SERVER") or DEFAULT_SERVER
        self._remote = Remote(url, token or os.environ.get("MAXTOLL_TOKEN"))

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._remote.http.close()

    def submit(
        self, what: Any, *, commodities: Iterable[tuple[Any, ...]] | None = None, **options: Any
    ) -> Batch:
        """Submit an Instance, a NetworkX graph or a path, or an iterable of them.

        `commodities` are the travellers on graphs. The keywords are the options of `maxtoll submit`,
        with underscores, and `idempotency_key`. What was left out is reported as warnings.
        """
        groups = [
            [each.name for each in fields(ReadOptions)],
            Options.__struct_fields__,
            Plan.__struct_fields__,
        ]
        reading, solving, plan = (
            {name: options.pop(name) for name in group if name in options} for group in groups
        )
        if options:
            raise InputError(f"there is no option '{min(options)}'")
        alone = isinstance(what, Instance | str | os.PathLike) or hasattr(what, "is_directed")
        sources = _sources([what] if alone else what, None if commodities is None else list(commodities))
        receipt = self._remote.submit(
            sources, ReadOptions.with_paths(**reading), Options(**solving), Plan(**plan)
        )
        for message in (*(f"Left out: {error}" for error in receipt.skipped), *receipt.notes):
            warnings.warn(message, stacklevel=2)
        return self._remote.batch(receipt.id)

    def wait(self, batch: Batch | int, *, timeout: float | None = None, progress: bool = True) -> Batch:
        """Return the batch once no job is queued or running, or raise TimeoutError."""
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        started, columns = time.monotonic(), (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), disable=not progress) as bar:
            task = bar.add_task(f"Batch {_id(batch)}")

            def check_time(_: object) -> None:
                if timeout is not None and time.monotonic() > started + timeout:
                    raise TimeoutError(f"batch {_id(batch)} has not ended after {timeout} seconds")

            for (now,) in follow(self._remote, [_id(batch)], check_time):
                bar.update(task, completed=now.total - now.unfinished, total=now.total)
                if now.unfinished:
                    check_time(now)
        return now

    def batch(self, batch: Batch | int) -> Batch:
        return self._remote.batch(_id(batch))

    def status(self) -> Status:
        return self._remote.status()

    def results(self, batch: Batch | int | None = None, **filters: Any) -> Iterator[Job]:
        """Stream jobs. The keywords are `state`, `outcome`, `name`, `missed` and `sort`."""
        return self._remote.jobs(_selection(batch, filters))

    def frame(
        self, batch: Batch | int | None = None, *, part: exports.Part = "results", **filters: Any
    ) -> "pandas.DataFrame":
        """A row for each job, or for each of their `tolls`, `routes` or `trace` nodes, in floats.

        Each tag becomes a column `tag_NAME`.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("Client.frame needs pandas: pip install pandas") from None
        if part not in exports.COLUMNS:
            raise InputError(f"part must be one of {', '.join(exports.COLUMNS)}")
        selection = _selection(batch, {"brief": part != "routes", **filters})
        items = self._remote.trace(selection) if part == "trace" else self._remote.jobs(selection)
        names = [name for name in exports.COLUMNS[part] if name != "tags"]
        rows = [
            {name: float(row[name]) if isinstance(row[name], Decimal) else row[name] for name in names}
            | {f"tag_{name}": value for name, value in (row.get("tags") or {}).items()}
            for row in exports.flat_rows(items, part)
        ]
        return pandas.DataFrame(rows, columns=None if rows else names)

    def result(self, job: Job | int) -> Result:
        """A job as the library's Result, with its instance, trace and pictures."""
        return result_of(self._remote, self._remote.job(_job_id(job)))

    def cancel(self, batch: Batch | int | None = None, *, job: Job | int | None = None) -> int:
        """This and the next two return the number of jobs changed."""
        return self._remote.cancel(*_target(batch, job)).jobs

    def retry(
        self,
        batch: Batch | int | None = None,
        *,
        job: Job | int | None = None,
        time_limit: float | None = None,
    ) -> int:
        return self._remote.retry(*_target(batch, job), time_limit).jobs

    def delete(self, batch: Batch | int | None = None, *, job: Job | int | None = None) -> int:
        return self._remote.delete(*_target(batch, job)).jobs


def _id(record: Batch | int) -> int:
    if isinstance(record, Job):  # Its number would name some other batch.
        raise InputError("a batch is wanted here, and this is a job; give it as job=")
    return record.id if isinstance(record, Batch) else int(record)


def _job_id(record: Job | int) -> int:
    if isinstance(record, Batch):
        raise InputError("a job is wanted here, and this is a batch")
    return record.job if isinstance(record, Job) else int(record)


def _selection(batch: Batch | int | None, filters: dict[str, Any]) -> Selection:
    return Selection(batch=None if batch is None else _id(batch), **filters)


def _target(batch: Batch | int | None, job: Job | int | None) -> tuple[int | None, int | None]:
    if (batch is None) == (job is None):
        raise InputError("give either a batch or a job")
    return None if batch is None else _id(batch), None if job is None else _job_id(job)


def _sources(items: Iterable[Any], commodities: list[tuple[Any, ...]] | None) -> list[Source]:
    """Paths as they are, and each run of instances and graphs as one file of JSON Lines."""
    sources: list[Source] = []
    for are_paths, run in groupby(items, lambda item: isinstance(item, str | os.PathLike)):
        if are_paths:
            sources += [source for path in run for source in sources_at(path)]
        else:
            data = gzip.compress(
                b"".join(encode(_instance(item, commodities), "json") for item in run), 1, mtime=0
            )
            sources.append(Source("instances", partial(io.BytesIO, data)))
    return sources


def _instance(item: Any, commodities: list[tuple[Any, ...]] | None) -> Instance:
    if isinstance(item, Instance):
        return item
    if not hasattr(item, "is_directed"):
        raise InputError(f"{type(item).__name__} is not an Instance, a NetworkX graph or a path")
    from maxtoll.formats.dialects.graphs import from_networkx

    return from_networkx(item, commodities)
