"""An open file, as bytes, as lines or as an archive. Each view is made when a format first asks for it."""

import io
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from itertools import chain, islice, repeat
from typing import IO

from maxtoll.formats.files.sources import Source, open_archive, read_whole
from maxtoll.formats.files.text import lines_of, one_document
from maxtoll.options import ReadOptions

# Comments may stand before the line that gives a format away, so this many are looked at.
LOOKAHEAD = 200
_MAY_BE_JSON = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[\[{]")


class Content:
    """`head` holds the first bytes. Looking at it, at `first_line` or at `top` consumes nothing."""

    def __init__(
        self, source: Source, stream: io.BufferedReader, options: ReadOptions, closing: ExitStack
    ) -> None:
        self.source, self.options = source, options
        self._stream, self._encoding, self._closing = stream, options.encoding, closing
        self.head = stream.peek(128)
        self.blank_lines, self._seen = 0, list[str]()

    @cached_property
    def file(self) -> IO[bytes]:
        """A copy that can be read in any order, which a pipe cannot."""
        file = self._closing.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(self._stream, file)
        file.seek(0)
        return file

    @cached_property
    def one_file(self) -> IO[bytes]:
        """The same for a file that holds one instance at most."""
        return io.BytesIO(read_whole(self._stream))

    @cached_property
    def archive(self) -> zipfile.ZipFile | None:
        return open_archive(self.file) if self.head.startswith((b"PK\x03\x04", b"PK\x05\x06")) else None

    @cached_property
    def _unseen(self) -> Iterator[str]:
        # Only JSON Lines may be longer than one instance. Anything else is measured before it is parsed.
        if _MAY_BE_JSON.match(self.head):
            return lines_of(self._stream, self._encoding)
        return lines_of(io.BufferedReader(io.BytesIO(read_whole(self._stream))), self._encoding)

    @cached_property
    def first_line(self) -> str:
        """The first that is not blank, or the empty text."""
        for line in one_document(self._unseen):
            if line.strip():
                self._seen.append(line)
                return line
            self.blank_lines += 1
        return ""

    @cached_property
    def top(self) -> list[str]:
        """The lines from `first_line` on, as far as LOOKAHEAD."""
        if self.first_line:
            self._seen += islice(one_document(self._unseen), LOOKAHEAD)
        return self._seen

    def lines(self) -> Iterator[str]:
        """All the lines, which can be read once."""
        return (
            chain(repeat("\n", self.blank_lines), self._seen, self._unseen) if self.first_line else iter(())
        )


@contextmanager
def content_of(source: Source, options: ReadOptions) -> Iterator[Content]:
    with source.open() as stream, ExitStack() as closing:
        yield Content(source, stream, options, closing)
