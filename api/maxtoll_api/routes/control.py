"""Cancel, retry and delete, each on a batch and on a job."""

from typing import Annotated, Literal

import msgspec
from fastapi import APIRouter, Depends, Query, Request, Response

from maxtoll.jobs.records import Changed, Pruned
from maxtoll_api.responses import FieldError, converted, record
from maxtoll_api.routes.openapi import answers, json_body
from maxtoll_api.routes.parameters import Id, TheService
from maxtoll_api.wire import RetryFields

router = APIRouter(tags=["control"])


async def _time_limit(request: Request) -> float | None:
    try:
        body = msgspec.json.decode(await request.body() or b"{}", type=dict[str, object] | None)
    except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
        raise FieldError(f"the body is not a valid JSON object: {error}", "body") from None
    return converted({**request.query_params, **(body or {})}, RetryFields).time_limit  # type: ignore[no-any-return]


def _add_routes(collection: str, kind: Literal["batch", "job"]) -> None:
    path = f"/{collection}/{{id}}"

    @router.post(f"{path}/cancel", **answers(Changed), name=f"cancel_{kind}")
    def cancel(id: Id, service: TheService) -> Response:
        """Stop what is queued or running. A job keeps the answer that it has so far."""
        return record(service.cancel(**{kind: id}))

    @router.post(
        f"{path}/retry", **answers(Changed), name=f"retry_{kind}", openapi_extra=json_body(RetryFields)
    )
    def retry(
        id: Id, service: TheService, time_limit: Annotated[float | None, Depends(_time_limit)]
    ) -> Response:
        """Queue failed and cancelled jobs again, and with a `time_limit` unproved ones too."""
        return record(service.retry(**{kind: id}, time_limit=time_limit))

    @router.delete(path, **answers(Changed), name=f"delete_{kind}")
    def delete(id: Id, service: TheService) -> Response:
        return record(service.delete(**{kind: id}))


_add_routes("batches", "batch")
_add_routes("jobs", "job")


@router.post("/prune", **answers(Pruned))
def prune(
    service: TheService,
    older_than: Annotated[float, Query(ge=0, le=10**6, description="In days.")],
    dry_run: bool = False,
) -> Response:
    """Delete the batches that ended so long ago, and give their space back."""
    return record(service.prune(older_than, dry_run=dry_run))
