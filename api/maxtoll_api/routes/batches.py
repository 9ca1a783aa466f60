"""Submitting batches, and looking at them."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from msgspec.structs import replace

from maxtoll.formats.inspection import Inspection
from maxtoll.jobs import exports
from maxtoll.jobs.records import Batch, Group, Page, Receipt, Selection, Verification
from maxtoll.model.answer import RatioPoint
from maxtoll_api import uploads
from maxtoll_api.offloading import in_another_process
from maxtoll_api.responses import FieldError, download, record
from maxtoll_api.routes.openapi import ZIP_BODY, answers, submission_body
from maxtoll_api.routes.parameters import Filters, Format, Id, OptionalId, Owner, TheService, UntaggedFilters
from maxtoll_api.service import Service
from maxtoll_api.wire import PREFIX

router = APIRouter(tags=["batches"])
Limit = Annotated[int, Query(ge=1, le=1000)]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]


@router.post("/batches", **answers(Receipt, status=201), openapi_extra=submission_body())
async def submit(
    request: Request,
    service: TheService,
    idempotency_key: Annotated[
        str | None, Header(description="The same key with the same content gives the same batch again.")
    ] = None,
) -> Response:
    """Store and queue a batch. If an instance is faulty, nothing is stored, unless `skip_invalid`."""
    async with uploads.received(request, idempotency_key) as upload:
        receipt = await uploads.worked_on(service, uploads.store, upload)
    return record(receipt, 201, {"Location": f"{PREFIX}/batches/{receipt.id}"})


@router.post("/inspect", **answers(list[Inspection]), openapi_extra=submission_body())
async def inspect(request: Request, service: TheService) -> Response:
    """How `POST /batches` would read this request, as `maxtoll inspect` prints it. Nothing is stored."""
    async with uploads.received(request) as upload:
        return record(await uploads.worked_on(service, uploads.inspections, upload))


@router.post("/imports", **answers(Receipt, status=201), openapi_extra=ZIP_BODY)
async def restore(request: Request, service: TheService) -> Response:
    """Store an archive as a new batch. If any result in it is wrong, nothing is stored."""
    receipt = await uploads.restore(request, service)
    return record(receipt, 201, {"Location": f"{PREFIX}/batches/{receipt.id}"})


@router.get("/batches/{id}/archive", **answers(None, "zip"))
def archive(id: Id, service: TheService) -> Response:
    """The whole batch, as `maxtoll export --batch` writes it."""
    return download(service.archive(id), f"batch-{id}", "zip")


@router.get("/batches", **answers(list[Batch]))
def list_batches(
    service: TheService,
    limit: Limit = 50,
    before: OptionalId = None,
    unfinished: bool = False,
    owner: Owner = None,
) -> Response:
    """The latest batches with ids below `before`, or all that are `unfinished`."""
    return record(service.unfinished(owner) if unfinished else service.batches(limit, before, owner))


@router.get("/batches/{id}", **answers(Batch))
def get_batch(id: Id, service: TheService) -> Response:
    return record(service.batch(id))


@router.get("/batches/{id}/results", **answers(Page, "jsonl", "csv"))
def batch_results(
    id: Id,
    service: TheService,
    filters: Filters,
    format: Format = "json",
    part: exports.Part = "results",
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Response:
    """A page of jobs as JSON. As `jsonl` or `csv`, all of them, or their tolls, prices, routes or trace."""
    return all_results(service, replace(filters, batch=id), format, part, limit, cursor)


@router.get("/results", **answers(Page, "jsonl", "csv"))
def all_results(
    service: TheService,
    filters: Filters,
    format: Format = "json",
    part: exports.Part = "results",
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Response:
    """The same over every batch."""
    if format == "json":
        if part != "results":
            raise FieldError(f"part: {part} comes as format=jsonl or format=csv", "part")
        return record(service.page(filters, limit, cursor))
    filters = replace(filters, brief=filters.brief or not exports.needs_routes(part, format))
    items = service.trace(filters) if part == "trace" else service.jobs(filters)
    owner = f"job-{filters.job}" if filters.job else f"batch-{filters.batch or 'all'}"
    return download(exports.export(items, part, format, None, service.instance), f"{owner}-{part}", format)


@router.get("/groups", **answers(list[Group]))
def groups(
    service: TheService,
    filters: UntaggedFilters,
    tag: Annotated[list[str], Query(max_length=20)],
    where: Annotated[
        list[str] | None, Query(max_length=20, description="Only jobs with this KEY=VALUE.")
    ] = None,
    batch: OptionalId = None,
) -> Response:
    """Figures for each combination of the values of these tags."""
    return record(service.groups(replace(filters, batch=batch, tag=tuple(where or ())), tag))


@router.get("/batches/{id}/ratios", **answers(list[RatioPoint]))
def ratios(id: Id, service: TheService) -> Response:
    """LP/APP and OPT/APP for an even sample of up to 1,000 jobs."""
    return record(service.ratio_points(id))


@router.post("/verify", **answers(Verification))
async def verify(service: TheService, batch: OptionalId = None, job: OptionalId = None) -> Response:
    """Check stored results again, with NetworkX and unbounded integers."""
    return record(await in_another_process(service, Service.verify, Selection(batch=batch, job=job)))
