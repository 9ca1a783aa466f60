"""The broker's address, parsed once and written anew for redis-py and for Celery, which read URLs unalike."""

import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from maxtoll.errors import InputError
from maxtoll.text import printable
from maxtoll_db.database import ENCODE_THE_PASSWORD

_SCHEMES = ("redis", "rediss", "redis+socket")
_NUMBER = ("db", "virtual_host")
_TLS = ("ssl_cert_reqs", "ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_check_hostname")
_CERTIFICATES = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}


@dataclass(frozen=True)
class BrokerAddress:
    """`socket` is the path of a unix socket, which then stands in for the host and the port."""

    host: str
    port: int
    socket: str | None
    number: int
    user: str | None = field(repr=False)
    password: str | None = field(repr=False)
    tls: dict[str, Any] | None

    @classmethod
    def parse(cls, url: str) -> "BrokerAddress":
        """No message repeats any part of the URL, since a password may have been taken for that part."""
        try:
            parts = urlsplit(url)
            if parts.scheme not in _SCHEMES:
                raise _refusal("it must start with redis://, rediss:// or redis+socket://")
            if parts.netloc and "@" in parts.path + parts.query + parts.fragment:
                raise _refusal(ENCODE_THE_PASSWORD)
            query, on_socket = dict(parse_qsl(parts.query)), parts.scheme == "redis+socket"
            known = (*_NUMBER, "username", "password", *(_TLS if parts.scheme == "rediss" else ()))
            if query.keys() - known:
                raise _refusal(f"its query may set only {', '.join(known)}")
            numbers = {
                int(each)
                for each in (*map(query.get, _NUMBER), "" if on_socket else parts.path.strip("/"))
                if each
            }
            if (
                len(numbers) > 1
                or min(numbers, default=0) < 0
                or (on_socket and (parts.hostname or not parts.path))
            ):
                raise ValueError
            return cls(
                parts.hostname or "localhost",
                parts.port or 6379,
                unquote(parts.path) if on_socket else None,
                min(numbers, default=0),
                unquote(parts.username or "") or query.get("username"),
                unquote(parts.password or "") or query.get("password"),
                _tls(query) if parts.scheme == "rediss" else None,
            )
        except (ValueError, KeyError):
            raise _refusal(
                "it must be redis://:PASSWORD@HOST:PORT/NUMBER or redis+socket:///PATH?db=NUMBER"
            ) from None

    @property
    def label(self) -> str:
        return printable(self._url(""))

    def for_celery(self) -> str:
        known = self.user or self.password
        return self._url(f"{quote(self.user or '', '')}:{quote(self.password or '', '')}@" if known else "")

    def _url(self, login: str) -> str:
        if self.socket:
            return f"redis+socket://{login}{quote(self.socket)}?virtual_host={self.number}"
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'rediss' if self.tls else 'redis'}://{login}{host}:{self.port}/{self.number}"

    def for_redis(self) -> dict[str, Any]:
        place = {"unix_socket_path": self.socket} if self.socket else {"host": self.host, "port": self.port}
        tls = {"ssl": True, **self.tls} if self.tls else {}
        return {**place, **tls, "db": self.number, "username": self.user, "password": self.password}


def _tls(query: dict[str, str]) -> dict[str, Any]:
    """Left to itself, kombu would trust any certificate."""
    tls: dict[str, Any] = {name: query[name] for name in _TLS if name in query}
    tls["ssl_cert_reqs"] = _CERTIFICATES[tls.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")]
    if "ssl_check_hostname" in tls:
        tls["ssl_check_hostname"] = tls["ssl_check_hostname"].lower() not in ("0", "false", "no")
    return tls


def _refusal(cause: str) -> InputError:
    return InputError(cause, "MAXTOLL_BROKER_URL")
