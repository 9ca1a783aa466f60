"""What several routes take."""

from typing import Annotated, Literal

from fastapi import Depends, Path, Query, Request
from msgspec.structs import replace

from maxtoll.jobs.records import LARGEST_ID, SORT_KEYS, Selection, State
from maxtoll.model.answer import Outcome
from maxtoll_api.service import Service

Brief = Annotated[bool, Query(description="Of a large result's routes, only the 50 that pay most.")]
Owner = Annotated[str | None, Query(description="Only this user's batches.")]


async def _service(request: Request) -> Service:
    return request.app.state.service.acting_for(request.state.person)  # type: ignore[no-any-return]


async def _filters(
    state: State | None = None,
    outcome: Outcome | None = None,
    name: Annotated[str | None, Query(description="A part of the name, or a pattern with * and ?.")] = None,
    missed: Annotated[bool, Query(description="Only where the approximation missed the optimum.")] = False,
    sort: Annotated[
        str, Query(pattern=f"^-?({'|'.join(SORT_KEYS)})$", description="A leading - reverses.")
    ] = "job",
    job: Annotated[int | None, Query(ge=1, le=LARGEST_ID)] = None,
    brief: Brief = False,
    owner: Owner = None,
) -> Selection:
    return Selection(
        state=state, outcome=outcome, name=name, missed=missed, sort=sort, job=job, brief=brief, owner=owner
    )


async def _filters_with_tags(
    filters: Annotated[Selection, Depends(_filters)],
    tag: Annotated[
        list[str] | None, Query(max_length=20, description="KEY=VALUE. It may be repeated.")
    ] = None,
) -> Selection:
    return replace(filters, tag=tuple(tag)) if tag else filters


TheService = Annotated[Service, Depends(_service)]
Filters = Annotated[Selection, Depends(_filters_with_tags)]
# For the route whose own parameter is called `tag`.
UntaggedFilters = Annotated[Selection, Depends(_filters)]
Id = Annotated[int, Path()]
OptionalId = Annotated[int | None, Query(ge=1, le=LARGEST_ID)]
Index = Annotated[int, Query(ge=0, lt=2**31)]
Format = Literal["json", "jsonl", "csv"]
