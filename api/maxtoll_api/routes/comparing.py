"""Variants and scenarios side by side."""

from typing import Annotated, Literal

import msgspec
from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response

from maxtoll.jobs import exports
from maxtoll.jobs.comparing import Comparison, Question
from maxtoll.jobs.scenarios import Difference
from maxtoll_api.responses import MEDIA, FieldError, converted, download, record
from maxtoll_api.routes.openapi import answers, json_body
from maxtoll_api.routes.parameters import Id, TheService

router = APIRouter(tags=["comparing"])


@router.get("/compare", **answers(Comparison, "csv", "tex", "svg"))
def compare(
    service: TheService,
    batch: Annotated[list[int], Query()],
    by: Annotated[str, Query(description="A tag, or `batch`.")] = "batch",
    format: Literal["json", "csv", "latex", "svg"] = "json",
) -> Response:
    """A row for each value of the tag. As `svg`, the performance profile."""
    table = service.compare(converted({"batches": batch, "by": by, "profile": format == "svg"}, Question))
    if format == "svg":
        return Response(table.svg(), media_type=MEDIA["svg"])
    if format == "latex":
        return download(iter([table.latex().encode()]), "comparison", "tex")
    return (
        record(table)
        if format == "json"
        else download(exports.encode(table.rows(), "csv", table.columns), "comparison", "csv")
    )


@router.post("/compare", **answers(Comparison), openapi_extra=json_body(Question))
async def compare_with_best_known(request: Request, service: TheService) -> Response:
    """The same, against the best known revenues."""
    try:
        values = msgspec.json.decode(await request.body())
    except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
        raise FieldError(f"the body is not valid JSON: {error}", "body") from None
    return record(await to_thread.run_sync(service.compare, converted(values, Question)))


@router.get("/jobs/{id}/compare/{other}", **answers(Difference))
def difference(id: Id, other: Id, service: TheService) -> Response:
    """What differs between two jobs: settings, revenue, and each arc's toll and traffic."""
    return record(service.difference(id, other))
