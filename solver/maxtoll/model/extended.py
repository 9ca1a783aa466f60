"""Bases that let records do more, without breaking the programs that use them as they were."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

from msgspec import Struct
from msgspec.structs import astuple


class Extended:
    """A named tuple that gains attributes and keeps its length, since programs unpack it.

    It goes before the NamedTuple among the bases. Each of the `_extras` has its default on the class.
    """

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


class Row(Struct, frozen=True, gc=False):
    """A record that also reads as a mapping under its JSON names, so that pandas makes a table of several."""

    def __init_subclass__(cls) -> None:
        Mapping.register(cls)

    def keys(self) -> tuple[str, ...]:
        return self.__struct_encode_fields__

    def __getitem__(self, key: str) -> Any:
        return dict(zip(self.keys(), astuple(self), strict=True))[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.keys())
