"""Making, listing and revoking tokens."""

from fastapi import APIRouter, Response

from maxtoll.jobs.people import Role, Token
from maxtoll_api.responses import record
from maxtoll_api.routes.openapi import answers
from maxtoll_api.routes.parameters import TheService

router = APIRouter(tags=["tokens"], prefix="/tokens")


@router.post("", **answers(Token, status=201))
def create_token(service: TheService, name: str, role: Role = "user") -> Response:
    """The answer holds the new token as `secret`. It is never shown again."""
    return record(service.create_token(name, role), 201)


@router.get("", **answers(list[Token]))
def list_tokens(service: TheService) -> Response:
    return record(service.tokens())


@router.delete("", **answers(Token))
def revoke_token(service: TheService, name: str) -> Response:
    """This also signs out every browser that used the token."""
    return record(service.revoke_token(name))
