"""From bytes to text, however the file was saved."""

import codecs
import io
from collections.abc import Iterator

from maxtoll.errors import InputError
from maxtoll.formats.files.sources import too_large
from maxtoll.messages import option
from maxtoll.model import limits
from maxtoll.text import shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("maxtoll-windows-1252", _as_windows_1252)


def require_encoding(name: str) -> None:
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except (LookupError, ValueError):
        raise InputError(f"{shown(name)} is not a known text encoding", option("encoding")) from None


def lines_of(stream: io.BufferedReader, encoding: str | None) -> Iterator[str]:
    """The lines, each ending in a plain newline, whatever ended them in the file.

    A byte-order mark settles the encoding, then the user's word. Otherwise the text is UTF-16 if
    every other byte is 0, or else UTF-8, in which stray bytes are taken for Windows-1252.
    """
    head = stream.peek(64)[:64]
    chosen = next((name for mark, name in _MARKS if head.startswith(mark)), encoding)
    if chosen is None and head.count(0) > len(head) // 4:
        chosen = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    errors = "strict" if chosen else "maxtoll-windows-1252"
    text = io.TextIOWrapper(stream, chosen or "utf-8", errors)
    try:
        # In pieces, so that a line without end is refused before it is held twice.
        pieces, size = list[str](), 0
        while piece := text.readline(2**22):
            if not pieces and piece[-1] == "\n":
                yield piece.lstrip("\ufeff")
                continue
            pieces.append(piece)
            size += len(piece)
            if size > limits.DOCUMENT_BYTES:
                raise too_large()
            if piece[-1] == "\n":
                yield "".join(pieces).lstrip("\ufeff")
                pieces, size = [], 0
        if pieces:
            yield "".join(pieces).lstrip("\ufeff")
    except UnicodeError:
        tried = chosen or "UTF-8 or Windows-1252"
        raise InputError(
            f"it is not {tried} text; if it is text, name its {option('encoding')}", kind="encoding"
        ) from None


def one_document(lines: Iterator[str]) -> Iterator[str]:
    """The same lines, as long as they stay within the limit for one instance."""
    size = 0
    for line in lines:
        size += len(line)
        if size > limits.DOCUMENT_BYTES:
            raise too_large()
        yield line


def joined(lines: Iterator[str]) -> str:
    text = io.StringIO()
    text.writelines(one_document(lines))
    return text.getvalue()
