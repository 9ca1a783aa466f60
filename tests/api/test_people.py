"""Tokens, roles and owners."""

import re
from contextlib import closing
from types import SimpleNamespace

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from maxtoll_api.access import OPEN_PATHS, Access
from maxtoll_api.app import create_app
from maxtoll_api.service import Service
from maxtoll_worker.settings import Settings
from tests.support.batches import rows
from tests.support.commands import EXAMPLES, Installation

BRIDGE = EXAMPLES / "bridge.json"
# Every route that is not a GET, by what it does. One that is missing here fails the walk.
STORING = {
    "POST /api/v1/batches",
    "POST /api/v1/imports",
    "POST /api/v1/inspect",
    "POST /submit/preview",
    "POST /submit",
    "GET /submit",
    "POST /example",
}
CHANGING = {
    f"{method} /api/v1/{kind}/{{id}}{action}"
    for kind in ("batches", "jobs")
    for method, action in (("POST", "/cancel"), ("POST", "/retry"), ("DELETE", ""))
}
ADMINISTERING = {"POST /api/v1/prune", *(f"{method} /api/v1/tokens" for method in ("GET", "POST", "DELETE"))}
READING = {"POST /api/v1/compare", "POST /api/v1/verify"}


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    """A server with no MAXTOLL_TOKEN and no worker. Batch 1 is Ann's."""
    with Installation(tmp_path_factory.mktemp("group")) as cli, httpx.Client() as client:
        roles = {"ann": "user", "bob": "user", "rita": "reader", "root": "admin"}
        tokens = {name: cli("token", "create", name, "--role", role).stdout for name, role in roles.items()}
        assert all(re.fullmatch(r"\w{40,}\n", each) for each in tokens.values())
        server = cli.serve("serve")

        def command(name, *arguments, **options):
            with Installation(cli.home / name, server=server.url, token=tokens[name]) as theirs:
                return theirs(*arguments, **options)

        def ask(name, method, path, **request):
            headers = {"Authorization": f"Bearer {tokens[name].strip()}"} if name else {}
            return client.request(
                method, server.url + path, headers=headers | request.pop("headers", {}), **request
            )

        command("ann", "submit", BRIDGE)
        yield SimpleNamespace(cli=cli, server=server, tokens=tokens, command=command, ask=ask)


def all_routes(home):
    app = create_app(Service(Settings.at(home)), Access())
    found = {
        f"{method} {each.path}" for each in iter_route_contexts(app.routes) for method in each.methods or ()
    }
    return {route for route in found if not route.startswith("HEAD")} | {"GET /static/style.css"}


def test_each_role_is_held_on_every_route(group, tmp_path):
    routes = {route for route in all_routes(tmp_path) if route.split()[1] not in OPEN_PATHS}
    known = STORING | CHANGING | ADMINISTERING | READING
    assert {route for route in routes if not route.startswith("GET")} <= known <= routes
    assert "GET /jobs/{id}/map" in routes

    def refused(name, status):
        def answer(route):
            method, path = re.sub(r"\{\w+\}", "1", route).split()
            return group.ask(name, method, path).status_code

        return {route for route in sorted(routes, reverse=True) if answer(route) == status}

    assert refused(None, 401) == routes
    assert refused("rita", 403) == STORING | CHANGING | ADMINISTERING
    assert refused("bob", 403) == CHANGING | ADMINISTERING
    assert group.ask("rita", "GET", "/api/v1/batches/1").json()["counts"]["queued"] == 1
    assert group.ask("bob", "DELETE", "/api/v1/batches/+01").status_code == 403
    assert group.ask("ann", "POST", "/api/v1/jobs/1/cancel").json() == {"jobs": 1}
    assert group.ask("root", "POST", "/api/v1/batches/1/retry").json() == {"jobs": 1}
    assert refused("root", 403) == set()


def test_batches_have_owners_and_changes_are_logged_with_who_made_them(group):
    batch = int(group.command("bob", "submit", BRIDGE, "--name", "b\x1b[2J").stdout)
    for listing in ("results", "status"):
        assert f"\n{batch}," not in group.command("rita", listing, "--owner", "ann", "--format", "csv").stdout
        assert ",bob" in group.command("rita", listing, "--owner", "bob", "--format", "csv").stdout
    assert {each["owner"] for each in group.ask("ann", "GET", "/api/v1/batches?owner=bob").json()} == {"bob"}
    assert "belongs to bob" in group.command("ann", "delete", batch, status=2).stderr
    group.command("bob", "cancel", batch)
    group.command("root", "delete", batch)
    log = group.server.log.read_text()
    assert f"bob cancelled 1 job of batch {batch} (b\\x1b[2J)" in log
    assert f"root deleted 1 job of batch {batch}" in log
    with closing(Service(Settings.at(group.cli.home))) as service:
        assert rows(service, "SELECT person FROM audit_log ORDER BY id DESC LIMIT 2") == [("root",), ("bob",)]


def test_each_owner_has_idempotency_keys_of_their_own(group):
    request = {"files": {"files": BRIDGE.read_bytes()}}
    ids = [
        group.ask(name, "POST", "/api/v1/batches", headers={"Idempotency-Key": "k"}, **request).json()["id"]
        for name in ("ann", "bob", "ann")
    ]
    assert ids[0] == ids[2] != ids[1]


def test_revoking_signs_out_browsers_and_no_token_is_stored_or_logged(group):
    token = group.command("root", "token", "create", "cy").stdout.strip()
    assert "has a token already" in group.cli("token", "create", "cy", status=2).stderr
    assert "letters, digits" in group.cli("token", "create", "<b>", status=2).stderr
    assert "needs the role admin" in group.command("ann", "token", "list", status=2).stderr
    with httpx.Client(base_url=group.server.url) as browser:
        browser.post("/sign-in", data={"token": token})
        assert "cy, user" in browser.get("/").text
        kept = b"".join(file.read_bytes() for file in group.cli.home.iterdir() if file.is_file())
        assert [each.encode() in kept for each in (token, browser.cookies["maxtoll_session"])] == [False] * 2
        group.cli("token", "revoke", "cy")
        assert browser.get("/").status_code == 401
        group.cli("token", "create", "cy")
        assert browser.get("/").status_code == 401
    assert [each["name"] for each in group.cli.json("token", "list")] == ["ann", "bob", "cy", "rita", "root"]


def test_revoking_the_last_token_does_not_open_the_server(cli):
    server = cli.serve("serve")
    assert httpx.get(server.url).status_code == 200
    for action in ("create", "revoke"):
        cli("token", action, "ann")
        assert httpx.get(server.url).status_code == 401
