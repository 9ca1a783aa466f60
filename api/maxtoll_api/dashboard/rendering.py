"""Templates, with everything escaped but the SVG that the library has escaped itself."""

from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from maxtoll import wording
from maxtoll.jobs.records import varied
from maxtoll.messages import as_label
from maxtoll.text import printable
from maxtoll.version import __version__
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
    exactly=wording.exactly,
    percent=wording.percent,
    duration=wording.duration,
    counted=wording.counted,
)
_templates.globals.update(
    api=PREFIX,
    version=__version__,
    in_words=partial(wording.in_words, spelling=as_label),
    varied=varied,
    who_pays=wording.who_pays,
    why=wording.why_it_ended,
)


def with_query(request: Request, **changes: object) -> str:
    """This page's address with some parameters changed. None and the empty text remove one."""
    query = {
        name: value for name, value in {**request.query_params, **changes}.items() if value not in (None, "")
    }
    return f"{request.url.path}?{urlencode(query)}"


def render(request: Request, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    page = _templates.get_template(template).render(
        path=request.url.path,
        here=lambda **changes: with_query(request, **changes),
        has_token=bool(request.app.state.access.token),
        **context,
    )
    return HTMLResponse(page, status)
