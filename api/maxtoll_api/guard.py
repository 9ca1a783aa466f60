"""What every request passes first: the path prefix, the Host and Origin checks, the role, and the size."""

from urllib.parse import quote, urlsplit

from anyio import to_thread
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from maxtoll.errors import ServiceError
from maxtoll.jobs.people import session_of
from maxtoll.text import shown
from maxtoll_api.access import COOKIE, OPEN_PATHS, SIGN_IN, STRANGER, Authenticator, role_needed
from maxtoll_api.dashboard.rendering import refusal, wants_a_page
from maxtoll_api.responses import problem

# Only a submission has reason to be large.
UPLOAD_PATHS = ("/api/v1/batches", "/api/v1/imports", "/api/v1/inspect", "/submit", "/submit/preview")
SMALL_BYTES = 64 * 2**10
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-cache, private",
}


class Guard:
    """Routes see paths without the prefix, whether or not the proxy took it off, and `state.person`."""

    def __init__(self, app: ASGIApp, authenticator: Authenticator) -> None:
        self.app, self.authenticator, self.access = app, authenticator, authenticator.access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        root = self.access.root
        if f"{scope['path']}/".startswith(f"{root}/"):
            scope["path"] = scope["path"].removeprefix(root) or "/"
        limit = self.access.upload_bytes if scope["path"] in UPLOAD_PATHS else SMALL_BYTES
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, _too_large(limit))
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                if root and "location" in headers:
                    headers["location"] = (
                        root + urlsplit(headers["location"])._replace(scheme="", netloc="").geturl()
                    )
            await send(message)

        request = Request(scope)
        request.state.person = STRANGER
        answer = (
            self._from_elsewhere(request) or await self._unauthorised(request) or _oversized(request, limit)
        )
        await (answer or self.app)(scope, receive_within_limit, send_with_headers)

    def _from_elsewhere(self, request: Request) -> Response | None:
        """Following a link to a page is harmless, since the other site cannot see the answer."""
        headers = request.headers
        host, site = headers.get("host", "").lower(), headers.get("sec-fetch-site")
        if not self.access.knows(host):
            return problem(
                403, "this server does not go by that name; list it in MAXTOLL_ALLOWED_HOSTS", "Host"
            )
        if "origin" in headers and site != "same-origin":
            origin = headers["origin"].lower().partition("://")[2]
            if origin != host and origin not in self.access.hosts:
                cause = (
                    f"requests from other sites are refused: the Origin is {shown(origin)}, and the "
                    f"Host {shown(host)}. "
                    "If a proxy changed the Host, have it pass that on with its port, or list the "
                    "Origin's name and "
                    "port in MAXTOLL_ALLOWED_HOSTS"
                )
                return problem(403, cause, "Origin")
        elif site in ("cross-site", "same-site") and (request.method, headers.get("sec-fetch-dest")) != (
            "GET",
            "document",
        ):
            return problem(403, "requests from other sites are refused", "Origin")
        return None

    async def _unauthorised(self, request: Request) -> Response | None:
        path = request.scope["path"]
        if path in OPEN_PATHS:
            return None
        scheme, _, offered = request.headers.get("authorization", "").partition(" ")
        session = (
            session_of(offered.strip()) if scheme.lower() == "bearer" else request.cookies.get(COOKIE, "")
        )
        try:
            person = await to_thread.run_sync(self.authenticator.person_with, session)
        except ServiceError as error:
            # With the database down, the metrics say no more than /healthz does.
            return None if path == "/metrics" else refusal(request, 503, str(error))
        if person is None:
            if request.method == "GET" and wants_a_page(request):
                return RedirectResponse(f"{SIGN_IN}?next={quote(path)}", 303)
            return problem(
                401, "the token is missing or wrong", "Authorization", {"WWW-Authenticate": "Bearer"}
            )
        request.state.person = person
        if not person.is_at_least(role := role_needed(request.method, path)):
            return refusal(
                request, 403, f"this needs the role {role}, and {person} has the role {person.role}"
            )
        return None


def _oversized(request: Request, limit: int) -> Response | None:
    length = request.headers.get("content-length", "")
    return (
        problem(413, _too_large(limit))
        if length.isdecimal() and (len(length) > 18 or int(length) > limit)
        else None
    )


def _too_large(limit: int) -> str:
    return (
        f"the request is larger than the limit of {limit / 2**20:.3g} MB; compress it, or submit it in parts"
    )
