"""One job: its result, trace, history, instance and pictures."""

from typing import Annotated, Any, Literal

from anyio import to_thread
from fastapi import APIRouter, Query, Response

from maxtoll.formats.writing import WITH_ROUTES, encode
from maxtoll.formats.writing import Format as InstanceFormat
from maxtoll.jobs.exports import export
from maxtoll.jobs.records import History, Job, JobTraceNode, Selection
from maxtoll.pictures.tree import tree_dot
from maxtoll_api.offloading import in_another_process
from maxtoll_api.responses import MEDIA, download, record
from maxtoll_api.routes.openapi import answers
from maxtoll_api.routes.parameters import Brief, Id, Index, TheService
from maxtoll_api.service import Service

router = APIRouter(tags=["jobs"], prefix="/jobs/{id}")


@router.get("", **answers(Job))
def get_job(id: Id, service: TheService, brief: Brief = False) -> Response:
    """The job and its result or, until it is done, its best answer so far."""
    return record(service.job(id, brief=brief))


@router.get("/trace", **answers(list[JobTraceNode], "jsonl", "csv", "dot"))
def trace(
    id: Id,
    service: TheService,
    commodity: Annotated[int | None, Query(ge=0, lt=2**31)] = None,
    format: Literal["json", "jsonl", "csv", "dot"] = "json",
) -> Response:
    """Every call of the recursion, in the order made."""
    service.job(id, brief=True)
    nodes = service.trace(Selection(job=id), commodity)
    pieces = iter(["".join(tree_dot(nodes)).encode()]) if format == "dot" else export(nodes, "trace", format)
    return download(pieces, f"job-{id}-trace", format)


@router.get("/history", **answers(History))
def history(id: Id, service: TheService) -> Response:
    """Revenue and bound over time, and the attempts before the last."""
    return record(service.history(id))


@router.get("/instance", **answers(dict[str, Any], "graphml", "mps", "geojson", "xlsx"))
async def instance(id: Id, service: TheService, format: InstanceFormat = "json") -> Response:
    """The instance as native or NetPricing JSON, the priced network in three forms, or the MILP."""
    if format in ("mps", "xlsx"):
        data = await in_another_process(service, _encoded, id, format)
    else:
        data = await to_thread.run_sync(_encoded, service, id, format)
    return download(iter([data]), f"job-{id}", "json" if format == "netpricing" else format)


def _encoded(service: Service, job: int, format: str) -> bytes:
    return encode(service.instance(job), format, service.job(job, brief=format not in WITH_ROUTES))


@router.get("/report", **answers(None, "html"))
async def report(id: Id, service: TheService) -> Response:
    """One file that needs nothing else, as `maxtoll export JOB -o report.html` writes it."""
    page = await in_another_process(service, Service.report, id)
    return download(iter([page.encode()]), f"job-{id}-report", "html")


@router.get("/picture", **answers(None, "svg"))
def picture(
    id: Id,
    service: TheService,
    picture: Literal["network", "tree", "arches", "history", "scale"] = "network",
    node: Index = 0,
    commodity: Index = 0,
) -> Response:
    return Response(service.picture(id, picture, node, commodity), media_type=MEDIA["svg"])
