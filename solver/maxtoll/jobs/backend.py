"""What a front end asks of the job system, whether that is here or behind a server."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Protocol

from maxtoll.errors import InputError, NotFoundError, ServiceError
from maxtoll.formats.files.sources import Source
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
from maxtoll.results import Result
from maxtoll.text import printable

# Told what is being done, how many jobs it has reached, and of how many if that is known.
OnProgress = Callable[[str, int, int | None], None]
# A wait outlasts an outage this long, since the workers do.
OUTAGE_SECONDS = 600


class Backend(Protocol):
    def submit(
        self,
        sources: Sequence[Source],
        reading: ReadOptions,
        options: Options,
        batching: BatchOptions,
        on_progress: OnProgress | None = None,
    ) -> Receipt: ...
    def archive(self, batch: int) -> Iterator[bytes]: ...
    def restore(self, source: Source, on_progress: OnProgress | None = None) -> Receipt: ...
    def prune(self, days: float, *, dry_run: bool = False) -> Pruned: ...
    def batch(self, batch: int) -> Batch: ...
    def unfinished(self) -> list[Batch]: ...
    def status(self, batch: int | None = None, owner: str | None = None) -> Status: ...
    def job(self, job: int, *, brief: bool = False) -> Job: ...
    def picture(self, job: int, picture: str, node: int = 0, commodity: int = 0) -> str: ...
    def report(self, job: int) -> str: ...
    def page(self, selection: Selection, limit: int, cursor: str | None = None) -> Page: ...
    def jobs(self, selection: Selection) -> Iterator[Job]: ...
    def trace(self, selection: Selection, commodity: int | None = None) -> Iterator[JobTraceNode]: ...
    def history(self, job: int) -> History: ...
    def instance(self, job: int) -> Instance: ...
    def groups(self, selection: Selection, tags: Sequence[str]) -> list[Group]: ...
    def compare(self, question: Question) -> Comparison: ...
    def difference(self, first: int, second: int) -> Difference: ...
    def ratio_points(self, batch: int) -> list[RatioPoint]: ...
    def verify(self, selection: Selection, on_progress: OnProgress | None = None) -> Verification: ...
    def cancel(self, batch: int | None = None, job: int | None = None) -> Changed: ...
    def retry(
        self, batch: int | None = None, job: int | None = None, time_limit: float | None = None
    ) -> Changed: ...
    def delete(self, batch: int | None = None, job: int | None = None) -> Changed: ...
    def create_token(self, name: str, role: Role) -> Token: ...
    def revoke_token(self, name: str) -> Token: ...
    def tokens(self) -> list[Token]: ...


def default_name(sources: Sequence[Source]) -> str:
    """What a batch of these files is called, unless the user names it."""
    from maxtoll.formats.companions import is_companion
    from maxtoll.formats.gmns_folder import name_of
    from maxtoll.formats.tabular.context import Reading

    sources = [source for source in sources if not is_companion(source)] or sources
    if len(sources) == 1:
        with suppress(InputError):  # The reader reports a faulty file.
            if name := name_of(Reading(ReadOptions(), sources[0])):
                return name[:200]
        return printable(sources[0].filename)[:200]
    folders = {source.name.rpartition("/")[0] for source in sources}
    folder = min(folders, key=len, default="").rpartition("/")[2]
    if folder and all(source.found for source in sources):
        return printable(folder)[:200]
    return f"{printable(sources[0].filename)[:200]} and {len(sources) - 1:,} more" if sources else "batch"


def result_of(backend: Backend, job: Job, commodity: int | None = None) -> Result:
    """A stored job as the library's Result, with the trace of one commodity or of all."""
    return Result(
        **job.answer_fields(),
        instance=backend.instance(job.job),
        trace=tuple(backend.trace(Selection(job=job.job), commodity)),
        history=tuple(backend.history(job.job).progress),
    )


def follow(backend: Backend, ids: Sequence[int], on_outage: Callable[[str], None]) -> Iterator[list[Batch]]:
    """The batches as they stand, again and again, until none has a job queued or running."""
    started, down_since = time.monotonic(), None
    while True:
        try:
            batches = _still_there(backend, ids)
        except ServiceError as error:
            down_since = down_since or time.monotonic()
            if error.kind == "refusal" or time.monotonic() > down_since + OUTAGE_SECONDS:
                raise
            on_outage(f"{error}; waiting for it")
        else:
            down_since = None
            yield batches
            if not any(batch.unfinished for batch in batches):
                return
        time.sleep(min(0.5, 0.03 + (time.monotonic() - started) / 100))


def _still_there(backend: Backend, ids: Sequence[int]) -> list[Batch]:
    """The others are still worth waiting for when one is deleted."""
    batches = []
    for batch in ids:
        with suppress(NotFoundError):
            batches.append(backend.batch(batch))
    return batches or [backend.batch(ids[0])]
