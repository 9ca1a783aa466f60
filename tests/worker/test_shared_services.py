"""Services as a group runs them: with roles, access lists and a pooler in front."""

import os
import re
import subprocess
import sys
import uuid

import httpx
import psycopg
import pytest

from maxtoll.errors import ServiceError
from maxtoll_db.database import Database
from tests.support.batches import as_lines, change, hard, rows, small, submit
from tests.support.commands import EXAMPLES, ROOT, Installation
from tests.support.servers import PASSWORD, PgBouncer, PostgreSQL, Redis, wait_until

BRIDGE = EXAMPLES / "bridge.json"
on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


def new_role(url, rights, *attributes):
    """Its name, and the database's address for it."""
    role = f"role_{uuid.uuid4().hex}"
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"CREATE ROLE {role} PASSWORD '{PASSWORD}' {' '.join(attributes) or 'LOGIN'}")
        for kind in ("TABLES", "SEQUENCES"):
            admin.execute(f"GRANT {rights} ON ALL {kind} IN SCHEMA public TO {role}")
    return role, url.replace("maxtoll:", f"{role}:")


def check_health(environment, host=None):
    code = "import socket, sys; from maxtoll_worker.healthcheck import problem; "
    code += f"socket.gethostname = lambda: {host!r}; " * bool(host) + "sys.exit(problem())"
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    ).stderr


@on_postgresql
def test_a_stale_password_is_shown_against_its_worker_while_the_others_go_on(cluster, database_url):
    service, cli = cluster.service, cluster.cli
    service.batches()
    role, url = new_role(database_url, "ALL")
    good, stale, server = cluster.worker(), cluster.worker(database_url=url), cli.serve("serve")
    change(service, f"ALTER ROLE {role} PASSWORD 'another'")
    rows(service, f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '{role}'")
    submit(service, [hard()], time_limit=3000)
    ((name, cause),) = wait_until(lambda: service.status().refusals).items()
    assert (f"-{stale.pid}-" in name, "password authentication failed" in cause) == (True, True)
    assert f"The worker {name} found" in cli("status").stdout
    assert httpx.get(f"{server.url}/healthz").status_code == 200
    metrics = httpx.get(f"{server.url}/metrics").text
    assert ("maxtoll_queue_depth" in metrics, "maxtoll_workers_refused 1" in metrics) == (True, True)
    assert check_health(cli.environment) == ""
    assert "no worker on this host" in check_health(cli.environment, name.rsplit("-", 1)[0])
    assert (
        cli.json("run", "-", "--method", "approx", input=as_lines(small(40)).decode())["counts"]["done"] == 40
    )
    good.terminate()
    assert f"the worker {name} found that" in cli("run", status=1, timeout=60).stderr


def test_a_redis_user_with_the_manuals_rights_works_with_or_without_channels(tmp_path):
    (rights,) = re.findall(
        r"^ACL SETUSER maxtoll on >PASSWORD (.*)", (ROOT / "docs/cluster.md").read_text(), re.M
    )
    with Redis() as broker, broker.connect() as admin:
        for user, rules in (
            ("ann", rights),
            ("bob", rights.replace("&*", "resetchannels")),
            ("eve", "~maxtoll:* +@all"),
        ):
            admin.execute_command("ACL", "SETUSER", user, "on", f">{PASSWORD}", *rules.split())
            with Installation(tmp_path / user, broker_url=broker.url.replace("//", f"//{user}")) as cli:
                if user == "eve":
                    assert "no permissions" in cli("status", status=1).stderr.lower()
                    continue
                worker = cli.start("worker", "--concurrency", 1)
                assert cli.json("run", EXAMPLES / "missed-optimum.json", timeout=60)["summary"]["missed"] == 1
                log = worker.log.read_text()
                assert ("may not use channels" in log, "NoPermission" in log) == (user == "bob", False), log


def test_a_frozen_postgresql_behind_pgbouncer_fails_health_checks_and_lets_a_worker_stop(tmp_path):
    with (
        PostgreSQL() as postgres,
        PgBouncer(postgres) as pooler,
        Installation(tmp_path, database_url=pooler.url) as cli,
    ):
        worker, server = cli.start("worker", "--concurrency", 1), cli.serve("serve")
        cli("submit", BRIDGE)
        wait_until(lambda: httpx.get(f"{server.url}/api/v1/jobs/1").json()["state"] == "done")
        with postgres.frozen():
            assert httpx.get(f"{server.url}/healthz", timeout=20).status_code == 503
            wait_until(lambda: "gave no answer" in worker.log.read_text(), 20, "the worker to complain")
            worker.terminate()
            assert worker.wait(20) == 0
        wait_until(lambda: httpx.get(f"{server.url}/healthz", timeout=20).status_code == 200)
        postgres.stop()
        answer = httpx.get(f"{server.url}/healthz", timeout=20)
        assert (answer.status_code, answer.json().get("refused")) == (503, None)


@on_postgresql
def test_a_login_that_is_turned_away_is_a_refusal_and_one_that_can_wait_is_not(
    service, database_url, postgres
):
    def kind_of_error(url):
        with pytest.raises(ServiceError) as caught:
            Database(url).read(lambda connection: connection.exec_driver_sql("SELECT pg_sleep(1)"))
        return caught.value.kind

    with PgBouncer(postgres) as pooler:
        refused = [
            database_url.replace(PASSWORD, "wrong"),
            new_role(database_url, "ALL", "NOLOGIN")[1],
            f"{database_url}?sslmode=require",
            pooler.url_of("unknown"),
            f"{database_url}?options=-c%20statement_timeout%3D20",
        ]
        assert list(map(kind_of_error, refused)) == ["refusal"] * 5
    passing = pooler.url, new_role(database_url, "ALL", "LOGIN CONNECTION LIMIT 0")[1]
    assert list(map(kind_of_error, passing)) == ["service"] * 2


@on_postgresql
def test_a_role_that_can_only_read_gets_the_status(service, database_url, tmp_path):
    submit(service, small(1))
    with Installation(tmp_path / "home", database_url=new_role(database_url, "SELECT")[1]) as cli:
        assert cli.json("status")["counts"]["queued"] == 1
        assert "permission denied" in cli("cancel", 1, status=1).stderr


@on_postgresql
def test_the_manuals_backup_holds_the_results_and_its_running_job_is_queued_again(cluster, postgres):
    (script,) = re.findall(r"```sh\n(pg_dump .*?)```", (ROOT / "docs/cluster.md").read_text(), re.S)
    service, cli, copy = cluster.service, cluster.cli, postgres.new_database()
    cluster.worker()
    cli("run", EXAMPLES)
    results = cli.json("results", 1)
    batch = submit(service, [hard()], time_limit=3000)
    job = len(results) + 1
    wait_until(lambda: service.job(job).missed)
    subprocess.run(
        ["bash", "-ec", script.replace("postgresql://HOST/EMPTY_DATABASE", copy)],
        env=cli.environment | {"PATH": f"{postgres.bin}{os.pathsep}{os.environ['PATH']}"},
        cwd=cli.home,
        check=True,
    )
    with Installation(cli.home / "restored", database_url=copy, lease_seconds=3) as restored:
        assert restored.json("results", 1) == results
        assert restored.json("status")["counts"]["running"] == 1
        worker = restored.start("worker", "--concurrency", 1)
        wait_until(lambda: "took back" in worker.log.read_text())
        wait_until(lambda: f"-{worker.pid}-" in (restored.json("results", batch)[0]["worker"] or ""))
