import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from operator import methodcaller
from pathlib import Path

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import maxtoll
from maxtoll import ServiceError, generators
from maxtoll.jobs.records import Selection
from maxtoll_db.database import Database
from maxtoll_db.schema import tables, versioning
from maxtoll_worker.settings import Settings
from tests.support.batches import change, rows
from tests.support.by_hand import work_off
from tests.support.commands import EXAMPLES, Installation

RELEASED = Path(__file__).with_name("released")
FORMATS = sorted({path.name.partition(".")[0] for path in RELEASED.glob("*.sql")})


def test_the_migrations_make_exactly_the_models_tables(service):
    def differences(connection):
        context = MigrationContext.configure(connection, opts={"compare_type": True})
        return compare_metadata(context, tables.metadata), versioning.version_of(connection)

    assert service.database.read(differences) == ([], versioning.HEAD)


@pytest.mark.slow
def test_many_first_uses_at_once_set_the_database_up_once(database_url, tmp_path):
    with Installation(tmp_path, database_url=database_url) as cli, ThreadPoolExecutor(3) as pool:
        said = sorted(pool.map(lambda _: cli("db", "upgrade").stdout, range(3)))
    assert ["is now" in text for text in said] == [True, False, False]


def test_a_newer_database_is_refused_and_left_alone(service, database_url):
    change(service, "UPDATE alembic_version SET version_num = '9999'")
    database = Database(database_url)
    for use in (versioning.require_current, versioning.upgrade):
        with pytest.raises(ServiceError, match=r"newer than this maxtoll's .*upgrade maxtoll"):
            use(database)
    assert database.read(versioning.version_of) == "9999"
    database.close()


def test_another_programs_database_is_refused(service):
    change(service, "DROP TABLE alembic_version")
    with pytest.raises(ServiceError, match="another program's table"):
        versioning.require_current(service.database)


@pytest.mark.parametrize("version", ["v3.2.0.a", "0001"])
def test_another_programs_schema_version_is_not_taken_for_ours(version, database_url):
    database = Database(database_url)
    database.write(
        lambda c: c.exec_driver_sql(f"CREATE TABLE alembic_version AS SELECT '{version}' AS version_num")
    )
    with pytest.raises(ServiceError, match="another program's schema"):
        versioning.upgrade(database)
    database.close()


def restore(number, url):
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection:
            connection.executescript((RELEASED / f"{number}.sqlite.sql").read_text())
    else:
        with psycopg.connect(url) as connection:
            connection.execute((RELEASED / f"{number}.postgresql.sql").read_text())


def test_an_older_sqlite_file_is_upgraded_unasked_unless_a_worker_is_using_it(cli):
    restore(1, Settings.at(cli.home).database_url)
    with closing(sqlite3.connect(cli.home / "maxtoll.db", isolation_level=None)) as connection:
        connection.execute("INSERT INTO workers VALUES ('older', 'approx', 1, 0, 1e12)")
        assert "stop its workers and run `maxtoll db upgrade`" in cli("results", status=1).stderr
        connection.execute("DELETE FROM workers")
    assert len(cli.json("results")) == 6


@pytest.mark.slow
@pytest.mark.parametrize("number", FORMATS)
def test_the_database_of_every_release_opens_whole_and_its_work_goes_on(
    number, database_url, service, tmp_path
):
    restore(number, database_url)
    with Installation(tmp_path / "home", database_url=database_url) as cli:
        cli("db", "upgrade")
        cli("retry", 2)
        cli("run")

    jobs = {job.name: job for job in service.jobs(Selection())}
    assert {name: (job.state, job.outcome, job.revenue) for name, job in jobs.items()} == {
        "worked-example": ("done", "optimal", 9),
        "ring-road": ("done", "optimal", 8210),
        "capped": ("done", "optimal", 6.25),
        "captive": ("done", "unbounded", None),
        "z4-shortcut": ("done", "optimal", 3),
        "bridge": ("done", "optimal", 35),
    }
    first = jobs["worked-example"].job
    assert service.instance(first) == maxtoll.read(EXAMPLES / "worked-example.json")
    stored = rows(service, f"SELECT network FROM jobs WHERE id = {first}")
    assert stored == [(generators.worked_example().network.digest,)]
    assert [node.revenue for node in service.trace(Selection(job=first))] == [4, 7, 9]
    assert service.history(jobs["ring-road"].job).progress[-1].revenue == 8210
    assert service.instance(jobs["ring-road"].job).network.coordinates["Port"] == (15, 0)
    assert next(service.instance(jobs["capped"].job).network.arcs()) == maxtoll.Arc(1, 2, 1, True, 2.5)
    assert service.verify(Selection()).failures == []
    assert rows(service, "SELECT sum(revenue) FROM job_tolls WHERE name = 'ring-road'") == [(8210,)]


@pytest.mark.parametrize("number", [1, 2])
def test_an_upgrade_names_live_workers_and_shuts_out_forgotten_ones(number, database_url, service, tmp_path):
    """These are the statements by which the workers of both releases check in and claim."""
    checking_in = """INSERT INTO workers (name, queues, concurrency, started_at, expires_at)
        VALUES ('node7-1-ab', 'approx', 1, 0, 1e12)"""
    claiming = """INSERT INTO leases (token, message, worker, queue, batch_id, started_at, expires_at)
        VALUES ('t', 'm', 'node7-1-ab', 'approx', 3, 0, 1e12)"""
    holding = "UPDATE jobs SET state = 'running', lease = 't' WHERE batch_id = 3"
    restore(number, database_url)
    with closing(Database(database_url)) as older:
        for statement in (
            checking_in,
            claiming,
            holding,
            "UPDATE batches SET queued_approx = 0, running = 1 WHERE id = 3",
        ):
            older.write(methodcaller("exec_driver_sql", statement))
    with Installation(tmp_path / "home", database_url=database_url) as cli:
        assert "in use by 1 worker: node7-1-ab" in cli("db", "upgrade", status=1).stderr
        cli("db", "upgrade", "--force")
    for statement in (checking_in, claiming):
        with pytest.raises(ServiceError, match="has been upgraded since this worker started"):
            change(service, statement)
    assert (rows(service, "SELECT count(lease) FROM jobs"), service.batch(3).counts.queued) == ([(0,)], 1)
    work_off(service)
    assert service.batch(3).finished_at


def test_an_upgrade_gives_up_soon_and_names_the_reader_in_its_way(postgres, monkeypatch):
    monkeypatch.setattr(versioning, "WAIT_SECONDS", 0.2)
    restore(2, url := postgres.new_database())
    with psycopg.connect(url) as reader, closing(Database(url)) as database:
        reader.execute("SELECT * FROM job_results")
        with pytest.raises(ServiceError, match=f"process {reader.info.backend_pid} of the role maxtoll"):
            versioning.upgrade(database)
        reader.rollback()
        assert versioning.upgrade(database) == "0002"
