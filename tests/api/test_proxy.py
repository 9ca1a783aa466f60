"""Behind nginx."""

import os
import re

import httpx
import psycopg
import pytest

from maxtoll import ServiceError, generators
from maxtoll_api import Client
from tests.support.batches import as_lines
from tests.support.commands import EXAMPLES, Installation
from tests.support.servers import Nginx, free_port

PLAIN = "location / {{ proxy_pass BACKEND; {} }}"


def test_a_download_that_is_cut_short_is_an_error(postgres, tmp_path):
    url = postgres.new_database()
    with Installation(tmp_path, database_url=url) as cli, psycopg.connect(url, autocommit=True) as admin:
        many = as_lines([generators.grid(16, 16, commodities=30_000)]).decode()
        cli("submit", "-", "--per-commodity", input=many)
        server = cli.serve("serve")

        def end_its_connections():
            others = "datname = current_database() AND pid <> pg_backend_pid()"
            admin.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {others}")

        with Nginx(server.url) as proxy, Client(proxy.url) as client:
            assert len(list(client.results(1, name="*7"))) > 1000
            for cut in (end_its_connections, server.kill):
                next(jobs := client.results(1))
                cut()
                with pytest.raises(ServiceError, match="was cut short"):
                    list(jobs)
        assert "Traceback" not in server.log.read_text()


def test_what_a_proxy_refuses_is_put_down_to_the_proxy(up, tmp_path):
    many = as_lines([generators.grid(16, 16, commodities=3000)]).decode()
    for directive, status, said in (
        ("client_max_body_size 1k;", 413, "raise client_max_body_size"),
        ("proxy_read_timeout 1ms;", 504, "a batch may have been stored"),
    ):
        with Nginx(up.url, PLAIN.format(directive)) as proxy, Installation(tmp_path, server=proxy.url) as cli:
            error = cli("submit", "-", "--method", "approx", input=many, status=1).stderr
            assert (f"({status})" in error, said in error) == (True, True)


def test_a_proxy_that_drops_the_port_is_explained_and_can_be_allowed_for(tmp_path):
    port = free_port()
    with Nginx(f"http://127.0.0.1:{port}", PLAIN.format("proxy_set_header Host $host;")) as proxy:
        for allowed, status in ((None, 403), (f"127.0.0.1:{proxy.port}", 303)):
            with Installation(tmp_path, token="secret", allowed_hosts=allowed) as cli:
                cli.serve("serve", "--port", port)
                headers = {"Origin": proxy.url, "X-Forwarded-Proto": "https"}
                answer = httpx.post(f"{proxy.url}/sign-in", data={"token": "secret"}, headers=headers)
                assert answer.status_code == status
                assert "Secure" in answer.headers["set-cookie"] if allowed else "with its port" in answer.text


def test_a_prefix_works_whether_or_not_the_proxy_takes_it_off(cli):
    server = cli.serve("serve", "--root-path", "/lab/tolls/")
    backend = server.url.removesuffix("/lab/tolls")
    for target in ("BACKEND", "BACKEND/"):
        with Nginx(backend, f"location /lab/tolls/ {{ proxy_pass {target}; }}") as proxy:
            url = f"{proxy.url}/lab/tolls"
            stored = httpx.post(
                f"{url}/api/v1/batches", files={"files": (EXAMPLES / "bridge.json").read_bytes()}
            )
            assert httpx.get(proxy.url + stored.headers["location"]).json()["total"] == 1
            assert httpx.get(f"{url}/openapi.json").json()["servers"] == [{"url": "/lab/tolls"}]
            for page in ("/", "/submit", "/batches/1", "/jobs/1", "/jobs/99", "/static/style.css"):
                text = httpx.get(url + page, headers={"Accept": "text/html"}).text
                assert re.findall(r"""="(?:[A-Z]+ )?/(?!lab/tolls)[^"]*""", text) == []
    assert "not a plain path" in cli("serve", "--root-path", "/a b", status=2).stderr


def test_the_server_says_that_it_is_the_one_that_lacks_an_extra(tmp_path):
    (tmp_path / "pyarrow.py").write_text("raise ImportError")
    with Installation(tmp_path / "home") as cli:
        cli.environment["PYTHONPATH"] = os.pathsep.join(
            [str(tmp_path), cli.environment.get("PYTHONPATH", "")]
        )
        answer = httpx.post(
            f"{cli.serve('serve').url}/api/v1/batches", files={"files": ("a.parquet", b"PAR1\0PAR1")}
        )
    assert "needs an extra that the server lacks" in answer.text
