"""What the job system tells its users. The command line prints these, and the HTTP API sends them."""

from datetime import UTC, datetime
from typing import Literal, TypedDict, get_args

from msgspec import Struct, field
from msgspec.structs import replace

from maxtoll.errors import InputError
from maxtoll.jobs.provenance import Provenance
from maxtoll.messages import Note
from maxtoll.model.answer import Answer, Outcome, Progress, TraceNode
from maxtoll.model.instance import Tag
from maxtoll.options import Options, options_of
from maxtoll.options.batching import Pairs
from maxtoll.text import as_text, shown

State = Literal["queued", "running", "done", "failed", "cancelled"]
Queue = Literal["approx", "exact"]
QUEUES: tuple[Queue, ...] = get_args(Queue)
SORT_KEYS = ("job", "name", "state", "outcome", "revenue", "lp_bound", "ratio", "gap", "seconds", "toll_arcs")
LARGEST_ID = 2**63 - 1


def moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(round(seconds, 3), UTC)


class Job(Answer, frozen=True):
    """A job and its result. One that is not done shows the best answer that it has so far."""

    job: int = 0
    batch: int | None = None
    state: State = "done"
    error: str | None = None
    worker: str | None = None
    attempts: int = 0
    started_at: datetime | None = None
    finished_at: datetime | None = None
    reading: dict[str, Tag] = field(default_factory=dict)
    owner: str | None = None
    imported: bool = False
    provenance: Provenance | None = None

    def read_as(self, provenance: Provenance | None) -> "Job":
        """The warnings about its files come first among its notes."""
        if provenance is None:
            return self
        warnings = provenance.warnings
        return replace(
            self,
            provenance=provenance,
            notes=(*(note.worded() for note in warnings), *self.notes),
            note_details=(*warnings, *self.note_details),
        )


def varied(job: Job) -> list[str]:
    """The tags that a sweep gave a job. A generator has `seed` and `toll_arcs` too, but sets no option."""
    return [
        f"{name}={value}"
        for name, value in job.tags.items()
        if name in job.reading
        or value == "none"
        or (name in options_of(Options) and not (name == "seed" and job.name.endswith(f"-s{value}")))
    ]


class Attempt(Struct, frozen=True):
    """An attempt before the present or final one, and why it was not the last."""

    queue: Queue
    worker: str
    started_at: datetime | None
    ended_at: datetime | None
    outcome: Literal["lost", "handed back", "failed", "cancelled", "done"]
    cause: str | None


class History(Struct, frozen=True):
    progress: list[Progress]
    attempts: list[Attempt]


class JobTraceNode(TraceNode, frozen=True):
    job: int
    name: str


class Page(Struct, frozen=True):
    """`next` is the cursor of the following page, if there is one."""

    results: list[Job]
    next: str | None


class Counts(Struct, frozen=True):
    queued: int
    running: int
    done: int
    failed: int
    cancelled: int


class Summary(Struct, frozen=True):
    """Over the jobs that are done. The ratios are APP/OPT, over those proved optimal."""

    optimal: int
    feasible: int
    unbounded: int
    unreachable: int
    missed: int
    mean_ratio: float | None
    worst_ratio: float | None
    revenue: float
    lp_bound: float
    infeasible: int = 0
    unsolved: int = 0


class Batch(Struct, frozen=True):
    id: int
    name: str
    priority: int
    total: int
    counts: Counts
    summary: Summary
    options: Options
    created_at: datetime | None
    finished_at: datetime | None
    owner: str | None = None
    imported: bool = False

    @property
    def unfinished(self) -> int:
        return self.counts.queued + self.counts.running


class Receipt(Struct, frozen=True):
    """A stored batch. `skipped` holds the errors of the instances left out, and `notes` anything else.

    `skipped_details` and `note_details` hold the same as data.
    """

    id: int
    total: int
    skipped: list[str]
    notes: list[str]
    repeated: bool = False
    skipped_details: list[Note] = []
    note_details: list[Note] = []

    @classmethod
    def of(cls, batch: int, total: int, repeated: bool, skipped: list[Note], notes: list[Note]) -> "Receipt":
        sentences = ([note.worded() for note in each] for each in (skipped, notes))
        return cls(batch, total, next(sentences), next(sentences), repeated, skipped, notes)

    @property
    def remarks(self) -> list[Note]:
        """All that the submitter should be told. A server of format 1 sends only the sentences."""
        skipped = self.skipped_details or [Note("invalid", (text,)) for text in self.skipped]
        left_out = [Note(each.kind, each.parts, f"Left out: {each.place}".rstrip(": ")) for each in skipped]
        return left_out + (self.note_details or [Note("note", (text,)) for text in self.notes])


