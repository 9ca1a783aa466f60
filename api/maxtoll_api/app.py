"""The application: routes, pages, the guard, and one shape for every error."""

from functools import cache, partial
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.staticfiles import StaticFiles

from maxtoll.errors import ForbiddenError, InputError, MaxtollError, NotFoundError, ServiceError
from maxtoll.version import __version__
from maxtoll_api.access import Access, Authenticator
from maxtoll_api.dashboard import maps, pages, signing_in, submitting
from maxtoll_api.dashboard.kept_files import KeptFiles
from maxtoll_api.dashboard.rendering import refusal
from maxtoll_api.guard import Guard
from maxtoll_api.responses import field_of
from maxtoll_api.routes import batches, comparing, control, jobs, monitoring, openapi, tokens
from maxtoll_api.service import Service
from maxtoll_api.wire import PREFIX
from maxtoll_db.transitions.submitting import KeyReusedError

_STATUSES = (
    (KeyReusedError, 409),
    (ForbiddenError, 403),
    (InputError, 422),
    (NotFoundError, 404),
    (ServiceError, 503),
)


def create_app(service: Service, access: Access) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from another site.
    app = FastAPI(title="maxtoll", version=__version__, docs_url=None, redoc_url=None)
    app.servers = [{"url": access.root}] if access.root else []
    app.state.service, app.state.access, app.state.authenticator = (
        service,
        access,
        Authenticator(access, service),
    )
    for module in (batches, jobs, comparing, control, monitoring, tokens):
        app.include_router(module.router, prefix=PREFIX)
    app.include_router(monitoring.root)
    app.state.kept_files = KeptFiles(2 * app.state.access.upload_bytes)
    for router in (pages.router, submitting.router, maps.router, signing_in.router):
        app.include_router(router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(pages.__file__).with_name("static")))
    app.openapi = cache(partial(openapi.describe, app))  # type: ignore[method-assign]
    for kind in (MaxtollError, HTTPException, RequestValidationError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _on_error)
    app.add_middleware(Guard, authenticator=app.state.authenticator)
    return app


def _on_error(request: Request, error: Exception) -> Response:
    status, message, field, headers = 500, "a fault in maxtoll; the server's log has more", None, None
    if isinstance(error, MaxtollError):
        status = next((code for kind, code in _STATUSES if isinstance(error, kind)), 500)
        message, field = str(error), field_of(error) if isinstance(error, InputError) else None
    elif isinstance(error, RequestValidationError):
        first = error.errors()[0]
        field = str(first["loc"][min(1, len(first["loc"]) - 1)])
        status, message = 422, f"{field}: {first['msg']}"
    elif isinstance(error, HTTPException):
        status, message, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, ClientDisconnect):
        status, message = 400, "the upload was cut off"
    return refusal(
        request, status, message, field, headers, error.as_note() if isinstance(error, InputError) else None
    )
