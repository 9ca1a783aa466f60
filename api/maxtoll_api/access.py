"""Who may ask what: a server's settings of access, who is asking, and the role that a request needs."""

import ipaddress
import os
import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from maxtoll.errors import InputError, ServiceError
from maxtoll.jobs.people import Person, Role, session_of, stored_form
from maxtoll.messages import option
from maxtoll.text import shown
from maxtoll_api.service import Service
from maxtoll_api.wire import PREFIX
from maxtoll_worker.settings import number_from_environment

COOKIE = "maxtoll_session"
SIGN_IN = "/sign-in"
OPEN_PATHS = ("/healthz", SIGN_IN, "/sign-out")
STRANGER = Person("reader", alias="a stranger")
_SERVER_ADMIN = Person("admin", alias="the holder of MAXTOLL_TOKEN")
_ANYONE = Person("admin", alias="someone on the server's machine")
# The first pattern that fits a request gives its role. Any other request, such as a new route's, needs an
# admin. Whether a batch is a user's own is asked where it is changed.
_ROLES: tuple[tuple[str, Role], ...] = (
    (rf"\w+ {PREFIX}/tokens.*", "admin"),
    (rf"(POST|GET) /submit.*|POST (/example|{PREFIX}/(batches|imports|inspect))/?", "user"),
    (rf"(POST|DELETE) {PREFIX}/(batches|jobs)/[^/]+(/cancel|/retry)?/?", "user"),
    (rf"(GET|HEAD|OPTIONS) .*|POST {PREFIX}/(compare|verify)/?", "reader"),
)


def role_needed(method: str, path: str) -> Role:
    fitting = (role for pattern, role in _ROLES if re.fullmatch(pattern, f"{method} {path}", re.DOTALL))
    return next(fitting, "admin")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def host_name(host: str) -> str:
    """Without its port."""
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


@dataclass(frozen=True)
class Access:
    """A server that is not `public` answers only to loopback names and to `hosts`.

    `root` is the path under which a proxy shows it.
    """

    token: str | None = None
    public: bool = False
    hosts: frozenset[str] = frozenset()
    upload_bytes: int = 256 * 2**20
    root: str = ""

    @classmethod
    def from_environment(cls, host: str, root: str = "") -> "Access":
        root = f"/{root.strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", root, re.ASCII):
            raise InputError(f"{shown(root)} is not a plain path such as /maxtoll", option("root_path"))
        if re.fullmatch(r"/(api(/v1)?|batches|compare|jobs|static|submit)", root):
            raise InputError(
                f"maxtoll has a path {shown(root)} of its own; choose another", option("root_path")
            )
        token = os.environ.get("MAXTOLL_TOKEN", "").strip() or None
        names = os.environ.get("MAXTOLL_ALLOWED_HOSTS", "").lower().replace(",", " ").split()
        megabytes = number_from_environment("MAXTOLL_MAX_UPLOAD_MB", 0.01)
        size = int(megabytes * 2**20) if megabytes else cls.upload_bytes
        return cls(token, not is_loopback(host), frozenset(names), size, root)

    @property
    def needs_a_token(self) -> bool:
        """Whatever the database holds."""
        return bool(self.token) or self.public

    def knows(self, host: str) -> bool:
        """A name that someone else's DNS points here must not count as this site."""
        name = host_name(host)
        is_listed = bool(name) and name in map(host_name, self.hosts)
        return is_loopback(name) or is_listed or (self.public and not self.hosts)


class Authenticator:
    """The tokens are read for each request, so one that is revoked ends at once, on every server."""

    def __init__(self, access: Access, service: Service) -> None:
        self.access, self._service = access, service
        self._has_read = False
        self._people: dict[str, Person] | None = None

    def _current_people(self) -> dict[str, Person] | None:
        """While the database is down, the last reading stands, so that monitoring goes on."""
        try:
            self._has_read, self._people = True, self._service.people()
        except ServiceError:
            if not self._has_read and self.access.needs_a_token:  # Strangers learn no address.
                raise ServiceError("no token can be checked while the database cannot be used") from None
            if not self._has_read:
                raise
        return self._people

    def person_with(self, session: str) -> Person | None:
        """A loopback server for which no token has ever been made is open to all."""
        access, digest = self.access, stored_form(session)
        if access.token and digest == stored_form(session_of(access.token)):
            return _SERVER_ADMIN
        if not session and access.needs_a_token:
            return None
        people = self._current_people()
        if people is None:
            return None if access.needs_a_token else _ANYONE
        return people.get(digest)


def is_signed_in(person: Person) -> bool:
    return person not in (_ANYONE, STRANGER)
