"""The OpenAPI description, with schemas taken from the records that the routes really send."""

from typing import Any

import msgspec
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from maxtoll_api.responses import MEDIA
from maxtoll_api.wire import FILE_OPTIONS, VARIED_FILES, Error, SubmissionFields

_REFERENCE = "#/components/schemas/{name}"
_components: dict[str, Any] = {}
_ERRORS = {
    "401": "The token is missing or wrong.",
    "403": "The token's role does not allow this.",
    "404": "There is no such batch or job.",
    "422": "A parameter or an instance is wrong.",
    "503": "The database cannot be reached.",
    "4XX": "The request is refused.",
}
ZIP_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}


def schema_of(kind: Any) -> dict[str, Any]:
    (schema,), components = msgspec.json.schema_components([kind], ref_template=_REFERENCE)
    _components.update(_with_numbers(components))
    return dict(schema)


def _with_numbers(schema: Any) -> Any:
    """msgspec describes a decimal as a string, but here it is sent as a number."""
    if isinstance(schema, list):
        return [_with_numbers(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("format") == "decimal":
        return {"type": "number"}
    return {key: _with_numbers(value) for key, value in schema.items()}


def answers(kind: Any, *formats: str, status: int = 200) -> dict[str, Any]:
    """The keywords of a route that sends `kind` as JSON, or a download in one of the `formats`."""
    content: dict[str, Any] = {MEDIA[each].partition(";")[0]: {} for each in formats}
    if kind is not None:
        content[MEDIA["json"]] = {"schema": schema_of(kind)}
    return {"status_code": status, "responses": {status: {"content": content}}}


def _object(required: list[str], **properties: Any) -> dict[str, Any]:
    return {"type": "object", "required": required, "properties": properties}


def _list(items: Any) -> dict[str, Any]:
    return {"type": "array", "items": items, "minItems": 1}


def submission_body() -> dict[str, Any]:
    node, amount = {"type": ["string", "integer"]}, {"type": "number", "minimum": 0}
    arc = _object(
        ["from", "to", "cost"],
        **{"from": node},
        to=node,
        cost=amount,
        toll={"type": "boolean"},
        max_toll=amount,
        min_toll=amount,
        toll_group=node,
        toll_weight=amount,
        **dict.fromkeys(("capacity", "bpr_alpha", "bpr_beta", "max_traffic"), amount),
    )
    commodity = _object(
        ["origin", "destination"], origin=node, destination=node, demand=amount, value_of_time=amount
    )
    _components["Instance"] = _object(
        ["arcs"], name={"type": "string"}, arcs=_list(arc), commodities=_list(commodity),
        tags={"type": "object"}, zones={"type": "array", "items": node},
    )  # fmt: skip
    options = schema_of(SubmissionFields)
    choices, file = _components["Choices"]["properties"], {"type": "string", "format": "binary"}
    choices = choices | {
        "from": {"type": "integer", "description": "A stored batch, whose instances to take."}
    }
    instances = _list({"$ref": _REFERENCE.format(name="Instance")})
    bridge = {
        "arcs": [{"from": "s", "to": "t", "cost": 1, "toll": True}, {"from": "s", "to": "t", "cost": 4.5}],
        "commodities": [{"origin": "s", "destination": "t", "demand": 10}],
    }
    content = {
        MEDIA["json"]: {
            "schema": _object([], instances=instances, options=options, **choices),
            "example": {"instances": [bridge], "method": "exact"},
        },
        "multipart/form-data": {
            "schema": _object(
                [],
                files=_list(file),
                **{VARIED_FILES: _list(file)},
                **dict.fromkeys(FILE_OPTIONS, file),
                **choices,
            )
        },
    }
    return {"requestBody": {"required": True, "content": content}}


def json_body(kind: Any) -> dict[str, Any]:
    return {"requestBody": {"content": {MEDIA["json"]: {"schema": schema_of(kind)}}}}


def describe(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(title=app.title, version=app.version, routes=app.routes, servers=app.servers)
    error = {MEDIA["json"]: {"schema": schema_of(Error)}}
    for operations in document["paths"].values():
        for operation in operations.values():
            own = {code: each for code, each in operation["responses"].items() if code != "422"}
            refusals = {code: {"description": text, "content": error} for code, text in _ERRORS.items()}
            operation["responses"] = refusals | own
    document["components"] = {
        "schemas": _components,
        "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
    }
    document["security"] = [{"token": []}, {}]
    return document
