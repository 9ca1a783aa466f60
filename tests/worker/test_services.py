"""Services that are full, frozen or forbidding, and clients that hang up. Only commands and HTTP are used."""

import resource
import sqlite3
import subprocess
import sys
import uuid
from contextlib import closing

import httpx
import psycopg
import pytest

from maxtoll import generators
from tests.support.batches import as_lines, small
from tests.support.commands import EXAMPLES, Installation, parse
from tests.support.downloads import abandon_download
from tests.support.servers import PASSWORD, PostgreSQL, Redis, wait_until

BRIDGE = EXAMPLES / "bridge.json"


def files_up_to(size):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def health(server):
    return httpx.get(f"{server.url}/healthz", timeout=25).status_code


def test_a_client_that_hangs_up_releases_its_connection(database_url, tmp_path):
    def nothing_is_read():
        if database_url.startswith("sqlite"):
            with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"), timeout=0.1)) as connection:
                return connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] == 0
        with psycopg.connect(database_url) as connection:
            held = (
                "SELECT 1 FROM pg_stat_activity WHERE state LIKE 'idle in%' AND datname = current_database()"
            )
            return not connection.execute(held).fetchall()

    with Installation(tmp_path / "home", database_url=database_url) as cli:
        cli(
            "submit",
            "-",
            "--per-commodity",
            input=as_lines([generators.grid(16, 16, commodities=30_000)]).decode(),
        )
        server = cli.serve("serve")
        for _ in range(3):
            assert b" 200 " in abandon_download(server.url, "/api/v1/batches/1/results?format=jsonl")
        cli("submit", BRIDGE)
        wait_until(nothing_is_read, 10, "the downloads to let go")


def test_a_full_disk_ends_the_run_with_its_cause_and_a_later_run_finishes(tmp_path):
    with Installation(tmp_path, lease_seconds=2) as cli:
        cli("submit", "-", input=as_lines(small(500)).decode())
        room = files_up_to((tmp_path / "maxtoll.db").stat().st_size + 50_000)
        assert "the disk may be full" in cli("run", status=1, timeout=40, **room).stderr
        assert "the disk may be full" in cli("status", status=1).stderr
        cli("run")
        assert cli.json("status")["counts"]["done"] == 500


def test_a_missing_right_is_shown_everywhere_and_work_resumes_once_it_is_granted(postgres, tmp_path):
    url, role = postgres.new_database(), f"role_{uuid.uuid4().hex}"
    with Installation(tmp_path / "owner", database_url=url) as owner:
        owner("submit", BRIDGE)
    with Redis() as broker, psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'")
        admin.execute(f"GRANT ALL ON ALL TABLES IN SCHEMA public TO {role}")
        admin.execute(f"GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO {role}")
        admin.execute(f"REVOKE INSERT ON results FROM {role}")
        with Installation(
            tmp_path, database_url=url.replace("maxtoll:", f"{role}:"), broker_url=broker.url
        ) as cli:
            cli.start("worker", "--concurrency", 1)
            server = cli.serve("serve")
            for said in (
                cli("run", status=1, timeout=30).stderr,
                cli("status", status=1).stderr,
                httpx.get(server.url).text,
            ):
                assert ("permission denied" in said, PASSWORD in said) == (True, False)
            assert health(server) == 503
            admin.execute(f"GRANT INSERT ON results TO {role}")
            wait_until(lambda: health(server) == 200)
            assert parse(httpx.get(f"{server.url}/api/v1/jobs/1").text)["revenue"] == 35


def test_a_full_redis_is_unhealthy_until_it_has_room(tmp_path):
    with Redis() as broker, Installation(tmp_path, broker_url=broker.url) as cli:
        with broker.full():
            cli.start("worker", "--concurrency", 1)
            server = cli.serve("serve")
            cli("submit", BRIDGE)
            assert health(server) == 503
            assert "maxmemory" in cli("status", status=1).stderr
            check = [sys.executable, "-m", "maxtoll_worker.healthcheck"]
            assert (
                "maxmemory"
                in subprocess.run(check, env=cli.environment, capture_output=True, text=True).stderr
            )
        cli("run")
        assert (health(server), cli.json("show", 1)["revenue"]) == (200, 35)


def test_a_frozen_postgresql_fails_health_checks_and_lets_a_worker_stop(tmp_path):
    with PostgreSQL() as postgres, Installation(tmp_path, database_url=postgres.new_database()) as cli:
        worker, server = cli.start("worker", "--concurrency", 1), cli.serve("serve")
        wait_until(lambda: httpx.get(f"{server.url}/api/v1/workers").json())
        with postgres.frozen():
            assert health(server) == 503
            wait_until(lambda: "the database" in worker.log.read_text(), 30, "the worker to complain")
            worker.terminate()
            assert worker.wait(30) == 0
        assert health(server) == 200


def test_a_process_frozen_in_a_write_to_sqlite_is_reported_and_lets_a_worker_stop(cli):
    worker, server = cli.start("worker", "--concurrency", 1), cli.serve("serve")
    wait_until(lambda: httpx.get(f"{server.url}/api/v1/workers").json())
    with closing(sqlite3.connect(cli.home / "maxtoll.db", isolation_level=None)) as connection:
        connection.execute("BEGIN IMMEDIATE")
        assert health(server) == 503
        worker.terminate()
        assert worker.wait(30) == 0
    assert health(server) == 200


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_is_not_utf_8_is_refused_at_first_contact(encoding, postgres, tmp_path):
    with Installation(
        tmp_path, database_url=postgres.new_database(f"ENCODING {encoding} TEMPLATE template0")
    ) as cli:
        for command in (["db", "upgrade"], ["submit", BRIDGE, "--name", "Łódź"]):
            assert "createdb --encoding=UTF8" in cli(*command, status=1).stderr


def test_an_mps_file_that_is_cut_off_is_an_error(cli):
    cli("submit", "-", input=as_lines([generators.grid(6, 8, commodities=30)]).decode())
    assert len(cli("export", 1, "--format", "mps").stdout) > 2**16
    done = cli("export", 1, "--format", "mps", status=1, **files_up_to(2**16))
    assert (done.stdout, "cut off" in done.stderr) == ("", True)
