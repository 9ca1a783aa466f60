"""Tokens, and the log of who changed what."""

import logging
import re
import secrets

from sqlalchemy import Connection, delete, insert, select, update

from maxtoll.errors import InputError, NotFoundError
from maxtoll.jobs.people import Person, Role, Token, session_of, stored_form
from maxtoll.jobs.records import moment
from maxtoll.text import printable, shown
from maxtoll_db.database import Now
from maxtoll_db.schema.tables import audit_log, tokens

_IN_FORCE = tokens.c.digest.is_not(None)


def record_action(connection: Connection, by: Person, action: str) -> None:
    """In the transaction of the change itself. A server also prints it."""
    connection.execute(insert(audit_log).values(logged_at=Now(), person=str(by), action=action))
    logging.getLogger("maxtoll.audit").info("%s %s", printable(str(by)), printable(action))


def create_token(connection: Connection, name: str, role: Role, by: Person) -> Token:
    """A name that was revoked may be used again, and then owns the same batches."""
    if not re.fullmatch(r"\w[\w.@+-]{0,63}", name):
        raise InputError(
            f"{shown(name)} must be up to 64 letters, digits and . _ @ + -, and start with a letter or digit",
            "name",
        )
    connection.execute(delete(tokens).where(tokens.c.name == name, ~_IN_FORCE))
    if connection.scalar(select(tokens.c.name).where(tokens.c.name == name)):
        raise InputError(f"{shown(name)} has a token already; revoke that first", "name")
    secret = f"maxtoll_{secrets.token_hex(24)}"
    row = insert(tokens).values(
        name=name, role=role, digest=stored_form(session_of(secret)), created_at=Now()
    )
    created_at = connection.scalar(row.returning(tokens.c.created_at))
    record_action(connection, by, f"created the token {name}, with the role {role}")
    return Token(name, role, moment(created_at), secret)


def revoke_token(connection: Connection, name: str, by: Person) -> Token:
    revoking = update(tokens).where(tokens.c.name == printable(name), _IN_FORCE).values(digest=None)
    row = connection.execute(revoking.returning(tokens.c.role, tokens.c.created_at)).first()
    if row is None:
        raise NotFoundError(f"there is no token {shown(name)}")
    record_action(connection, by, f"revoked the token {name}")
    return Token(name, row.role, moment(row.created_at))


def tokens_in_force(connection: Connection) -> list[Token]:
    found = connection.execute(select(tokens).where(_IN_FORCE).order_by(tokens.c.name))
    return [Token(row.name, row.role, moment(row.created_at)) for row in found]


def people_by_digest(connection: Connection) -> dict[str, Person] | None:
    """None if no token has ever been made."""
    found = connection.execute(select(tokens)).all()
    return {row.digest: Person(row.role, row.name) for row in found if row.digest} if found else None
