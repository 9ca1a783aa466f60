"""The outcomes of limits on traffic, and the figures of an equilibrium."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("infeasible", "unsolved"):
        op.add_column("batches", sa.Column(name, sa.BigInteger(), server_default="0", nullable=False))
    for name in ("total_time", "equilibrium_gap"):
        op.add_column("jobs", sa.Column(name, sa.Double()))
    sqlite = op.get_bind().dialect.name == "sqlite"
    finished = "datetime(j.finished_at, 'unixepoch')" if sqlite else "to_timestamp(j.finished_at)"
    # Replacing a view keeps the rights to it, and the users' own views of it. SQLite has neither to lose.
    if sqlite:
        op.execute("DROP VIEW job_results")
    op.execute(f"""
        CREATE {"" if sqlite else "OR REPLACE"} VIEW job_results AS
        SELECT j.id AS job, j.batch_id AS batch, b.name AS batch_name, j.name, j.state, j.outcome,
               j.proof, j.revenue, j.upper_bound, j.lp_bound, j.approximation, j.alpha, j.ratio,
               j.gap, j.missed, j.toll_arcs, j.seconds, j.attempts, j.worker, j.error,
               {"j.tags" if sqlite else "CAST(j.tags AS jsonb)"} AS tags, {finished} AS finished_at,
               j.total_time, j.equilibrium_gap
        FROM jobs j JOIN batches b ON b.id = j.batch_id
        WHERE b.ready""")
