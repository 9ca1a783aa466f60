"""Submitting, querying and controlling jobs. The command line and the HTTP API both call this."""

import math
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from msgspec.structs import replace

from maxtoll.errors import CheckError, NotFoundError, ServiceError
from maxtoll.formats.files.sources import Source, opener_of
from maxtoll.jobs.backend import OnProgress, default_name, result_of
from maxtoll.jobs.comparing import Comparison, Question
from maxtoll.jobs.records import (
    Batch,
    Changed,
    Failure,
    Group,
    Health,
    History,
    Job,
    JobTraceNode,
    Page,
    Receipt,
    Selection,
    Status,
    Verification,
)
from maxtoll.jobs.scenarios import Difference, Scenario, difference
from maxtoll.messages import Note
from maxtoll.model.answer import RatioPoint
from maxtoll.model.instance import Instance
from maxtoll.model.routes import traffic_on
from maxtoll.options import BatchOptions, Options, ReadOptions
from maxtoll_db.database import Database
from maxtoll_db.queries import batches, comparing, instances, jobs, monitoring, statistics
from maxtoll_db.schema import rows, versioning
from maxtoll_db.transitions import controlling
from maxtoll_db.transitions.submitting import store_batch
from maxtoll_worker.health import health_of
from maxtoll_worker.settings import Settings

if TYPE_CHECKING:
    from maxtoll_worker.broker import Broker

