"""Records, streams and errors as HTTP responses."""

import re
import sys
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import anyio
import msgspec
from starlette.datastructures import Headers
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from maxtoll.errors import InputError, ServiceError
from maxtoll.messages import Note, marked
from maxtoll.model.answer import to_json
from maxtoll.text import printable
from maxtoll_api.wire import END_HEADER, END_MARK, Error, Problem

MEDIA = {
    "json": "application/json",
    "jsonl": "application/x-ndjson",
    "csv": "text/csv; charset=utf-8",
    "dot": "text/vnd.graphviz",
    "svg": "image/svg+xml",
    "html": "text/html; charset=utf-8",
    "graphml": "application/graphml+xml",
    "mps": "text/plain",
    "tex": "application/x-tex",
    "geojson": "application/geo+json",
    "zip": "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def record(value: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """Encoded here and not by FastAPI, which would turn exact decimals into floats or strings."""
    return Response(to_json(value), status, headers, MEDIA["json"])


def problem(
    status: int,
    message: str,
    field: str | None = None,
    headers: Mapping[str, str] | None = None,
    detail: Note | None = None,
) -> Response:
    return record(
        Error(Problem(status, printable(message), field and printable(field), detail)), status, headers
    )


def download(pieces: Iterator[bytes], name: str, ending: str) -> Response:
    """`name` is made of ids, never of a user's text."""
    headers = {} if ending == "json" else {"Content-Disposition": f'attachment; filename="{name}.{ending}"'}
    return _Download(pieces, headers, MEDIA[ending])


class _Download(StreamingResponse):
    """Closes its source, and so frees its database connection, also when the client hangs up."""

    def __init__(self, pieces: Iterator[bytes], headers: Mapping[str, str], media_type: str) -> None:
        # The first piece is made before the status is sent, so that an error in it can still be clean.
        self._ending: list[bytes] = []
        super().__init__(
            chain([next(pieces, b"")], pieces, self._ending), headers=headers, media_type=media_type
        )
        self._close = getattr(pieces, "close", lambda: None)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if END_HEADER in Headers(scope=scope):
            self.headers[END_HEADER] = "1"
            self._ending.append(END_MARK)
        try:
            await super().__call__(scope, receive, send)
        except ServiceError as error:  # To return with the body unfinished drops the connection.
            print(f"warning: a download was cut short: {error}", file=sys.stderr)
        finally:
            with anyio.CancelScope(shield=True):
                await anyio.to_thread.run_sync(self._close)


class FieldError(InputError):
    """An error, with the part of the request that it is about."""

    def __init__(self, error: InputError | str, field: str) -> None:
        note = error.as_note() if isinstance(error, InputError) else Note("invalid", (printable(error),))
        super().__init__(marked(note.parts), note.place, note.kind)
        self.args, self.field = (error, field), field


def field_of(error: InputError) -> str | None:
    if isinstance(error, FieldError):
        return error.field
    return error.option if error.blames_option else error.place or None


def converted(values: Any, kind: Any) -> Any:
    """Values from JSON, a form or a query as the record `kind`."""
    try:
        return msgspec.convert(values, kind, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        # msgspec gives the place of an error only in its text.
        named = re.search(r"`\$\.(\w+)|field `(.*)`", str(error))
        field = (named[1] or named[2]) if named else "body"
        raise FieldError(f"{field}: {str(error).partition(' - at ')[0].replace('`', '')}", field) from None