class Changed(Struct, frozen=True):
    jobs: int


class Group(Struct, frozen=True):
    """The jobs that share the values of some tags. Means are over those that have the figure."""

    tags: dict[str, Tag | None]
    jobs: int
    optimal: int
    missed: int
    mean_ratio: float | None
    worst_ratio: float | None
    mean_lp_over_opt: float | None
    mean_approximation: float | None
    mean_revenue: float | None
    mean_lp_bound: float | None
    mean_seconds: float | None


class QueueStatus(Struct, frozen=True):
    name: Queue
    queued: int
    running: int
    slots: int
    oldest_job: int | None
    oldest_seconds: float | None


class Holding(Struct, frozen=True):
    queue: Queue
    batch: int
    jobs: int
    first_job: int
    seconds: float


class Worker(Struct, frozen=True):
    name: str
    queues: list[Queue]
    concurrency: int
    started_at: datetime | None
    holding: list[Holding]
    version: str | None = None
    methods: list[str] = []


class Failure(Struct, frozen=True):
    job: int
    name: str
    error: str


class Health(Struct, frozen=True, omit_defaults=True):
    """For each service, `ok` or what is wrong with it. If work is `refused`, waiting will not mend that."""

    database: str
    broker: str
    refused: bool = False

    @property
    def problems(self) -> list[str]:
        return [state for state in (self.database, self.broker) if state not in ("ok", "embedded")]


class Status(Struct, frozen=True):
    """Throughput is over the last minute. `counts` covers every batch, `batches` the latest ones.

    `refusals` says, by a worker's name, why a service has lately refused that worker.
    """

    batches: list[Batch]
    counts: Counts
    queues: list[QueueStatus]
    workers: list[Worker]
    jobs_per_second: float
    seconds_left: float | None
    failures: list[Failure]
    health: Health
    refusals: dict[str, str] = {}

    @property
    def how_to_start(self) -> str:
        command = "run" if self.health.broker == "embedded" else "worker"
        return f"No worker is running. Start one with: maxtoll {command}"


class Verification(Struct, frozen=True):
    """`unchecked_proofs` counts the results whose proof the check cannot repeat."""

    checked: int
    failures: list[Failure]
    unchecked_proofs: int = 0


class Pruned(Struct, frozen=True):
    """`note` says why the space was not given back, if it was not."""

    batches: list[int]
    jobs: int
    bytes_before: int
    bytes_after: int
    note: str | None = None


class FilterKeywords(TypedDict, total=False):
    """The filters of a Selection, for type checkers and editors."""

    job: int | None
    state: State | None
    outcome: Outcome | None
    name: str | None
    missed: bool
    sort: str
    brief: bool
    tag: Pairs | None
    owner: str | None


class Selection(Struct, frozen=True, kw_only=True):
    """Which jobs, in what order. `name` is a part of the name, or a pattern with * and ?.

    Each `tag` is KEY=VALUE. If `brief`, a large result comes with only the routes that pay most.
    """

    batch: int | None = None
    job: int | None = None
    state: State | None = None
    outcome: Outcome | None = None
    name: str | None = None
    missed: bool = False
    sort: str = "job"
    brief: bool = False
    tag: tuple[str, ...] | None = None
    owner: str | None = None

    def __post_init__(self) -> None:
        if self.sort.removeprefix("-") not in SORT_KEYS:
            raise InputError(
                f"{shown(self.sort)} is not one of {', '.join(SORT_KEYS)}; a leading - reverses", "sort"
            )
        for what, text in (
            ("name", self.name),
            ("owner", self.owner),
            *(("tag", each) for each in self.tag or ()),
        ):
            as_text(text or "", what)
