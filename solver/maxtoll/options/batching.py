"""How instances become a batch of jobs."""

from typing import Annotated, TypedDict

from msgspec import Struct

from maxtoll.messages import option
from maxtoll.options.declaration import Help, Limits, require_valid
from maxtoll.text import as_text


class BatchOptions(Struct, frozen=True, kw_only=True):
    """Over HTTP, `idempotency_key` is a header."""

    name: Annotated[str | None, Help("The batch's name. By default, the file's.", "TEXT")] = None
    priority: Annotated[int, Help("Batches of higher priority go first.", "N"), Limits(-1000, 1000)] = 0
    per_commodity: Annotated[bool, Help("Price each commodity on its own, as a job of its own.")] = False
    skip_invalid: Annotated[bool, Help("Leave out faulty instances, and list them.")] = False
    idempotency_key: str | None = None

    def __post_init__(self) -> None:
        require_valid(self)
        for what, text in ((option("name"), self.name), ("Idempotency-Key", self.idempotency_key)):
            if text is not None:
                as_text(text, what)


class BatchKeywords(TypedDict, total=False):
    """The same for type checkers and editors, which cannot derive it. A test keeps the two alike."""

    name: str | None
    priority: int
    per_commodity: bool
    skip_invalid: bool
    idempotency_key: str | None
