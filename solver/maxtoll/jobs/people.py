"""Who uses a shared server, and what each role may do."""

import getpass
import hmac
import socket
from datetime import datetime
from hashlib import sha256
from typing import Literal, get_args

from msgspec import Struct

Role = Literal["reader", "user", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)


class Token(Struct, frozen=True, omit_defaults=True):
    """`secret` is given once, when the token is made."""

    name: str
    role: Role
    created_at: datetime | None
    secret: str | None = None


class Person(Struct, frozen=True):
    """`name` is that of their token, and owns their batches. One who has none goes by `alias` in the log."""

    role: Role
    name: str | None = None
    alias: str = ""

    @classmethod
    def at_this_terminal(cls) -> "Person":
        """Whoever has the database's address can change anything in it."""
        try:
            account = getpass.getuser()
        except (KeyError, OSError):
            account = "someone"
        return cls("admin", alias=f"{account} on {socket.gethostname()}")

    def __str__(self) -> str:
        return self.name or self.alias

    def is_at_least(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def may_change(self, owner: str | None) -> bool:
        return self.role == "admin" or (self.role == "user" and self.name == owner)


def session_of(secret: str) -> str:
    """What a browser holds in place of a token."""
    return hmac.new(secret.encode(errors="replace"), b"maxtoll session", "sha256").hexdigest()


def stored_form(session: str) -> str:
    """What the database holds. Neither the token nor its session can be worked out from it."""
    return sha256(session.encode(errors="replace")).hexdigest()
