import socket

import httpx
import pytest

from maxtoll_api.access import Access
from maxtoll_worker.broker import Broker
from tests.support.servers import free_port

BEARER = {"Authorization": "Bearer open-sesame"}


def test_any_address_but_loopback_is_refused_without_a_token(cli):
    for command in ("serve", "up"):
        assert (
            "set MAXTOLL_TOKEN" in cli(command, "--host", "0.0.0.0", "--port", free_port(), status=2).stderr
        )


def test_a_port_in_use_is_a_clear_error(cli, guarded):
    assert "choose another --port" in cli("up", "--port", guarded.url.rpartition(":")[2], status=2).stderr


def test_with_a_token_everything_but_health_and_sign_in_needs_it(guarded):
    paths = httpx.get(f"{guarded.url}/openapi.json", headers=BEARER).json()["paths"]
    requests = [(method, path.replace("{id}", "1")) for path in paths for method in paths[path]]
    requests += [
        ("get", path)
        for path in ("/", "/submit", "/jobs/1", "/openapi.json", "/static/style.css", "/sign-in")
    ]
    with httpx.Client(base_url=guarded.url) as client:
        for wrong in ({}, {"Authorization": "Bearer open"}, {"Cookie": "maxtoll_session=open-sesame"}):
            open_to_all = [
                path
                for method, path in requests
                if client.request(method, path, headers=wrong).status_code != 401
            ]
            assert open_to_all == ["/healthz", "/sign-in"]
        assert client.get("/api/v1/queues", headers=BEARER).status_code == 200


def test_signing_in_sets_a_cookie_that_is_not_the_token_and_stays_on_this_site(guarded):
    with httpx.Client(base_url=guarded.url) as client:
        assert (
            client.get("/jobs/1", headers={"Accept": "text/html"}).headers["location"]
            == "/sign-in?next=/jobs/1"
        )
        assert client.post("/sign-in", data={"token": "wrong"}).status_code == 401
        response = client.post("/sign-in?next=//elsewhere.example", data={"token": "open-sesame"})
        assert response.headers["location"] == "/"
        assert "httponly" in response.headers["set-cookie"].lower()
        assert "open-sesame" not in response.headers["set-cookie"]
        assert client.get("/").status_code == 200
        client.post("/sign-out")
        assert client.get("/").status_code == 401


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ],
    ids=str,
)
def test_another_site_can_neither_read_nor_change_anything(up, guarded, headers):
    for server in (up, guarded):
        for method, path in (
            ("GET", "/api/v1/batches"),
            ("POST", "/example"),
            ("OPTIONS", "/api/v1/batches"),
        ):
            response = httpx.request(method, server.url + path, headers=headers | BEARER)
            assert (response.status_code, "access-control-allow-origin" in response.headers) == (403, False)
        assert httpx.get(f"{server.url}/api/v1/batches", headers={"Origin": server.url} | BEARER).json() == []


def test_listed_host_names_are_the_only_others_that_a_server_answers_to():
    listed = frozenset({"tolls.example"})
    servers = [
        Access(),
        Access(hosts=listed),
        Access("t", public=True),
        Access("t", public=True, hosts=listed),
    ]
    assert [server.knows("tolls.example:443") for server in servers] == [False, True, True, True]
    assert [server.knows("other.example") for server in servers] == [False, False, True, False]


def test_a_request_that_is_too_large_is_refused_before_its_body_is_sent(guarded):
    with socket.create_connection(("127.0.0.1", int(guarded.url.rpartition(":")[2])), 20) as connection:
        connection.sendall(
            b"POST /api/v1/batches HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer open-sesame\r\n"
            b"Content-Type: application/json\r\nContent-Length: 200000\r\n\r\n"
        )
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_so_is_one_that_does_not_state_its_size(guarded):
    headers = BEARER | {"Content-Type": "application/json"}
    response = httpx.post(f"{guarded.url}/api/v1/batches", content=iter([b" " * 60_000] * 2), headers=headers)
    assert response.json()["error"]["status"] == 413


def test_workers_accept_json_messages_only():
    assert Broker("redis://127.0.0.1").app.conf.accept_content == ["json"]
