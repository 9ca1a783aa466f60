"""The tables as they are today. docs/database.md describes them for users.

Times are seconds since 1970 on the database's clock. JSON is held as text, since neither database's
own JSON type returns every decimal as it was written. Floating-point columns are for sorting and
summing; the exact figures are in the JSON and in the columns named `exact_`.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData()
# SQLite numbers rows only in a column that is called INTEGER, which has 64 bits there.
Id = BigInteger().with_variant(Integer(), "sqlite")

COUNTED = (
    "queued_approx", "queued_exact", "running", "done", "failed", "cancelled",
    "optimal", "feasible", "unbounded", "unreachable", "missed", "infeasible", "unsolved",
    "rated",  # The jobs that have a ratio.
)  # fmt: skip
INDEXED = ("revenue", "found_ratio", "gap")
SUMMED = ("ratio_sum", "revenue_sum", "lp_bound_sum")


def _required(name: str, kind: Any, default: str | None = None) -> Column[Any]:
    return Column(name, kind, nullable=False, server_default=default)


def _job_id(*, primary_key: bool = True) -> Column[int]:
    owner = ForeignKey("jobs.id", ondelete="CASCADE")
    return Column("job_id", Id, owner, primary_key=primary_key, nullable=False, autoincrement=False)


def _partial(name: str, *columns: str, where: str) -> Index:
    return Index(name, *columns, sqlite_where=text(where), postgresql_where=text(where))


batches = Table(
    "batches",
    metadata,
    Column("id", Id, primary_key=True),
    _required("name", Text),
    _required("priority", Integer),
    _required("options", Text),
    # False while the batch is being stored or deleted. Nothing shows or runs it then.
    _required("ready", Boolean),
    Column("idempotency_key", Text, unique=True),
    _required("fingerprint", Text),
    _required("created_at", Double),
    _required("queued_at", Double),
    _required("touched_at", Double),
    Column("finished_at", Double),
    # Tallies, changed in the same transaction as the jobs, so that status never counts rows.
    *(_required(name, BigInteger, "0") for name in COUNTED),
    *(_required(name, Double, "0") for name in SUMMED),
    Column("worst_ratio", Double),
    # A batch that has held a slot of the exact queue for some seconds lets others go first for as many.
    _required("yields_until", Double, "0"),
    Column("owner", Text),
    _required("imported", Boolean, "0"),
    _partial("batches_unfinished", "id", where="finished_at IS NULL"),
    sqlite_autoincrement=True,
)

networks = Table(
    "networks",
    metadata,
    Column("digest", Text, primary_key=True),
    _required("data", LargeBinary),
)

# A long list of commodities is stored once, compressed, however many jobs use it.
trip_sets = Table(
    "trip_sets", metadata, Column("digest", Text, primary_key=True), _required("data", LargeBinary)
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Id, primary_key=True),
    Column("batch_id", Id, ForeignKey("batches.id"), nullable=False),
    _required("name", Text),
    Column("network", Text, ForeignKey("networks.digest"), nullable=False),
    # Empty if they are in `trip_sets`.
    _required("commodities", Text),
    _required("tags", Text),
    _required("toll_arcs", Integer),
    _required("state", Text, "queued"),
    _required("queue", Text, "approx"),
    # The token of the attempt that holds the job. Only that attempt can finish it.
    Column("lease", Text),
    Column("offered_at", Double),
    # The most jobs that may share a message with this one. It shrinks each time a worker is lost.
    Column("crowd", Integer, key="most_per_message"),
    _required("attempts", Integer, "0"),
    _required("losses", Integer, "0"),
    # Set by `retry`: a limit of the job's own, and the seconds of earlier runs that it does not count.
    Column("time_limit", Double),
    Column("forgiven", Double, key="uncounted_seconds", nullable=False, server_default="0"),
    Column("worker", Text),
    Column("error", Text),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("outcome", Text),
    Column("proof", Text),
    Column("missed", Boolean),
    *(
        Column(name, Double)
        for name in (
            "revenue",
            "upper_bound",
            "lp_bound",
            "approximation",
            "alpha",
            "ratio",
            "gap",
            "seconds",
        )
    ),
    # The job's own options, where a sweep makes them differ from its batch's, and how its input was read.
    Column("options", Text),
    Column("reading", Text),
    Column("provenance", Text),
    Column("total_time", Double),
    Column("equilibrium_gap", Double),
    Column("found_ratio", Double),
    Column("trips", Text, ForeignKey("trip_sets.digest")),
    # Whether its result came from an archive, with a bound that was not proved here.
    Column("imported", Boolean),
    *(_partial(f"jobs_by_{name}", "batch_id", name, "id", where=f"{name} IS NOT NULL") for name in INDEXED),
    Index("jobs_by_batch", "batch_id", "id"),
    # For comparisons on SQLite. PostgreSQL needs none and cannot index a long name, so its own stays empty.
    Index("jobs_by_name", "batch_id", "name", postgresql_where=text("false")),
    Index("jobs_by_network", "network"),
    _partial("jobs_by_trips", "trips", where="trips IS NOT NULL"),
    _partial("jobs_waiting", "batch_id", "queue", "id", where="state = 'queued'"),
    _partial("jobs_failed", "batch_id", "id", where="state = 'failed'"),
    _partial("jobs_held", "lease", where="lease IS NOT NULL"),
    sqlite_autoincrement=True,
)

results = Table("results", metadata, _job_id(), _required("document", Text))

# For a large result: the same with only the routes that pay most, the traffic on every arc, and all the
# routes, packed. Formats 1 and 2 kept those in the result's own document.
summaries = Table(
    "summaries",
    metadata,
    _job_id(),
    _required("document", Text),
    _required("traffic", Text),
    Column("routes", LargeBinary),
)

trace_nodes = Table(
    "trace_nodes",
    metadata,
    _job_id(),
    Column("commodity", Integer, primary_key=True, autoincrement=False),
    Column("node", Integer, primary_key=True, autoincrement=False),
    Column("parent", Integer),
    _required("depth", Integer),
    _required("path", Text),
    _required("toll_arcs", Text),
    _required("tolls", Text),
    _required("revenue", Double),
    _required("bound", Double),
    _required("exact_revenue", Text),
    _required("exact_bound", Text),
    _required("cover", Text),
    _required("reason", Text),
    _required("won", Boolean),
    sqlite_with_rowid=False,
)

progress = Table(
    "progress",
    metadata,
    Column("id", Id, primary_key=True),
    _job_id(primary_key=False),
    _required("seconds", Double),
    _required("revenue", Double),
    _required("upper_bound", Double),
    _required("exact_revenue", Text),
    _required("exact_upper_bound", Text),
    Index("progress_by_job", "job_id"),
)

attempts = Table(
    "attempts",
    metadata,
    Column("id", Id, primary_key=True),
    _job_id(primary_key=False),
    _required("queue", Text),
    _required("worker", Text),
    Column("started_at", Double),
    Column("ended_at", Double),
    _required("outcome", Text),
    Column("cause", Text),
    Index("attempts_by_job", "job_id"),
)

leases = Table(
    "leases",
    metadata,
    Column("token", Text, primary_key=True),
    _required("message", Text),
    _required("worker", Text),
    _required("queue", Text),
    _required("batch_id", BigInteger),
    _required("started_at", Double),
    _required("expires_at", Double),
    # Here and in `workers`, a trigger refuses a row unless this is the database's own version.
    Column("schema_version", Text),
)

workers = Table(
    "workers",
    metadata,
    Column("name", Text, primary_key=True),
    _required("queues", Text),
    _required("concurrency", Integer),
    _required("started_at", Double),
    _required("expires_at", Double),
    # Its own methods, as JSON.
    Column("methods", Text),
    Column("version", Text),
    # The cores that it may use, as JSON. Workers compete only for the same cores of the same machine.
    Column("machine", Text),
    Column("cores", Text),
    Column("schema_version", Text),
)

tokens = Table(
    "tokens",
    metadata,
    Column("name", Text, primary_key=True),
    _required("role", Text),
    # Null once it is revoked. The row stays, so that revoking the last token does not open a server to all.
    Column("digest", Text),
    _required("created_at", Double),
)

audit_log = Table(
    "audit_log",
    metadata,
    Column("id", Id, primary_key=True),
    _required("logged_at", Double),
    _required("person", Text),
    _required("action", Text),
)

# What each owner has had of each queue. Batches with no owner count under the empty name.
queue_usage = Table(
    "queue_usage",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("queue", Text, primary_key=True),
    # An owner who has held a slot for some seconds lets others go first for as many.
    _required("yields_until", Double),
    _required("jobs_ended", BigInteger),
    _required("attempts_lost", BigInteger),
)

# The last few minutes of finished work, for throughput.
activity = Table(
    "activity",
    metadata,
    Column("id", Id, primary_key=True),
    _required("batch_id", BigInteger),
    _required("started_at", Double),
    _required("ended_at", Double),
    _required("jobs", Integer),
)
