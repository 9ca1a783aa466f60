"""Exchanging the token for a cookie."""

import re

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from maxtoll_api.access import COOKIE, SIGN_IN
from maxtoll_api.dashboard.rendering import render

router = APIRouter()


@router.get(SIGN_IN)
def sign_in_page(request: Request) -> Response:
    if not request.app.state.access.token:
        return RedirectResponse("/", 303)
    return render(request, "sign_in.html", refused=False)


@router.post(SIGN_IN)
async def sign_in(request: Request) -> Response:
    access = request.app.state.access
    async with request.form(max_files=0) as form:
        if not access.is_token(str(form.get("token", "")).strip()):
            return render(request, "sign_in.html", 401, refused=True)
    wanted = request.query_params.get("next", "")
    # Only a path on this site: anything looser could send the user elsewhere.
    response = RedirectResponse(wanted if re.fullmatch(r"(/[a-z0-9]+)+", wanted) else "/", 303)
    response.set_cookie(
        COOKIE, access.session, httponly=True, samesite="lax", secure=request.url.scheme == "https"
    )
    return response


@router.post("/sign-out")
def sign_out() -> Response:
    response = RedirectResponse(SIGN_IN, 303)
    response.delete_cookie(COOKIE)
    return response
