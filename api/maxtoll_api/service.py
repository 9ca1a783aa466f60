"""Submitting, querying and controlling jobs. The command line and the HTTP API both call this."""

import copy
import math
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from typing import TYPE_CHECKING

import msgspec
from msgspec.structs import replace

from maxtoll.errors import CheckError, InputError, NotFoundError, ServiceError
from maxtoll.formats.files.sources import Source, located, seekable
from maxtoll.jobs.backend import OnProgress, default_name, result_of
from maxtoll.jobs.comparing import Comparison, Question
from maxtoll.jobs.people import Person, Role, Token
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
    Pruned,
    Queue,
    Receipt,
    Selection,
    Status,
    Verification,
)
from maxtoll.jobs.scenarios import Difference, Scenario, difference
from maxtoll.jobs.sweeps import Earlier, Sweep
from maxtoll.messages import Note, option
from maxtoll.model.answer import RatioPoint
from maxtoll.model.instance import Instance
from maxtoll.model.routes import traffic_on
from maxtoll.options import BatchOptions, Options, ReadOptions
from maxtoll.text import printable
from maxtoll_api.stored_instances import StoredInstances
from maxtoll_db import people
from maxtoll_db.database import Database
from maxtoll_db.queries import batches, comparing, instances, jobs, monitoring, statistics
from maxtoll_db.queries.waiting import methods_of_workers
from maxtoll_db.schema import rows, versioning
from maxtoll_db.transitions import controlling, pruning
from maxtoll_db.transitions.probing import is_a_reader
from maxtoll_db.transitions.submitting import store_batch
from maxtoll_worker.health import health_of
from maxtoll_worker.settings import Settings

if TYPE_CHECKING:
    from maxtoll_worker.broker import Broker

# Every open page asks for the status each second, and a write would wait for the disk each time.
if TYPE_CHECKING:
    from maxtoll.formats.inspection import Inspection

WRITE_TEST_SECONDS = 2


