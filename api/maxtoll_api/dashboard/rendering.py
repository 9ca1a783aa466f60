"""Pages and refusals, as answers to a request."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from maxtoll.messages import Note
from maxtoll_api.access import is_signed_in
from maxtoll_api.responses import problem
from maxtoll_api.templating import rendered
from maxtoll_api.wire import PREFIX


def with_query(request: Request, **changes: object) -> str:
    """This page's address with some parameters changed. None and the empty text remove one."""
    query = {
        name: value for name, value in {**request.query_params, **changes}.items() if value not in (None, "")
    }
    return f"{request.app.state.access.root}{request.scope['path']}?{urlencode(query)}"


def render(request: Request, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    root, person = request.app.state.access.root, request.state.person
    page = rendered(
        template,
        path=request.scope["path"],
        root=root,
        api=root + PREFIX,
        here=lambda **changes: with_query(request, **changes),
        person=person,
        signed_in=is_signed_in(person),
        **context,
    )
    return HTMLResponse(page, status)


def wants_a_page(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "") and not request.scope["path"].startswith("/api/")


def refusal(
    request: Request,
    status: int,
    message: str,
    field: str | None = None,
    headers: Mapping[str, str] | None = None,
    detail: Note | None = None,
) -> Response:
    """An error, as a page for a browser and as a record for a program."""
    if wants_a_page(request):
        return render(request, "error.html", status, message=message)
    return problem(status, message, field, headers, detail)
