"""Congestion and limits, own methods, imports, compact trips and routes, people, and a guard on workers."""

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
    _add_people()
    _keep_out_other_releases(sqlite)


def _add_figures() -> None:
    op.add_column("batches", sa.Column("owner", sa.Text()))
    op.add_column("batches", sa.Column("imported", sa.Boolean(), server_default="0", nullable=False))
    op.add_column("jobs", sa.Column("imported", sa.Boolean()))
    op.add_column("jobs", sa.Column("provenance", sa.Text()))
    op.add_column("summaries", sa.Column("routes", sa.LargeBinary()))
    for name in ("methods", "version", "machine", "cores"):
        op.add_column("workers", sa.Column(name, sa.Text()))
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


def _add_people() -> None:
    op.create_table(
        "tokens",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text()),
        sa.Column("created_at", sa.Double(), nullable=False),
    )
    op.create_table(
        "audit_log",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("logged_at", sa.Double(), nullable=False),
        sa.Column("person", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
    )
    op.create_table(
        "queue_usage",
        sa.Column("owner", sa.Text(), primary_key=True),
        sa.Column("queue", sa.Text(), primary_key=True),
        sa.Column("yields_until", sa.Double(), nullable=False),
        sa.Column("jobs_ended", sa.BigInteger(), nullable=False),
        sa.Column("attempts_lost", sa.BigInteger(), nullable=False),
    )


def _keep_out_other_releases(sqlite: bool) -> None:
    """A worker of another schema can neither check in nor take a lease, and loses the leases that it has.

    The error is a broken constraint, since released workers exit on that and would wait out any other.
    """
    held = "SELECT count(*) FROM jobs WHERE lease IS NOT NULL AND batch_id = batches.id AND queue ="
    op.execute(f"""
        UPDATE batches SET running = 0,
            queued_approx = queued_approx + ({held} 'approx'), queued_exact = queued_exact + ({held} 'exact')
        WHERE running > 0""")
    op.execute("UPDATE jobs SET state = 'queued', lease = NULL WHERE lease IS NOT NULL")
    for table in ("leases", "workers"):
        op.execute(f"DELETE FROM {table}")
        op.add_column(table, sa.Column("schema_version", sa.Text()))
    differs = "coalesce(NEW.schema_version, '') <> (SELECT version_num FROM alembic_version)"
    message = (
        "'the database has been upgraded since this worker started; upgrade maxtoll, and start it again'"
    )
    if not sqlite:
        op.execute(f"""
            CREATE FUNCTION require_same_schema() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                IF {differs} THEN RAISE check_violation USING MESSAGE = {message}; END IF;
                RETURN NEW;
            END $$""")
    action = (
        f"WHEN {differs} BEGIN SELECT RAISE(ABORT, {message}); END"
        if sqlite
        else "EXECUTE FUNCTION require_same_schema()"
    )
    for table, event in (("leases", "insert"), ("workers", "insert"), ("workers", "update")):
        op.execute(f"CREATE TRIGGER {table}_{event} BEFORE {event} ON {table} FOR EACH ROW {action}")
