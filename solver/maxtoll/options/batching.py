"""How instances become a batch of jobs."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict

from msgspec import Struct

from maxtoll.messages import option
from maxtoll.options.declaration import Help, Limits, require_valid
from maxtoll.options.reading import File, Path
from maxtoll.options.solving import Unlisted
from maxtoll.text import as_text

Pairs = str | Sequence[str] | Mapping[str, Any]


class BatchOptions(Struct, frozen=True, kw_only=True):
    """Over HTTP, `idempotency_key` is a header, and `from_batch` is called `from`.

    `varied_files` holds, by name, the open files that `vary` lists.
    """

    name: Annotated[str | None, Help("The batch's name. By default, the file's.", "TEXT")] = None
    priority: Annotated[int, Help("Batches of higher priority go first.", "N"), Limits(-1000, 1000)] = 0
    per_commodity: Annotated[bool, Help("Price each commodity on its own, as a job of its own.")] = False
    skip_invalid: Annotated[bool, Help("Leave out faulty instances, and list them.")] = False
    idempotency_key: str | None = None
    vary: Annotated[
        tuple[str, ...] | None,
        Help("Make a job for each value of an option, as in seed=1..5.", "OPTION=V1,V2"),
    ] = None
    tag: Annotated[tuple[str, ...] | None, Help("Tag every job, to compare by.", "KEY=VALUE")] = None
    from_batch: int | None = None
    varied_files: dict[str, Any] = {}
    same_options: Annotated[bool, Help("With a stored batch, also take each job's options of solving.")] = (
        False
    )
    start: Annotated[
        File | None,
        Help("Tolls to begin from. With the column name, each instance takes its own rows.", "FILE"),
    ] = None
    unlisted: Annotated[Unlisted, Help("What becomes of the toll arcs that given tolls leave out.")] = (
        "closed"
    )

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
    vary: Pairs | None
    tag: Pairs | None
    from_batch: int | None
    same_options: bool
    start: Path | None
    unlisted: Unlisted


def as_pairs(given: Any) -> Any:
    """One text, several, or a mapping, as texts of the form KEY=VALUE. Anything else is left as it is."""
    if isinstance(given, Mapping):
        return tuple(
            f"{key}={';'.join(map(str, value)) + ';' if isinstance(value, list | tuple | range) else value}"
            for key, value in given.items()
        )
    return (given,) if isinstance(given, str) else tuple(given) if isinstance(given, list) else given
