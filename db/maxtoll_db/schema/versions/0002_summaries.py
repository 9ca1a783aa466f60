"""Summaries of large results, turns on the exact queue, each job's own settings, and indexes to sort by."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("batches", sa.Column("yields_until", sa.Double(), server_default="0", nullable=False))
    op.add_column("jobs", sa.Column("options", sa.Text()))
    op.add_column("jobs", sa.Column("reading", sa.Text()))
    for name in ("revenue", "ratio", "gap"):
        known = sa.text(f"{name} IS NOT NULL")
        op.create_index(
            f"jobs_by_{name}", "jobs", ["batch_id", name, "id"], sqlite_where=known, postgresql_where=known
        )
    op.create_index("jobs_by_name", "jobs", ["batch_id", "name"], postgresql_where=sa.text("false"))
    job_id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "summaries",
        sa.Column("job_id", job_id, autoincrement=False, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("traffic", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id"),
    )
    sqlite = op.get_bind().dialect.name == "sqlite"

    def field(key: str, kind: str) -> str:
        value = f"json_extract(t.value, '$.{key}')" if sqlite else f"t.value ->> '{key}'"
        return f"CAST({value} AS {kind})"

    document = "coalesce(s.document, r.document)"
    tolls = (
        f"json_each({document}, '$.tolls')"
        if sqlite
        else f"json_array_elements(CAST({document} AS json) -> 'tolls')"
    )
    # Replacing a view keeps the rights to it, and the users' own views of it. SQLite has neither to lose.
    if sqlite:
        op.execute("DROP VIEW job_tolls")
    op.execute(f"""
        CREATE {"" if sqlite else "OR REPLACE"} VIEW job_tolls AS
        SELECT j.id AS job, j.batch_id AS batch, j.name, {field("arc", "integer")} AS arc,
               {field("from", "text")} AS from_node, {field("to", "text")} AS to_node,
               {field("toll", "double precision")} AS toll,
               {field("traffic", "double precision")} AS traffic,
               {field("revenue", "double precision")} AS revenue,
               {field("link_id", "text")} AS link_id, {field("road", "text")} AS road
        FROM jobs j JOIN batches b ON b.id = j.batch_id JOIN results r ON r.job_id = j.id
             LEFT JOIN summaries s ON s.job_id = j.id, {tolls} t
        WHERE b.ready""")
