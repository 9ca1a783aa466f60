"""Named tuples that gain attributes and keep their length, since programs unpack them."""

from typing import Any, ClassVar, Self


class Extended:
    """Goes before a NamedTuple among the bases. Each of the `_extras` has its default on the class."""

    _extras: ClassVar[tuple[str, ...]]

    def _given(self) -> dict[str, Any]:
        values = ((name, getattr(self, name)) for name in self._extras)
        return {name: value for name, value in values if value != getattr(type(self), name)}

    def _asdict(self) -> dict[str, Any]:
        return {**super()._asdict(), **self._given()}  # type: ignore[misc]

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{**self._asdict(), **changes})

    def __eq__(self, other: object) -> bool:
        same = super().__eq__(other) is True
        return same and self._given() == (other._given() if isinstance(other, Extended) else {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in self._asdict().items())})"
