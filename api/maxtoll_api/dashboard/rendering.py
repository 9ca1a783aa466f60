"""Templates, with everything escaped but the SVG that the library has escaped itself."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from maxtoll import wording
from maxtoll.jobs.describing import summary_of, units_of
from maxtoll.jobs.records import varied
from maxtoll.messages import Note, as_label, label_of
from maxtoll.text import printable
from maxtoll.version import __version__
from maxtoll_api.access import is_signed_in
from maxtoll_api.responses import problem
from maxtoll_api.wire import PREFIX

_HERE = Path(__file__).parent
_templates = Environment(
    loader=FileSystemLoader([_HERE / "templates", _HERE / "static"]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: "" if value is None else printable(value) if type(value) is str else value,
)
_templates.filters.update(
    figure=wording.figure,
    rounded=wording.rounded,
    exactly=wording.exactly,
    percent=wording.percent,
    duration=wording.duration,
    counted=wording.counted,
    labelled=partial(Note.worded, spelling=as_label),
)
_templates.globals.update(
    version=__version__,
    summary_of=partial(summary_of, spelling=as_label),
    units_of=units_of,
    label_of=label_of,
    varied=varied,
    who_pays=wording.who_pays,
    why=wording.why_it_ended,
)


def with_query(request: Request, **changes: object) -> str:
    """This page's address with some parameters changed. None and the empty text remove one."""
    query = {
        name: value for name, value in {**request.query_params, **changes}.items() if value not in (None, "")
    }
    return f"{request.app.state.access.root}{request.scope['path']}?{urlencode(query)}"


def rendered(template: str, /, **context: Any) -> str:
    return _templates.get_template(template).render(**context)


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
