"""Congestion and limits, own methods, imports, and trips and routes that take less room."""

import zlib
from hashlib import blake2b

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    sqlite = op.get_bind().dialect.name == "sqlite"
    _add_figures()
    _share_trips(sqlite)
    _replace_view(sqlite)


def _add_figures() -> None:
    op.add_column("batches", sa.Column("owner", sa.Text()))
    op.add_column("batches", sa.Column("imported", sa.Boolean(), server_default="0", nullable=False))
    op.add_column("jobs", sa.Column("imported", sa.Boolean()))
    op.add_column("summaries", sa.Column("routes", sa.LargeBinary()))
    op.add_column("workers", sa.Column("methods", sa.Text()))
    for name in ("infeasible", "unsolved", "rated"):
        op.add_column("batches", sa.Column(name, sa.BigInteger(), server_default="0", nullable=False))
    op.execute("UPDATE batches SET rated = optimal")
    for name in ("total_time", "equilibrium_gap", "found_ratio"):
        op.add_column("jobs", sa.Column(name, sa.Double()))
    op.drop_index("jobs_by_ratio", "jobs")
    op.execute("""
        UPDATE jobs
        SET found_ratio = coalesce(ratio, CASE WHEN revenue = 0 THEN 1 ELSE approximation / revenue END)
        WHERE revenue IS NOT NULL""")
    _index("jobs_by_found_ratio", ["batch_id", "found_ratio", "id"], "found_ratio")


def _index(name: str, columns: list[str], known: str) -> None:
    where = sa.text(f"{known} IS NOT NULL")
    op.create_index(name, "jobs", columns, sqlite_where=where, postgresql_where=where)


def _share_trips(sqlite: bool) -> None:
    op.create_table(
        "trip_sets",
        sa.Column("digest", sa.Text(), primary_key=True),
        sa.Column("data", sa.LargeBinary(), nullable=False),
    )
    op.execute("ALTER TABLE jobs ADD COLUMN trips TEXT REFERENCES trip_sets (digest)")
    _index("jobs_by_trips", ["trips"], "trips")
    connection, size = (
        op.get_bind(),
        "length(CAST(commodities AS BLOB))" if sqlite else "octet_length(commodities)",
    )
    for job in connection.scalars(sa.text(f"SELECT id FROM jobs WHERE {size} > 2000")).all():
        text = (
            connection.execute(sa.text("SELECT commodities FROM jobs WHERE id = :job"), {"job": job})
            .scalar_one()
            .encode()
        )
        values = {
            "job": job,
            "digest": blake2b(text, digest_size=16).hexdigest(),
            "data": zlib.compress(text),
        }
        connection.execute(
            sa.text("INSERT INTO trip_sets VALUES (:digest, :data) ON CONFLICT DO NOTHING"), values
        )
        connection.execute(
            sa.text("UPDATE jobs SET commodities = '', trips = :digest WHERE id = :job"), values
        )


def _replace_view(sqlite: bool) -> None:
    def chosen(key: str, kind: str) -> str:
        options = "coalesce(j.options, b.options)"
        value = f"json_extract({options}, '$.{key}')" if sqlite else f"CAST({options} AS json) ->> '{key}'"
        return f"CAST({value} AS {kind})"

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
               j.total_time, j.equilibrium_gap, {chosen("method", "text")} AS method,
               {chosen("seed", "bigint")} AS seed,
               coalesce(j.time_limit, {chosen("time_limit", "double precision")}) AS time_limit, b.owner,
               coalesce(j.imported, false) AS imported, j.found_ratio
        FROM jobs j JOIN batches b ON b.id = j.batch_id
        WHERE b.ready""")
