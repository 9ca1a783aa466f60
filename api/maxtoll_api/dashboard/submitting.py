"""The form that submits a batch, and its preview."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.background import BackgroundTask

from maxtoll.errors import InputError
from maxtoll.formats.inspection import Inspection, facts_of, inspection_of
from maxtoll.formats.tabular.conditions import condition_for
from maxtoll.formats.tabular.context import Understanding
from maxtoll.generators import grid
from maxtoll.jobs.describing import units_for
from maxtoll.messages import Mention, Note, as_label
from maxtoll.methods.registered import registered
from maxtoll.options import GROUPS, options_of
from maxtoll.options.solving import BUILT_IN_METHODS
from maxtoll.pictures.layout import has_own_layout
from maxtoll.pictures.maps import toll_arcs_map
from maxtoll_api import uploads
from maxtoll_api.dashboard.rendering import render
from maxtoll_api.offloading import in_another_process
from maxtoll_api.responses import field_of, record
from maxtoll_api.routes.parameters import TheService
from maxtoll_api.service import Service
from maxtoll_api.templating import rendered
from maxtoll_api.uploads import Upload

router = APIRouter()
OPTIONS = {name: each for group in GROUPS for name, each in options_of(group).items()}


@router.get("/submit")
def submit_page(request: Request, service: TheService) -> Response:
    own = {*registered(), *(method for worker in service.status().workers for method in worker.methods)}
    page = render(
        request,
        "submit.html",
        options=OPTIONS,
        methods=[*BUILT_IN_METHODS, *sorted(own)],
        limit=request.app.state.access.upload_bytes,
    )
    page.background = BackgroundTask(in_another_process, service, prepare_for_previews)
    return page


def prepare_for_previews(_: Service) -> Inspection:
    """Start the process that reads large uploads, and load its code, while the user chooses files."""
    return inspection_of(grid(3, 3, commodities=1), Understanding())


@router.post("/submit")
async def submit(request: Request, service: TheService) -> Response:
    return await _answer(request, service, _submission, keep=False)


@router.post("/submit/preview")
async def preview(request: Request, service: TheService) -> Response:
    return await _answer(request, service, _preview, keep=True)


async def _answer(
    request: Request, service: Service, work: Callable[[Service, Upload], dict[str, Any]], *, keep: bool
) -> Response:
    """A faulty file is an ordinary answer to the form, which shows it in place.

    The field `kept` holds the tokens of files that came with an earlier preview.
    """
    files, owner, answer = request.app.state.kept_files, service.person.name, dict[str, Any]()
    try:
        async with uploads.received(request) as upload:
            answer["kept"] = files.keep(upload, owner) if keep else {}
            if not files.add_to(upload, upload.values.pop("kept", "").split(), owner):
                return record({"gone": True})
            answer |= await uploads.worked_on(service, work, upload)
    except InputError as error:
        fields: list[str | None] = [part.option for part in error.parts if isinstance(part, Mention)]
        answer["error"] = {
            "message": error.worded(as_label),
            "field": field_of(error),
            "fields": fields or [field_of(error)],
        }
    return record(answer)


def _submission(service: Service, upload: Upload) -> dict[str, Any]:
    receipt = uploads.store(service, upload)
    # How the input was read is worth saying beside a doubt, but is no reason to stop on the way to the batch.
    remarks = receipt.remarks if any(note.kind != "understood" for note in receipt.remarks) else []
    return {"receipt": receipt, "remarks": [note.worded(as_label) for note in remarks]}


def _preview(service: Service, upload: Upload) -> dict[str, Any]:
    """Of the first instance."""
    with uploads.submission_of(upload) as submission, closing(service.inspect(*submission)) as found:
        if not (first := next(found, None)):
            raise InputError("there is no valid instance")
        (instance, seen), has_more = first, next(found, None) is not None
    _, reading, options, _ = submission
    page = rendered(
        "preview.html",
        seen=seen,
        has_more=has_more,
        facts=list(facts_of(seen, as_label)),
        warnings=[(note.worded(as_label), _remedies(note)) for note in seen.warning_details],
        units=units_for(seen.cost_unit, reading.value_of_time, instance.commodities),
        is_skipping=options.skip_captive,
        columns={name: values for name, values in seen.column_values.items() if len(values) > 1},
        condition=condition_for,
        network=instance.network,
        has_own_layout=has_own_layout(instance.network),
        map=toll_arcs_map(instance.network),
    )
    return {"page": page}


def _remedies(note: Note) -> list[Mention]:
    """The settings that a warning suggests. A value in capitals only stands for one."""
    return [
        part
        for part in dict.fromkeys(note.parts)
        if isinstance(part, Mention) and part.option in OPTIONS and part.value and not part.value.isupper()
    ]
