"""maxtoll as a Celery application: how its processes start, its tools, and its broker's address."""

import os
import subprocess
import sys
import tempfile

import httpx
import pytest

from tests.support.commands import EXAMPLES, Installation, kill_tree, pool_children
from tests.support.servers import PASSWORD, Redis, free_port, wait_until

CELERY = [sys.executable, "-m", "celery", "-A", "maxtoll_worker"]
BRIDGE = EXAMPLES / "bridge.json"


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_the_examples_run_however_processes_are_started(method, cli, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import billiard.context as context\n"
        f"context._default_context._default_context = context._concrete_contexts[{method!r}]\n"
    )
    cli.environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *filter(None, [os.getenv("PYTHONPATH")])])
    run = cli.start("run", EXAMPLES, "--concurrency", 1)
    child, *_ = wait_until(lambda: [each for each in pool_children(run) if each.parent().ppid() != run.pid])
    assert ("spawn_main" in " ".join(child.cmdline())) == (method == "spawn")
    assert run.wait(100) == 0
    assert [job["revenue"] for job in cli.json("results")] == [35, 8, 102, 4, 8210, 9]


def test_another_programs_variables_change_nothing_and_celerys_tools_see_the_workers(tmp_path):
    with Redis() as broker, Redis() as other, Installation(tmp_path, broker_url=broker.url) as cli:
        names = ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND")
        cli.environment |= {f"CELERY_{name}": other.url for name in names}
        watcher = other.connect()
        before = watcher.info("stats")["total_connections_received"]
        cli.start("worker", "--concurrency", 1)
        cli("run", BRIDGE, timeout=60)
        ping = subprocess.run(
            [*CELERY, "inspect", "ping", "-t", "3"], env=cli.environment, capture_output=True, text=True
        )
        assert watcher.info("stats")["total_connections_received"] == before
    assert (ping.returncode, ping.stdout.count("pong"), "approx@" in ping.stdout) == (0, 2, True)


def test_flower_finds_a_worker_and_a_finished_task(tmp_path):
    with Redis() as broker, Installation(tmp_path, broker_url=broker.url) as cli:
        port = free_port()
        flower = subprocess.Popen(
            [*CELERY, "flower", "--address=127.0.0.1", f"--port={port}"], cwd=tmp_path,
            env=cli.environment | {"FLOWER_UNAUTHENTICATED_API": "true"}, stderr=subprocess.DEVNULL,
        )  # fmt: skip

        def ask(path):
            assert flower.poll() is None
            try:
                return httpx.get(f"http://127.0.0.1:{port}/api/{path}", timeout=20).json()
            except httpx.TransportError:
                return {}

        try:
            cli.start("worker", "--concurrency", 1, "--queues", "approx")
            assert wait_until(lambda: ask("workers?status=true")).popitem()[0].startswith("approx@")
            cli("run", BRIDGE)
            (task,) = wait_until(lambda: ask("tasks?state=SUCCESS")).values()
        finally:
            kill_tree(flower)
    assert (task["name"], task["args"]) == ("maxtoll.solve", "batch 1, 1 jobs from job 1")


def test_celerys_command_says_what_to_set_where_the_broker_is_embedded(cli):
    done = subprocess.run([*CELERY, "inspect", "ping"], env=cli.environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr.startswith("error: MAXTOLL_BROKER_URL: set it")) == (2, True)


@pytest.mark.parametrize(
    "url",
    [
        "redis://:made;up@127.0.0.1:{port}/3",
        "redis://:made%3Bup@127.0.0.1:{port}?db=3",
        "redis+socket://:made;up@{socket}?virtual_host=3",
        "redis+socket://{socket}?db=3&password=made%3Bup",
    ],
)
def test_every_form_of_the_brokers_address_means_the_same_to_both_libraries(url, tmp_path):
    with tempfile.TemporaryDirectory() as folder, Redis("--unixsocket", f"{folder}/redis") as broker:
        client = broker.connect()
        client.config_set("requirepass", "made;up")
        with Installation(tmp_path, broker_url=url.format(port=broker.port, socket=f"{folder}/redis")) as cli:
            worker = cli.start("worker", "--concurrency", 1, "--queues", "approx")
            cli("run", BRIDGE, timeout=60)
            assert list(client.info("keyspace")) == ["db3"]
            assert "made" not in worker.log.read_text()


def test_db_url_prints_an_address_that_sqlalchemy_accepts(tmp_path):
    url = f"postgres://ann:{PASSWORD}@127.0.0.1/jobs?sslmode=require&password={PASSWORD}"
    with Installation(tmp_path, database_url=url) as cli:
        assert cli("db", "url").stdout == "postgresql://ann@127.0.0.1/jobs?sslmode=require\n"
