"""The errors that maxtoll raises on purpose, and its warning."""

from maxtoll.messages import Mention, Note, Parts, Spelling, as_keyword, marked, parts_of, spelt


class MaxtollError(Exception):
    """The root of maxtoll's errors. Its text is fit to show to a user, and `kind` is for programs.

    >>> import maxtoll
    >>> try:
    ...     maxtoll.read("no such file")
    ... except maxtoll.MaxtollError as error:
    ...     print(error.kind, "-", error)
    unreadable - no such file: cannot be read: No such file or directory
    """

    kind = "error"

    @property
    def parts(self) -> Parts:
        return parts_of(super().__str__())

    def worded(self, spelling: Spelling) -> str:
        return spelt(self.parts, spelling)

    def __str__(self) -> str:
        return self.worded(as_keyword)


class InputError(MaxtollError):
    """An input or an option is wrong.

    Attributes:
        cause: What is wrong, and how to mend it.
        place: Where: a file and a row, an arc, or an option.
        option: The option that is at fault or that would settle the matter, or None.
        kind: `invalid`, or one of `option`, `ambiguous`, `unreadable`, `encoding` and `not_an_instance`.

    >>> import maxtoll
    >>> try:
    ...     maxtoll.solve(maxtoll.generators.worked_example(), seed=-1)
    ... except maxtoll.InputError as error:
    ...     print(error.kind, error.option, "-", error)
    option seed - seed: -1 is not a whole number from 0 to 4,294,967,295
    """

    kind = "invalid"

    def __init__(self, cause: str, place: str = "", kind: str | None = None) -> None:
        super().__init__(cause, place)
        self._cause, self._place = cause, place
        self.cause, self.place = spelt(parts_of(cause)), spelt(parts_of(place))
        self.kind = kind or ("option" if self.blames_option else self.kind)

    @classmethod
    def of(cls, note: Note) -> "InputError":
        """The error that `as_note` stands for."""
        return cls(marked(note.parts), note.place, note.kind)

    @property
    def parts(self) -> Parts:
        return parts_of(f"{self._place}: {self._cause}" if self._place else self._cause)

    @property
    def option(self) -> str | None:
        return self.as_note().option

    @property
    def blames_option(self) -> bool:
        """Whether the message starts with an option, and not with a place in the input."""
        return any(isinstance(part, Mention) for part in self.parts[:1])

    def at(self, place: str) -> "InputError":
        """The same error, located inside `place`."""
        return InputError(self._cause, ", ".join(filter(None, (place, self._place))), self.kind)

    def as_note(self) -> Note:
        if self.place == self._place:
            return Note.of(self.kind, self._cause, self.place)
        return Note(self.kind, self.parts)


class CheckError(MaxtollError):
    """A result did not survive the independent check. That is a fault in maxtoll, or a changed database.

    >>> import maxtoll
    >>> maxtoll.CheckError("the revenue is given as 10, but is 9").kind
    'check'
    """

    kind = "check"


class NotFoundError(MaxtollError):
    """There is no such batch, job or call of the recursion.

    >>> import maxtoll
    >>> maxtoll.solve(maxtoll.generators.worked_example()).to_svg("arches", node=3)
    Traceback (most recent call last):
    maxtoll.errors.NotFoundError: there is no node 3; this trace has nodes 0 to 2
    """

    kind = "not_found"


class ServiceError(MaxtollError):
    """The database, the broker or the server cannot be used.

    Its `kind` is `refusal` if that will not pass by itself, as with a full disk, and otherwise `service`.

    >>> import maxtoll
    >>> issubclass(maxtoll.ServiceError, maxtoll.MaxtollError)
    True
    """

    kind = "service"


class RefusalError(ServiceError):
    """A service answers, but refuses the work, as on a full disk. Unlike an outage, this will not pass."""

    kind = "refusal"


class InputWarning(UserWarning):
    """An input was read, but perhaps not as it was meant. It has the attributes of an InputError.

    >>> import warnings, maxtoll
    >>> warnings.simplefilter("ignore", maxtoll.InputWarning)
    """

    def __init__(self, note: Note | str) -> None:
        note = Note("note", (note,)) if isinstance(note, str) else note
        super().__init__(note.worded())
        self.kind, self.cause, self.place, self.option = note.kind, spelt(note.parts), note.place, note.option


class MethodError(MaxtollError):
    """A user's own method failed, or gave tolls that are not allowed."""

    kind = "method"


class ForbiddenError(InputError):
    """The caller's role does not allow this."""

    kind = "forbidden"