# Every open page asks for the status each second, and a write would wait for the disk each time.
WRITE_TEST_SECONDS = 2


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._unchecked = Database(settings.database_url)
        self._written = -math.inf
        self.broker: Broker | None = None
        if settings.broker_url:
            from maxtoll_worker import broker

            self.broker = broker.Broker(settings.broker_url)

    @cached_property
    def database(self) -> Database:
        versioning.require_current(self._unchecked)
        return self._unchecked

    def close(self) -> None:
        self._unchecked.close()

    def submit(
        self,
        sources: Sequence[Source],
        reading: ReadOptions,
        options: Options,
        batching: BatchOptions,
        on_progress: OnProgress | None = None,
    ) -> Receipt:
        """Store a batch. It is accepted even if the broker is down: the workers' sweep finds it."""
        from maxtoll.jobs.intake import Intake

        tell = on_progress or (lambda *_: None)
        with ExitStack() as stack:
            if batching.from_batch is not None:
                sources = [*sources, self._instances_of(batching.from_batch, stack)]
            batching = replace(batching, name=batching.name or default_name(sources))
            intake = Intake(sources, reading, options, batching, lambda count: tell("Reading", count, None))
            stored = store_batch(self.database, intake, options, batching, partial(tell, "Storing"))
        try:
            if self.broker:
                self.broker.post("health", "", 1)
        except ServiceError as error:
            text = f"The batch is stored, and starts when the broker is back: {error}"
            intake.notes.append(Note.of("broker_down", text))
        return intake.receipt(*stored)

    def _instances_of(self, batch: int, stack: ExitStack) -> Source:
        """As a file, so that the options of reading apply to them as to any other."""
        from maxtoll.formats.writing import encode

        path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "instances")
        with self.database.reading() as connection, path.open("wb") as file:
            file.writelines(encode(each, "json") for each in instances.distinct_instances(connection, batch))
        return Source(f"from batch {batch}", opener_of(path))

    def batch(self, batch: int) -> Batch:
        return self.database.read(partial(batches.find_batch, batch=batch))

    def batches(self, limit: int = 50, before: int | None = None) -> list[Batch]:
        return self.database.read(partial(batches.latest_batches, limit=limit, before=before))

    def unfinished(self) -> list[Batch]:
        return self.database.read(batches.unfinished_batches)

    def status(self, batch: int | None = None) -> Status:
        status = self.database.read(partial(monitoring.status_of, batch=batch))
        return replace(status, health=self.health(fresh=False))

    def health(self, *, fresh: bool = True) -> Health:
        """Unless it must be `fresh`, one write that has just succeeded speaks for the next few seconds."""
        writing = fresh or time.monotonic() > self._written + WRITE_TEST_SECONDS
        health = health_of(self.settings, self._unchecked, self.broker, writing=writing)
        if writing:
            self._written = time.monotonic() if health.database == "ok" else -math.inf
        return health

    def job(self, job: int, *, brief: bool = False) -> Job:
        for found in self.page(Selection(job=job, brief=brief), 1).results:
            return found
        raise NotFoundError(f"there is no job {job}")

    def page(self, selection: Selection, limit: int, cursor: str | None = None) -> Page:
        page = self.database.read(lambda c: jobs.page_of_jobs(c, selection, limit, cursor))
        return replace(page, results=[self._completed(job, selection) for job in page.results])

    def jobs(self, selection: Selection) -> Iterator[Job]:
        with self.database.reading() as connection:
            yield from (self._completed(job, selection) for job in jobs.stream_jobs(connection, selection))

    def _completed(self, job: Job, selection: Selection) -> Job:
        """A large job that has not ended is stored without routes, so they are traced from its tolls."""
        if selection.brief or not job.lacks_routes:
            return job
        from maxtoll.pipeline.stages import Stages

        routed = Stages(self.instance(job.job), job.options or Options()).with_routes(job)
        traced = ("revenue", "tolls", "routes", "classes", "equilibrium")
        return replace(job, **{name: getattr(routed, name) for name in traced})

    def traffic(self, job: int) -> list[float] | None:
        """The traffic on each arc of a large job, which its summary lacks the routes to show."""
        return self.database.read(partial(jobs.stored_traffic, job=job))

    def picture(self, job: int, picture: str, node: int = 0, commodity: int = 0) -> str:
        from maxtoll.pictures import draw

        result = result_of(self, self.job(job, brief=True), commodity)
        return draw(result, picture, node=node, commodity=commodity, flows=self.traffic(job))

    def trace(self, selection: Selection, commodity: int | None = None) -> Iterator[JobTraceNode]:
        with self.database.reading() as connection:
            yield from jobs.stream_trace(connection, selection, commodity)

    def first_traced(self, job: int, preferred: Sequence[int]) -> int:
        """The first of these commodities that has a trace, or else any that has, or else 0."""
        return self.database.read(partial(jobs.first_traced, job=job, preferred=preferred))

    def history(self, job: int) -> History:
        return self.database.read(partial(jobs.history_of, job=job))

    def instance(self, job: int) -> Instance:
        return self.database.read(partial(instances.load_instance, job=job))

    def groups(self, selection: Selection, tags: Sequence[str]) -> list[Group]:
        return self.database.read(lambda c: statistics.groups_of(c, selection, tags))

    def tags(self, batch: int) -> list[str]:
        return self.database.read(partial(comparing.tags_of, batch=batch))

    def compare(self, question: Question) -> Comparison:
        return self.database.read(partial(comparing.compare, question=question))

    def scenario(self, job: int) -> Scenario:
        found, network = self.job(job, brief=True), self.instance(job).network
        return Scenario(
            found,
            network,
            self.traffic(job) or [] if found.is_large else traffic_on(found.routes, len(network)),
        )

    def difference(self, first: int, second: int) -> Difference:
        return difference(self.scenario(first), self.scenario(second))

    def ratio_points(self, batch: int) -> list[RatioPoint]:
        return self.database.read(partial(statistics.ratio_points, batch=batch))

    def verify(self, selection: Selection, on_progress: OnProgress | None = None) -> Verification:
        """Check stored results again, on NetworkX and unbounded integers."""
        from maxtoll.checking.check import verify

        checked, failures = 0, []
        with self.database.reading() as connection:
            for job, instance, document in instances.stream_solved(connection, selection):
                try:
                    verify(instance, jobs.whole_answer(connection, job, rows.read_answer(document)))
                except (CheckError, msgspec.MsgspecError, ArithmeticError) as error:
                    failures.append(Failure(job, instance.name, str(error)))
                checked += 1
                if on_progress:
                    on_progress("Verifying", checked, None)
        return Verification(checked, failures)

    def cancel(self, batch: int | None = None, job: int | None = None) -> Changed:
        return Changed(controlling.cancel(self.database, batch, job))

    def retry(
        self, batch: int | None = None, job: int | None = None, time_limit: float | None = None
    ) -> Changed:
        return Changed(controlling.retry(self.database, batch, job, time_limit))

    def delete(self, batch: int | None = None, job: int | None = None) -> Changed:
        return Changed(controlling.delete(self.database, batch, job))
