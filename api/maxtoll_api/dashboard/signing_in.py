"""Exchanging the token for a cookie."""

import re
from contextlib import suppress

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from maxtoll.errors import ServiceError
from maxtoll.jobs.people import session_of
from maxtoll_api.access import COOKIE, SIGN_IN
from maxtoll_api.dashboard.rendering import render

router = APIRouter()


@router.get(SIGN_IN)
def sign_in_page(request: Request) -> Response:
    with suppress(ServiceError):
        if request.app.state.authenticator.person_with(""):
            return RedirectResponse("/", 303)
    return render(request, "sign_in.html", refused=False)


@router.post(SIGN_IN)
async def sign_in(request: Request) -> Response:
    access = request.app.state.access
    async with request.form(max_files=0) as form:
        session = session_of(str(form.get("token", "")).strip())
    if not await to_thread.run_sync(request.app.state.authenticator.person_with, session):
        return render(request, "sign_in.html", 401, refused=True)
    wanted = request.query_params.get("next", "")
    # Only a path on this site: anything looser could send the user elsewhere.
    response = RedirectResponse(wanted if re.fullmatch(r"(/[a-z0-9]+)+", wanted) else "/", 303)
    # Whoever claims HTTPS falsely only withholds their own cookie, so any proxy may be believed.
    schemes = request.url.scheme, *(request.headers.get(name, "") for name in ("x-forwarded-proto", "origin"))
    is_secure = any(each.lower().startswith("https") for each in schemes)
    response.set_cookie(
        COOKIE, session, path=access.root or "/", httponly=True, samesite="lax", secure=is_secure
    )
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    response = RedirectResponse(SIGN_IN, 303)
    response.delete_cookie(COOKIE, request.app.state.access.root or "/")
    return response
