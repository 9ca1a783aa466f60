"""What a network's own files say about its arcs beyond their prices: ids, road names and shapes."""

from array import array
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from maxtoll.model.values import Node

Point = tuple[float, float]


class Links(Struct, frozen=True, array_like=True):
    """Each column is empty, or has an entry for every arc. The two arcs of a two-way link share its id.

    An arc's shape is a run of `points`, which ends at its entry of `shape_ends`. `crs` names the system of
    all the network's coordinates. This is stored, so fields may be appended, but never moved.
    """

    ids: tuple[Node | None, ...] = ()
    roads: tuple[str | None, ...] = ()
    shape_ends: bytes = b""
    points: bytes = b""
    crs: str | None = None

    @classmethod
    def of(
        cls,
        ids: Sequence[Node | None],
        roads: Sequence[str | None],
        shapes: Sequence[Sequence[Point]],
        crs: str | None = None,
    ) -> "Links":
        points = array("d", (value for shape in shapes for point in shape for value in point))
        return cls(
            tuple(ids) if any(each is not None for each in ids) else (),
            tuple(roads) if any(roads) else (),
            np.cumsum([len(shape) for shape in shapes], dtype="<i8").tobytes() if points else b"",
            np.array(points, "<f8").tobytes(),
            crs,
        )

    def id_of(self, arc: int) -> Node | None:
        return self.ids[arc] if self.ids else None

    def road_of(self, arc: int) -> str | None:
        return self.roads[arc] if self.roads else None

    def shape_of(self, arc: int) -> list[Point]:
        """From the arc's tail to its head. It is empty where the files gave none."""
        if not self.points:
            return []
        ends = np.frombuffer(self.shape_ends, "<i8")
        run = np.frombuffer(self.points, "<f8").reshape(-1, 2)[ends[arc - 1] if arc else 0 : ends[arc]]
        return [(x, y) for x, y in run.tolist()]


NO_LINKS = Links()
