"""The errors that maxtoll raises on purpose."""


class MaxtollError(Exception):
    """The root of all of them. Its text is fit to show to a user."""


class InputError(MaxtollError):
    """An input or an option is wrong. `place` says where, and `cause` what and how to mend it."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause

    def at(self, place: str) -> "InputError":
        """The same error, located inside `place`."""
        return InputError(self.cause, ", ".join(filter(None, (place, self.place))))


class CheckError(MaxtollError):
    """A result did not survive the independent check."""


class NotFoundError(MaxtollError):
    """There is no such batch or job."""


class ServiceError(MaxtollError):
    """The database, the broker or the server cannot be used."""