class Service:
    """It acts for one `person`, who owns what it stores and is named in the log of what it changes."""

    def __init__(self, settings: Settings, person: Person | None = None) -> None:
        self.settings, self.person = settings, person or Person.at_this_terminal()
        self._for_others: dict[Person, Service] = {}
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

    def acting_for(self, person: Person) -> "Service":
        """The same service, with the same connections."""
        if person not in self._for_others:
            other = copy.copy(self)
            other.person = person
            self._for_others[person] = other
        return self._for_others[person]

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
            sources, options, earlier, notes = self._with_stored(sources, options, batching, stack)
            batching = replace(batching, name=batching.name or default_name(sources))
            intake = Intake(
                sources, reading, options, batching, lambda count: tell("Reading", count, None), earlier,
                lambda: self.database.read(methods_of_workers),
            )  # fmt: skip
            intake.notes += notes
            tasks = ((task, None) for task in intake)
            is_piped = any(source.name == "stdin" for source in sources)
            on_stored = partial(tell, "Storing") if is_piped else None
            stored = store_batch(
                self.database, tasks, options, batching, self.person.name, on_stored, may_pause=is_piped
            )
        try:
            if self.broker:
                self.broker.require_usable()
        except ServiceError as error:
            text = f"The batch is stored, and starts when the broker is back: {error}"
            intake.notes.append(Note.of("broker_down", text))
        return intake.receipt(*stored)

    def inspect(
        self, sources: Sequence[Source], reading: ReadOptions, options: Options, batching: BatchOptions
    ) -> "Generator[tuple[Instance, Inspection]]":
        """How `submit` would understand its input, at the first value of any sweep. Nothing is stored."""
        from maxtoll.formats.inspection import inspections
        from maxtoll.formats.reading import Reader
        from maxtoll.jobs.starts import Start

        with ExitStack() as stack:
            sources, options, *_ = self._with_stored(sources, options, batching, stack)
            reader = Reader(next(iter(Sweep(batching).readings(reading)))[0], inspecting=True)
            start = batching.start and Start(batching.start, batching.unlisted, reading)
            for instance, seen in inspections(reader, sources, options.congestion, batching.skip_invalid):
                if start and seen.toll_arcs:
                    start.options_for(instance, instance, options)
                yield instance, seen

    def _with_stored(
        self, sources: Sequence[Source], options: Options, batching: BatchOptions, stack: ExitStack
    ) -> tuple[Sequence[Source], Options, list[Earlier], list[Note]]:
        """Add the instances of the batch that `from` names, if any."""
        if batching.same_options and (sources or batching.from_batch is None):
            raise InputError(f"{option('same_options')} needs {option('from')}, and no other input")
        if batching.from_batch is None:
            return sources, options, [], []
        stored = StoredInstances(self.database, batching.from_batch, options, batching.same_options, stack)
        return [*sources, stored.source], stored.options, stored.earlier, stored.notes(Sweep(batching).values)

    def archive(self, batch: int) -> Iterator[bytes]:
        from maxtoll_db.queries.archiving import archive_of

        with self.database.snapshot() as connection:
            yield from archive_of(connection, batch)

    def restore(self, source: Source, on_progress: OnProgress | None = None) -> Receipt:
        """Store an archive as a new batch, whole or not at all."""
        from maxtoll.jobs.archive import Archive
        from maxtoll_db.transitions.importing import tasks_in

        tell = on_progress or (lambda *_: None)
        with located(source), seekable(source) as file:
            manifest = (archive := Archive(file)).manifest
            batching = BatchOptions(name=printable(manifest.name), priority=manifest.priority)
            tasks = tasks_in(archive, partial(tell, "Checking"))
            stored = store_batch(
                self.database,
                tasks,
                manifest.options,
                batching,
                self.person.name,
                partial(tell, "Storing"),
                may_pause=True,
            )
        text = (
            "Every result passed the check. Its proofs of optimality cannot be checked, so the jobs are "
            "marked as imported."
        )
        if stopped := self.batch(stored.batch).counts.cancelled:
            text += f" {stopped:,} had not ended, and count as cancelled until they are retried."
        return Receipt.of(*stored, [], [Note.of("imported", text)])

    def prune(self, days: float, *, dry_run: bool = False) -> Pruned:
        return pruning.prune(self.database, days, self.person, dry_run=dry_run)

    def batch(self, batch: int) -> Batch:
        return self.database.read(partial(batches.find_batch, batch=batch))

    def batches(self, limit: int = 50, before: int | None = None, owner: str | None = None) -> list[Batch]:
        return self.database.read(partial(batches.latest_batches, limit=limit, before=before, owner=owner))

    def unfinished(self, owner: str | None = None) -> list[Batch]:
        return self.database.read(partial(batches.unfinished_batches, owner=owner))

    def status(self, batch: int | None = None, owner: str | None = None) -> Status:
        """One write that has just succeeded speaks for the next few seconds, and a reader tries none."""
        status = self.database.read(partial(monitoring.status_of, batch=batch, owner=owner))
        writing = time.monotonic() > self._written + WRITE_TEST_SECONDS and not self.database.read(
            is_a_reader
        )
        health, refusals = health_of(self.settings, self._unchecked, self.broker, writing=writing)
        if writing and health.database == "ok":
            self._written = time.monotonic()
        return replace(status, health=health, refusals=refusals)

    def health(self) -> Health:
        return health_of(self.settings, self._unchecked, self.broker)[0]

    def totals(self) -> dict[Queue, tuple[int, int]]:
        return self.database.read(monitoring.totals_by_queue)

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

    def report(self, job: int) -> str:
        """One HTML file that needs nothing else."""
        from maxtoll_api.reports import report_of

        return report_of(self, job)

    def trace(self, selection: Selection, commodity: int | None = None) -> Iterator[JobTraceNode]:
        with self.database.reading() as connection:
            yield from jobs.stream_trace(connection, selection, commodity)

    def traced(self, job: int, preferred: Sequence[int]) -> list[int]:
        return self.database.read(partial(jobs.traced, job=job, preferred=preferred))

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
        found, instance = self.job(job, brief=True), self.instance(job)
        return Scenario(
            found,
            instance,
            self.traffic(job) or [] if found.is_large else traffic_on(found.routes, len(instance.network)),
        )

    def difference(self, first: int, second: int) -> Difference:
        return difference(self.scenario(first), self.scenario(second))

    def ratio_points(self, batch: int) -> list[RatioPoint]:
        return self.database.read(partial(statistics.ratio_points, batch=batch))

    def verify(self, selection: Selection, on_progress: OnProgress | None = None) -> Verification:
        """Check stored results again, on NetworkX and unbounded integers."""
        from maxtoll.checking.check import verify

        checked, failures, proofs = 0, [], 0
        with self.database.reading() as connection:
            for job, instance, options, document in instances.stream_solved(connection, selection):
                try:
                    verify(
                        instance,
                        answer := jobs.whole_answer(connection, job, rows.read_answer(document)),
                        options,
                    )
                    proofs += answer.outcome == "infeasible" or (
                        bool(answer.proof) and (answer.proof != "bound" or options.congestion)
                    )
                except (CheckError, msgspec.MsgspecError, ArithmeticError) as error:
                    failures.append(Failure(job, instance.name, str(error)))
                checked += 1
                if on_progress:
                    on_progress("Verifying", checked, None)
        return Verification(checked, failures, proofs)

    def cancel(self, batch: int | None = None, job: int | None = None) -> Changed:
        return Changed(controlling.cancel(self.database, batch, job, self.person))

    def retry(
        self, batch: int | None = None, job: int | None = None, time_limit: float | None = None
    ) -> Changed:
        return Changed(controlling.retry(self.database, batch, job, time_limit, self.person))

    def delete(self, batch: int | None = None, job: int | None = None) -> Changed:
        return Changed(controlling.delete(self.database, batch, job, self.person))

    def create_token(self, name: str, role: Role) -> Token:
        return self.database.write(partial(people.create_token, name=name, role=role, by=self.person))

    def revoke_token(self, name: str) -> Token:
        return self.database.write(partial(people.revoke_token, name=name, by=self.person))

    def tokens(self) -> list[Token]:
        return self.database.read(people.tokens_in_force)

    def people(self) -> dict[str, Person] | None:
        return self.database.read(people.people_by_digest)
