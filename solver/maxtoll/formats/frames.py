"""pandas and GeoPandas frames."""

from typing import Any, Unpack

from maxtoll.errors import InputError
from maxtoll.formats.reading import Reader
from maxtoll.formats.tabular import matrices
from maxtoll.formats.tabular.assembly import Surroundings, draft_of
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.formats.tabular.nodes import Nodes
from maxtoll.formats.tabular.table import Table, table_of_columns
from maxtoll.formats.tabular.trips import commodities_from, holds_trips
from maxtoll.model.instance import Instance
from maxtoll.options import ReadOptions
from maxtoll.options.declaration import with_keywords
from maxtoll.options.reading import FrameKeywords


@with_keywords(ReadOptions)
def from_frames(
    links: Any,
    trips: Any = None,
    nodes: Any = None,
    *,
    name: str = "frames",
    **options: Unpack[FrameKeywords],
) -> Instance:
    """Make an instance from pandas or GeoPandas frames, which are read like the tables in files.

    An index that has a name counts as a column, so OSMnx's frames need no preparation.

    Args:
        links: A row for each link.
        trips: A row for each pair, or a square matrix with the origins as its index. Without it, the
            options give the travellers.
        nodes: A row for each node, with its position, its `zone_id`, or whether it is a centroid.
        name: The instance's.
        options: The options of reading, such as `toll_where`.

    Raises:
        InputError: If a frame is faulty, or could mean two things.

    >>> import maxtoll, pandas
    >>> links = pandas.DataFrame({"from": "s", "to": "t", "cost": [1, 4], "toll": [True, False]})
    >>> maxtoll.from_frames(links, pandas.DataFrame({"origin": ["s"], "destination": "t", "demand": 10}))
    <Instance 'frames': 2 nodes, 2 arcs, 1 tolled, 1 commodity>
    """

    def drafted(reading: Reading) -> Draft:
        known = Nodes() if nodes is None else Nodes().add(_table(nodes, "nodes"), reading)
        draft = draft_of(_table(links, "links"), reading, Surroundings(known))
        draft.name = name
        if trips is not None:
            draft.commodities = lambda: commodities_from(_trip_table(trips), draft, reading)
        return draft

    return Reader(ReadOptions(**options)).from_memory(drafted)


def _table(frame: Any, what: str) -> Table:
    if not hasattr(frame, "iloc") or not hasattr(frame, "columns"):
        raise InputError(f"{what} must be a pandas DataFrame, not {type(frame).__name__}")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    series = [frame.index.get_level_values(name).to_series() for name in levels]
    series += [frame.iloc[:, at] for at in range(frame.shape[1])]
    table = table_of_columns([*levels, *frame.columns], list(map(_cells, series)), f"{what}, row")
    table.crs = str(crs) if (crs := getattr(frame, "crs", None)) is not None and "crs" not in frame else None
    return table


def _cells(series: Any) -> list[Any]:
    # As text, a single-precision number keeps the digits that its author wrote.
    values = (series.astype(str) if str(series.dtype).lower() == "float32" else series).tolist()
    return [None if missing else value for value, missing in zip(values, series.isna().tolist(), strict=True)]


def _trip_table(frame: Any) -> Table:
    table = _table(frame, "trips")
    header, origins = ["", *frame.columns], frame.index.tolist()
    if holds_trips(table) or not matrices.heads_matrix(header, [[origin] for origin in origins]):
        return table
    rows = ([origin, *row[-frame.shape[1] :]] for origin, row in zip(origins, table.rows, strict=True))
    return matrices.matrix_table(enumerate([header, *rows]), "trips, row")
