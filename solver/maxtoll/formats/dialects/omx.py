"""Open Matrix files, which hold trip matrices in HDF5."""

from typing import Any

import numpy as np

from maxtoll.errors import InputError
from maxtoll.formats.extras import damage_reported, library
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.sources import too_large
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tabular import columns, matrices
from maxtoll.formats.tabular.context import not_an_instance
from maxtoll.formats.tabular.table import MATRIX_NAMES, Table
from maxtoll.formats.tabular.trips import position_of_matrix
from maxtoll.messages import option
from maxtoll.model import limits
from maxtoll.text import shown


def _tables(content: Content) -> list[Table]:
    h5py = library("h5py", "omx", "OMX")
    with damage_reported("OMX file"), h5py.File(content.one_file, "r") as file:
        held = _datasets(h5py, file, "data")
        if not held:
            raise InputError("it holds no matrix")
        title = list(held)[position_of_matrix(list(held), content.options)]
        matrix = _values(held[title])
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "iuf":
            raise InputError(f"matrix {shown(title)} is not a square of numbers")
        zones = _zones(_datasets(h5py, file, "lookup"), len(matrix))
    filled = (matrix != 0) & (matrix == matrix)
    matrices.require_few(int(np.count_nonzero(filled)))
    origins, destinations = ([zones[at] for at in each.tolist()] for each in np.nonzero(filled))
    # As text, a single-precision number keeps the digits that its author wrote.
    trips = list(zip(origins, destinations, matrix[filled].astype(str).tolist(), strict=True))

    def place(at: int) -> str:
        return f"matrix {shown(title)}, from {shown(trips[at][0])} to {shown(trips[at][1])}"

    return [Table(MATRIX_NAMES, trips, place, title=title)]


def _datasets(h5py: Any, file: Any, name: str) -> dict[str, Any]:
    """HDF5 can point to other files in three ways, and none of them is followed."""

    def member(group: Any, key: str) -> Any:
        found = group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None
        if found is None or (isinstance(found, h5py.Dataset) and (found.external or found.is_virtual)):
            raise InputError(f"{shown(key)} points elsewhere; save the matrix itself in the file")
        return found

    if name not in list(file):
        return {}
    group = member(file, name)
    return {key: found for key in group if isinstance(found := member(group, key), h5py.Dataset)}


def _values(dataset: Any) -> Any:
    if (
        max(dataset.size, np.prod(dataset.chunks or 1, dtype=float)) * dataset.dtype.itemsize
        > limits.DOCUMENT_BYTES
    ):
        raise too_large()
    return dataset[()]


def _zones(lookups: dict[str, Any], count: int) -> list[Any]:
    """A lookup that repeats a value groups the zones, and does not name them. With none, they start at 1."""
    listed = {name: _values(each).tolist() for name, each in lookups.items() if each.shape == (count,)}
    naming = {name: values for name, values in listed.items() if len(set(values)) == count}
    if listed and not naming:
        raise InputError(f"its lookup {columns.listed(listed)} gives a zone twice")
    if len(set(map(tuple, naming.values()))) > 1:
        naming = {name: naming[name] for name in naming if columns.simplified(name) in columns.ZONE_LOOKUPS}
        if len(naming) != 1:
            raise InputError(f"the zones could be named by any of {columns.listed(listed)}; call one 'zone'")
    names = next(iter(naming.values()), range(1, count + 1))
    return [name.decode() if isinstance(name, bytes) else name for name in names]


def _no_network(*_: object) -> Any:
    raise not_an_instance(f"this is a trip matrix; give the network, and this file as {option('demand')}")


FORMATS = [
    Format(
        name="OMX",
        evidence=Evidence.BYTES,
        recognises=lambda content: content.head.startswith(b"\x89HDF\r\n\x1a\n"),
        networks=_no_network,
        tables=_tables,
        companions={"trips": ("*_demand.omx", "*_trips.omx")},
    )
]
