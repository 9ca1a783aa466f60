"""Who may ask: the token, the Host and Origin checks, and the limit on a request's size."""

import hmac
import ipaddress
import os
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.text import shown
from maxtoll_api.responses import problem
from maxtoll_worker.settings import number_from_environment

COOKIE = "maxtoll_session"
SIGN_IN = "/sign-in"
OPEN_PATHS = ("/healthz", SIGN_IN)
# Only a submission has reason to be large.
UPLOAD_PATHS = ("/api/v1/batches", "/api/v1/imports", "/submit")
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


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    """A server that is not `public` answers only to loopback names and to `hosts`."""

    token: str | None = None
    public: bool = False
    hosts: frozenset[str] = frozenset()
    upload_bytes: int = 256 * 2**20

    @classmethod
    def from_environment(cls, host: str) -> "Access":
        token = os.environ.get("MAXTOLL_TOKEN", "").strip() or None
        if not (token or is_loopback(host)):
            raise InputError(
                f"others can reach {shown(host)}, so set MAXTOLL_TOKEN to a secret first", option("host")
            )
        names = os.environ.get("MAXTOLL_ALLOWED_HOSTS", "").lower().replace(",", " ").split()
        megabytes = number_from_environment("MAXTOLL_MAX_UPLOAD_MB", 0.01)
        size = int(megabytes * 2**20) if megabytes else cls.upload_bytes
        return cls(token, not is_loopback(host), frozenset(names), size)

    def is_token(self, offered: str) -> bool:
        return bool(self.token) and _same(offered, str(self.token))

    @property
    def session(self) -> str:
        """What a browser holds in place of the token. Changing the token signs everyone out."""
        return hmac.new(str(self.token).encode(), b"maxtoll session", "sha256").hexdigest()

    def admits(self, request: Request) -> bool:
        if not self.token or request.scope["path"] in OPEN_PATHS:
            return True
        scheme, _, offered = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.is_token(offered.strip())
        return _same(request.cookies.get(COOKIE, ""), self.session)

    def knows(self, host: str) -> bool:
        """A name that someone else's DNS points here must not count as this site."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) or name in self.hosts or (self.public and not self.hosts)


def _same(offered: str, expected: str) -> bool:
    return hmac.compare_digest(offered.encode(errors="replace"), expected.encode(errors="replace"))


def _comes_from_another_site(request: Request) -> bool:
    """Following a link to a page is harmless, since the other site cannot see the answer."""
    headers = request.headers
    if "origin" in headers:
        return headers["origin"].lower().partition("://")[2] != headers.get("host", "").lower()
    link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    return headers.get("sec-fetch-site") in ("cross-site", "same-site") and not link


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app, self.access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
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
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        answer = self._refusal(Request(scope), limit) or self.app
        await answer(scope, receive_within_limit, send_with_headers)

    def _refusal(self, request: Request, limit: int) -> Response | None:
        headers, path = request.headers, request.scope["path"]
        if not self.access.knows(headers.get("host", "")):
            return problem(
                403, "this server does not go by that name; list it in MAXTOLL_ALLOWED_HOSTS", "Host"
            )
        if _comes_from_another_site(request):
            return problem(403, "requests from other sites are refused", "Origin")
        if not self.access.admits(request):
            if (
                request.method == "GET"
                and "text/html" in headers.get("accept", "")
                and not path.startswith("/api/")
            ):
                return RedirectResponse(f"{SIGN_IN}?next={quote(path)}", 303)
            return problem(
                401, "the token is missing or wrong", "Authorization", {"WWW-Authenticate": "Bearer"}
            )
        length = headers.get("content-length", "")
        if length.isdecimal() and (len(length) > 18 or int(length) > limit):
            return problem(413, _too_large(limit))
        return None


def _too_large(limit: int) -> str:
    return (
        f"the request is larger than the limit of {limit / 2**20:.3g} MB; compress it, or submit it in parts"
    )
