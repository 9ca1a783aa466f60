"""Overview, batch, job and comparison."""

import io
from collections import defaultdict
from decimal import Decimal
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse
from markupsafe import Markup

from maxtoll import generators
from maxtoll.errors import InputError
from maxtoll.formats.files.sources import Source
from maxtoll.formats.writing import encode
from maxtoll.jobs.comparing import Comparison, Question
from maxtoll.jobs.records import Selection
from maxtoll.model.routes import paying_most
from maxtoll.options import BatchOptions, Options, ReadOptions
from maxtoll.pictures.arches import arches_svg
from maxtoll.pictures.layout import has_own_layout
from maxtoll.pictures.network import network_svg
from maxtoll.pictures.plots import history_svg, ratios_svg, revenue_svg
from maxtoll.pictures.tree import tree_svg
from maxtoll.results import Result
from maxtoll.wording import change_in_revenue
from maxtoll_api.dashboard.rendering import render, with_query
from maxtoll_api.reports import PICTURED_ARCS, gain_shown
from maxtoll_api.responses import converted
from maxtoll_api.routes.parameters import Id, Index, OptionalId, Owner, TheService
from maxtoll_db.queries.monitoring import LATEST_BATCHES

router = APIRouter()
PAGE = 50
# A shorter run has no history worth a plot.
LONG_RUN_SECONDS = 1.0


@router.get("/")
def overview(
    request: Request, service: TheService, before: OptionalId = None, owner: Owner = None
) -> Response:
    status = service.status(owner=owner)
    batches = service.batches(LATEST_BATCHES, before, owner) if before else status.batches
    older = batches[LATEST_BATCHES - 1].id if len(batches) >= LATEST_BATCHES else None
    return render(request, "overview.html", status=status, batches=batches, older=older, owner=owner)


@router.post("/example")
def submit_example(service: TheService) -> Response:
    instances = [
        generators.worked_example(),
        *(generators.tight(k, shortcut=True) for k in (4, 8, 16)),
        *(generators.recursive(size, seed=seed) for size in (3, 5, 10, 20, 40) for seed in (1, 2, 3)),
        generators.grid(5, 8, commodities=8),
    ]
    data = b"".join(encode(instance, "json") for instance in instances)
    receipt = service.submit(
        [Source("examples", lambda: io.BytesIO(data))], ReadOptions(), Options(), BatchOptions()
    )
    return RedirectResponse(f"/batches/{receipt.id}", 303)


@router.get("/batches/{id}")
def batch_page(request: Request, id: Id, service: TheService, cursor: str | None = None) -> Response:
    names = ("state", "outcome", "name", "missed", "sort")
    filters = {name: value for name in names if (value := request.query_params.get(name))}
    selection = converted({**filters, "batch": id, "brief": True}, Selection)
    status, points = service.status(id), service.ratio_points(id)
    return render(
        request,
        "batch.html",
        batch=status.batches[0],
        status=status,
        page=service.page(selection, PAGE, cursor),
        cursor=cursor,
        selection=selection,
        tags=service.tags(id),
        filters=urlencode(filters),
        plot=Markup(ratios_svg(points)) if points else None,
    )


@router.get("/compare")
def compare_page(
    request: Request,
    service: TheService,
    batch: Annotated[list[int] | None, Query()] = None,
    job: Annotated[list[int] | None, Query(min_length=2, max_length=2)] = None,
    by: str = "batch",
) -> Response:
    if job:
        found = service.difference(*job)
        verdict = change_in_revenue(*found.revenue)
        return render(
            request, "scenarios.html", difference=found, verdict=verdict, arcs=found.most_changed(PAGE)
        )
    if not batch:
        raise InputError("there is nothing to compare; open a batch or a job, and choose Compare there")
    question = converted({"batches": batch, "by": by, "profile": True}, Question)
    try:
        table = service.compare(question)
    except InputError as error:
        if error.kind != "nothing_in_common" or len(question.batches) > 1:
            raise
        groups = service.groups(Selection(batch=question.batches[0]), [by])
        return render(request, "groups.html", groups=groups, by=by, batch=service.batch(question.batches[0]))
    return render(
        request,
        "variants.html",
        table=table,
        batches=list(map(service.batch, batch or ())),
        profile=Markup(table.svg()),
        revenue=_revenue_plot(table),
        query=urlencode({"batch": batch, "by": by}, doseq=True),
    )


def _revenue_plot(table: Comparison) -> Markup | None:
    """For variants that are numbers, as those of most sweeps are."""
    points = sorted(
        (float(each.value), float(each.mean_revenue))
        for each in table.variants
        if isinstance(each.value, int | float | Decimal) and each.mean_revenue is not None
    )
    if table.by == "batch" or len(points) < 2:
        return None
    return Markup(revenue_svg(table.by, [value for value, _ in points], [revenue for _, revenue in points]))


@router.get("/jobs/{id}")
def job_page(
    request: Request,
    id: Id,
    service: TheService,
    commodity: Annotated[int | None, Query(ge=0, lt=2**31)] = None,
    node: Index = 0,
) -> Response:
    job = service.job(id, brief=True)
    instance, history = service.instance(id), service.history(id)
    leading = paying_most(job.routes, PAGE)
    # Routes skip the commodities that were left out, but a trace goes by their place in the instance.
    wanted, candidates = {(route.origin, route.destination) for route in leading}, defaultdict(list)
    for at, each in enumerate(instance.commodities):
        if each[:2] in wanted:
            candidates[*each[:2], each.value_of_time].append((each.demand, at))
    # A pair may be listed twice, and a route may carry only a share of its demand.
    routes = [
        (
            min(
                (demand < each.demand, demand, at)
                for demand, at in candidates[each.origin, each.destination, each.value_of_time]
            )[2],
            each,
        )
        for each in leading
    ]
    traced = service.traced(id, [number for number, _ in routes])
    if commodity is None:
        commodity = traced[0] if traced else 0
    nodes = list(service.trace(Selection(job=id), commodity))
    result = Result(
        **job.answer_fields(), instance=instance, trace=tuple(nodes), history=tuple(history.progress)
    )
    chosen = nodes[min(node, len(nodes) - 1)] if nodes else None
    long_run = result.history and (job.state == "running" or result.history[-1].seconds > LONG_RUN_SECONDS)
    context: dict[str, Any] = {
        "job": job,
        "instance": instance,
        "attempts": history.attempts,
        "tolls": sorted(job.tolls, key=lambda toll: -toll.revenue)[:PAGE],
        "routes": routes[:PAGE],
        "binding": sorted(job.binding_limits, key=lambda each: -(each.shadow_price or 0))[:PAGE],
        "traced": traced,
        "commodity": commodity,
        "gain": gain_shown(service, job)
        if job.state == "done" and job.options and job.options.start_tolls is not None
        else None,
        "has_own_layout": has_own_layout(instance.network),
        "calls": nodes,
        "call": chosen,
        "network": Markup(network_svg(result, service.traffic(id)))
        if len(instance.network) <= PICTURED_ARCS
        else None,
        "history": Markup(history_svg(result.history)) if long_run else None,
    }
    if chosen:
        context["tree"] = Markup(
            tree_svg(nodes, chosen=chosen.node, link=lambda at: with_query(request, node=at) + "#trace")
        )
        context["arches"] = Markup(arches_svg(instance, chosen))
    return render(request, "job.html", **context)
