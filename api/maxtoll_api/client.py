"""The Python client, for scripts and notebooks."""

import gzip
import io
import os
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, Unpack

from maxtoll.errors import InputError, InputWarning
from maxtoll.formats.files.saving import save
from maxtoll.formats.files.sources import Source, source_at, sources_at
from maxtoll.formats.writing import encode
from maxtoll.jobs import exports
from maxtoll.jobs.backend import follow, result_of
from maxtoll.jobs.comparing import Question, best_known_in
from maxtoll.jobs.records import Batch, FilterKeywords, Job, Selection, Status
from maxtoll.jobs.sweeps import with_files_opened
from maxtoll.model.instance import Instance
from maxtoll.options import GROUPS, BatchOptions, Options, ReadOptions, SubmitKeywords
from maxtoll.options.batching import as_pairs
from maxtoll.options.declaration import chosen_from, with_keywords
from maxtoll.options.reading import Path
from maxtoll.results import Result
from maxtoll.text import shown
from maxtoll_api.remote import Remote
from maxtoll_api.wire import REPEATED

if TYPE_CHECKING:
    import pandas

DEFAULT_SERVER = "http://127.0.0.1:8000"


class Client:
    """A connection to `maxtoll up` or `maxtoll serve`. Use it in a `with` block, or call `close`.

    Wherever a method takes a batch or a job, it takes the record or its id. Every method raises
    ServiceError if the server cannot be used, and NotFoundError if there is no such batch or job.

    Args:
        url: The server's address. By default, MAXTOLL_SERVER, or else http://127.0.0.1:8000.
        token: The server's secret. By default, MAXTOLL_TOKEN.

    >>> with Client() as client:
    ...     client.status().health.database
    'ok'
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        url = url or os.environ.get("MAXTOLL_SERVER") or DEFAULT_SERVER
        self._remote = Remote(url, token or os.environ.get("MAXTOLL_TOKEN"))

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Drop the connection.

        >>> Client().close()
        """
        self._remote.http.close()

    @with_keywords(*GROUPS)
    def submit(
        self,
        what: Any = (),
        *,
        commodities: Iterable[tuple[Any, ...]] | None = None,
        **options: Unpack[SubmitKeywords],
    ) -> Batch:
        """Store and queue a batch. Whatever was left out of it is reported as an InputWarning.

        Args:
            what: An Instance, a NetworkX graph or a path, or an iterable of them.
            commodities: The travellers on graphs.
            options: The options of reading, of solving and of the batch. With an `idempotency_key`, the
                same submission made again returns the first batch. `vary` and `tag` also take mappings,
                such as `{"seed": [1, 2]}`, and `from_batch` takes a stored batch's instances.

        Raises:
            InputError: If an option or an instance is faulty. Nothing is stored then.

        >>> Client().submit("examples/bridge.json", time_limit=10).total
        1
        """
        if unknown := options.keys() - SubmitKeywords.__optional_keys__:
            raise InputError(f"there is no option {shown(min(unknown))}")
        alone = isinstance(what, Instance | str | os.PathLike) or hasattr(what, "is_directed")
        sources = _sources([what] if alone else what, None if commodities is None else list(commodities))
        groups = (
            chosen_from(options, ReadOptions),
            chosen_from(options, Options),
            with_files_opened(
                chosen_from({**options, **{k: as_pairs(options.get(k)) for k in REPEATED}}, BatchOptions)
            ),
        )
        receipt = self._remote.submit(sources, *groups)
        for note in receipt.remarks:
            warnings.warn(InputWarning(note), stacklevel=2)
        return self._remote.batch(receipt.id)

    def wait(self, batch: Batch | int, *, timeout: float | None = None, progress: bool = True) -> Batch:
        """Return the batch once none of its jobs is queued or running.

        Args:
            batch: The batch to wait for.
            timeout: The most seconds to wait.
            progress: Whether to show a bar on standard error.

        Raises:
            TimeoutError: If the batch has not ended in time. Its jobs go on.

        >>> client = Client()
        >>> client.wait(client.submit("examples/bridge.json"), progress=False).summary.revenue
        35.0
        """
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
        """A batch as it stands, with its `counts` by state and its `summary`.

        Args:
            batch: The batch to look up.

        >>> Client().batch(1).counts.done
        6
        """
        return self._remote.batch(_id(batch))

    def status(self) -> Status:
        """The latest batches, the queues, the workers and the health of the services.

        >>> [queue.name for queue in Client().status().queues]
        ['approx', 'exact']
        """
        return self._remote.status()

    def results(self, batch: Batch | int | None = None, **filters: Unpack[FilterKeywords]) -> Iterator[Job]:
        """Stream jobs with their results.

        Args:
            batch: The batch whose jobs are wanted. By default, every batch.
            filters: `job`, `state`, `outcome`, `name` and `missed` select jobs, and `sort` orders them. With
                `brief`, a large result has only the routes that pay most.

        >>> next(Client().results(1, sort="-revenue")).name
        'ring-road'
        """
        return self._remote.jobs(_selection(batch, filters))

    def frame(
        self,
        batch: Batch | int | None = None,
        *,
        part: exports.Part = "results",
        **filters: Unpack[FilterKeywords],
    ) -> "pandas.DataFrame":
        """The results as a pandas frame, in floats. Each tag becomes a column `tag_NAME`.

        Args:
            batch: As for `results`.
            part: A row for each of the `results`, or for their `tolls`, `prices`, `routes`, `traffic` or
                `trace`.
            filters: As for `results`.

        Raises:
            ImportError: If pandas is not installed.

        >>> Client().frame(1, part="tolls", name="bridge")["toll"].tolist()
        [3.5]
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("Client.frame needs pandas: pip install pandas") from None
        if part not in exports.COLUMNS:
            raise InputError(f"part must be one of {', '.join(exports.COLUMNS)}")
        selection = _selection(batch, {"brief": not exports.needs_routes(part, "csv"), **filters})
        items = self._remote.trace(selection) if part == "trace" else self._remote.jobs(selection)
        flat = list(exports.flat_rows(items, part, self._remote.instance))
        names = [name for name in exports.columns_in_use(exports.COLUMNS[part], flat) if name != "tags"]
        rows = [
            {
                name: float(row[name]) if isinstance(row.get(name), Decimal) else row.get(name)
                for name in names
            }
            | {f"tag_{name}": value for name, value in (row.get("tags") or {}).items()}
            for row in flat
        ]
        return pandas.DataFrame(rows, columns=None if rows else names)

    def compare(
        self, *batches: Batch | int, by: str = "batch", best_known: str | os.PathLike[str] | None = None
    ) -> list[dict[str, Any]]:
        """A row for each value of a tag, on the instances that all have, as `maxtoll compare` gives.

        Args:
            batches: The batches whose jobs are compared.
            by: A tag, or `batch`.
            best_known: A CSV file with the columns `name` and `best_revenue`.

        >>> Client().compare(1)[0]["proved"]
        6
        """
        known = best_known_in(source_at(best_known)) if best_known else {}
        return self._remote.compare(Question([_id(batch) for batch in batches], by, known)).rows()

    def result(self, job: Job | int) -> Result:
        """A job as the library's Result, with its instance, trace and pictures.

        Args:
            job: The job to fetch.

        >>> Client().result(1).instance.name
        'bridge'
        """
        return result_of(self._remote, self._remote.job(_job_id(job)))

    def export(self, batch: Batch | int, path: Path) -> None:
        """Write a whole batch to an archive.

        Args:
            batch: The batch, in any state.
            path: The zip file to write.

        >>> Client().export(1, "examples.zip")
        """
        save(self._remote.archive(_id(batch)), path)

    def import_batch(self, path: Path) -> Batch:
        """Store an archive as a new batch.

        Args:
            path: A file that `export` wrote.

        Raises:
            InputError: If the archive is damaged, or a result in it is wrong. Nothing is stored then.

        >>> Client().export(1, "examples.zip")
        >>> Client().import_batch("examples.zip").total
        6
        """
        return self._remote.batch(self._remote.restore(source_at(path)).id)

    def cancel(self, batch: Batch | int | None = None, *, job: Job | int | None = None) -> int:
        """Stop jobs that are queued or running, and return how many. Each keeps its answer so far.

        Args:
            batch: A whole batch.
            job: Or one job.

        >>> Client().cancel(1)
        0
        """
        return self._remote.cancel(*_target(batch, job)).jobs

    def retry(
        self,
        batch: Batch | int | None = None,
        *,
        job: Job | int | None = None,
        time_limit: float | None = None,
    ) -> int:
        """Queue failed and cancelled jobs again, and return how many. Each goes on from its best answer.

        Args:
            batch: A whole batch.
            job: Or one job.
            time_limit: A new limit. With it, unproved jobs are queued again too.

        >>> Client().retry(1, time_limit=600)
        0
        """
        return self._remote.retry(*_target(batch, job), time_limit).jobs

    def delete(self, batch: Batch | int | None = None, *, job: Job | int | None = None) -> int:
        """Remove jobs with their results and traces, for good, and return how many.

        Args:
            batch: A whole batch.
            job: Or one job.

        >>> client = Client()
        >>> client.delete(client.submit("examples/recursion.jsonl"))
        2
        """
        return self._remote.delete(*_target(batch, job)).jobs


def _id(record: Batch | int) -> int:
    if isinstance(record, Job):  # Its number would name some other batch.
        raise InputError("a batch is wanted here, and this is a job; give it as job=")
    return record.id if isinstance(record, Batch) else int(record)


def _job_id(record: Job | int) -> int:
    if isinstance(record, Batch):
        raise InputError("a job is wanted here, and this is a batch")
    return record.job if isinstance(record, Job) else int(record)


def _selection(batch: Batch | int | None, filters: Mapping[str, Any]) -> Selection:
    return Selection(
        batch=None if batch is None else _id(batch), **{**filters, "tag": as_pairs(filters.get("tag"))}
    )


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
    from maxtoll.formats.graphs import from_networkx

    return from_networkx(item, commodities)
