"""The first tables and views. Once released, a migration is never edited."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "activity",
        sa.Column("id", ID, nullable=False),
        sa.Column("batch_id", sa.BigInteger(), nullable=False),
        sa.Column("started_at", sa.Double(), nullable=False),
        sa.Column("ended_at", sa.Double(), nullable=False),
        sa.Column("jobs", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "batches",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("priority", sa.Integer(), nullable=False),
        sa.Column("options", sa.Text(), nullable=False),
        sa.Column("ready", sa.Boolean(), nullable=False),
        sa.Column("idempotency_key", sa.Text(), nullable=True),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("queued_at", sa.Double(), nullable=False),
        sa.Column("touched_at", sa.Double(), nullable=False),
        sa.Column("finished_at", sa.Double(), nullable=True),
        sa.Column("queued_approx", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("queued_exact", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("running", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("done", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("failed", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("cancelled", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("optimal", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("feasible", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("unbounded", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("unreachable", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("missed", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("ratio_sum", sa.Double(), server_default="0", nullable=False),
        sa.Column("revenue_sum", sa.Double(), server_default="0", nullable=False),
        sa.Column("lp_bound_sum", sa.Double(), server_default="0", nullable=False),
        sa.Column("worst_ratio", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("idempotency_key"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "batches_unfinished",
        "batches",
        ["id"],
        unique=False,
        sqlite_where=sa.text("finished_at IS NULL"),
        postgresql_where=sa.text("finished_at IS NULL"),
    )
    op.create_table(
        "leases",
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("worker", sa.Text(), nullable=False),
        sa.Column("queue", sa.Text(), nullable=False),
        sa.Column("batch_id", sa.BigInteger(), nullable=False),
        sa.Column("started_at", sa.Double(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("token"),
    )
    op.create_table(
        "networks",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "workers",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("queues", sa.Text(), nullable=False),
        sa.Column("concurrency", sa.Integer(), nullable=False),
        sa.Column("started_at", sa.Double(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "jobs",
        sa.Column("id", ID, nullable=False),
        sa.Column("batch_id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("commodities", sa.Text(), nullable=False),
        sa.Column("tags", sa.Text(), nullable=False),
        sa.Column("toll_arcs", sa.Integer(), nullable=False),
        sa.Column("state", sa.Text(), server_default="queued", nullable=False),
        sa.Column("queue", sa.Text(), server_default="approx", nullable=False),
        sa.Column("lease", sa.Text(), nullable=True),
        sa.Column("offered_at", sa.Double(), nullable=True),
        sa.Column("crowd", sa.Integer(), nullable=True),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("losses", sa.Integer(), server_default="0", nullable=False),
        sa.Column("time_limit", sa.Double(), nullable=True),
        sa.Column("forgiven", sa.Double(), server_default="0", nullable=False),
        sa.Column("worker", sa.Text(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("started_at", sa.Double(), nullable=True),
        sa.Column("finished_at", sa.Double(), nullable=True),
        sa.Column("outcome", sa.Text(), nullable=True),
        sa.Column("proof", sa.Text(), nullable=True),
        sa.Column("missed", sa.Boolean(), nullable=True),
        sa.Column("revenue", sa.Double(), nullable=True),
        sa.Column("upper_bound", sa.Double(), nullable=True),
        sa.Column("lp_bound", sa.Double(), nullable=True),
        sa.Column("approximation", sa.Double(), nullable=True),
        sa.Column("alpha", sa.Double(), nullable=True),
        sa.Column("ratio", sa.Double(), nullable=True),
        sa.Column("gap", sa.Double(), nullable=True),
        sa.Column("seconds", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["batch_id"],
            ["batches.id"],
        ),
        sa.ForeignKeyConstraint(
            ["network"],
            ["networks.digest"],
        ),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index("jobs_by_batch", "jobs", ["batch_id", "id"], unique=False)
    op.create_index("jobs_by_network", "jobs", ["network"], unique=False)
    op.create_index(
        "jobs_failed",
        "jobs",
        ["batch_id", "id"],
        unique=False,
        sqlite_where=sa.text("state = 'failed'"),
        postgresql_where=sa.text("state = 'failed'"),
    )
    op.create_index(
        "jobs_held",
        "jobs",
        ["lease"],
        unique=False,
        sqlite_where=sa.text("lease IS NOT NULL"),
        postgresql_where=sa.text("lease IS NOT NULL"),
    )
    op.create_index(
        "jobs_waiting",
        "jobs",
        ["batch_id", "queue", "id"],
        unique=False,
        sqlite_where=sa.text("state = 'queued'"),
        postgresql_where=sa.text("state = 'queued'"),
    )
    op.create_table(
        "attempts",
        sa.Column("id", ID, nullable=False),
        sa.Column("job_id", ID, autoincrement=False, nullable=False),
        sa.Column("queue", sa.Text(), nullable=False),
        sa.Column("worker", sa.Text(), nullable=False),
        sa.Column("started_at", sa.Double(), nullable=True),
        sa.Column("ended_at", sa.Double(), nullable=True),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("attempts_by_job", "attempts", ["job_id"], unique=False)
    op.create_table(
        "progress",
        sa.Column("id", ID, nullable=False),
        sa.Column("job_id", ID, autoincrement=False, nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.Column("revenue", sa.Double(), nullable=False),
        sa.Column("upper_bound", sa.Double(), nullable=False),
        sa.Column("exact_revenue", sa.Text(), nullable=False),
        sa.Column("exact_upper_bound", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("progress_by_job", "progress", ["job_id"], unique=False)
    op.create_table(
        "results",
        sa.Column("job_id", ID, autoincrement=False, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id"),
    )
    op.create_table(
        "trace_nodes",
        sa.Column("job_id", ID, autoincrement=False, nullable=False),
        sa.Column("commodity", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("node", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("parent", sa.Integer(), nullable=True),
        sa.Column("depth", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("toll_arcs", sa.Text(), nullable=False),
        sa.Column("tolls", sa.Text(), nullable=False),
        sa.Column("revenue", sa.Double(), nullable=False),
        sa.Column("bound", sa.Double(), nullable=False),
        sa.Column("exact_revenue", sa.Text(), nullable=False),
        sa.Column("exact_bound", sa.Text(), nullable=False),
        sa.Column("cover", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("won", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "commodity", "node"),
        sqlite_with_rowid=False,
    )
    _create_views()


def _create_views() -> None:
    sqlite = op.get_bind().dialect.name == "sqlite"
    finished = "datetime(j.finished_at, 'unixepoch')" if sqlite else "to_timestamp(j.finished_at)"
    op.execute(f"""
        CREATE VIEW job_results AS
        SELECT j.id AS job, j.batch_id AS batch, b.name AS batch_name, j.name, j.state, j.outcome,
               j.proof, j.revenue, j.upper_bound, j.lp_bound, j.approximation, j.alpha, j.ratio,
               j.gap, j.missed, j.toll_arcs, j.seconds, j.attempts, j.worker, j.error,
               {"j.tags" if sqlite else "CAST(j.tags AS jsonb)"} AS tags, {finished} AS finished_at
        FROM jobs j JOIN batches b ON b.id = j.batch_id
        WHERE b.ready""")

    def field(key: str, kind: str) -> str:
        value = f"json_extract(t.value, '$.{key}')" if sqlite else f"t.value ->> '{key}'"
        return f"CAST({value} AS {kind})"

    tolls = (
        "json_each(r.document, '$.tolls')"
        if sqlite
        else "json_array_elements(CAST(r.document AS json) -> 'tolls')"
    )
    op.execute(f"""
        CREATE VIEW job_tolls AS
        SELECT j.id AS job, j.batch_id AS batch, j.name, {field("arc", "integer")} AS arc,
               {field("from", "text")} AS from_node, {field("to", "text")} AS to_node,
               {field("toll", "double precision")} AS toll,
               {field("traffic", "double precision")} AS traffic,
               {field("revenue", "double precision")} AS revenue
        FROM jobs j JOIN batches b ON b.id = j.batch_id JOIN results r ON r.job_id = j.id, {tolls} t
        WHERE b.ready""")
