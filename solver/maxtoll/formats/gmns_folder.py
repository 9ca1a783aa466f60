"""The small tables that lie beside GMNS links: units, groups of uses, and shapes."""

import re
from pathlib import PurePosixPath

from maxtoll.formats.files.content import content_of
from maxtoll.formats.files.sources import located
from maxtoll.formats.small_tables import table_with
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import Surroundings, link_id
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.table import Table
from maxtoll.text import printable

ENDINGS = ("csv", "parquet", "geojson", "shp")
LINK_FILES = tuple(f"{stem}.{ending}" for stem in ("link", "links") for ending in ENDINGS)


def surroundings(links: Table, reading: Reading) -> Surroundings:
    """The units, the groups of uses and the shapes, if these links are part of such a folder."""
    if columns.first_of(links.names, ("fromnodeid",)) is not None and reading.source.name:
        reading.understood.format = "GMNS"
    if reading.source.filename.lower() not in LINK_FILES:
        return Surroundings()
    return Surroundings(
        config=next(iter(_records(reading, "config.csv", "longlength", "speed", "crs")), {}),
        use_groups={
            row.get("usegroup", "").casefold(): re.findall(r"[\w+]+", row.get("uses", "").casefold())
            for row in _records(reading, "use_group.csv", "usegroup")
        },
        shapes={
            link_id(row.get("geometryid")) or "": row.get("geometry")
            for row in _records(reading, "geometry.csv", "geometryid")
        },
    )


def name_of(reading: Reading) -> str | None:
    """Every such network's file is called the same, so it goes by its folder."""
    folder = PurePosixPath(reading.source.name).parent.name.removesuffix(".zip")
    whole = reading.source.filename.lower() == "link.csv" and reading.source.found
    return printable(folder) if whole and folder not in ("", "..", "folder") else None


def _records(reading: Reading, name: str, *telling: str) -> list[dict[str, str]]:
    """The rows by their simplified column names. The header has one of the `telling` ones."""
    source = reading.source.beside(name)
    if source is None:
        return []
    with located(source), content_of(source, reading.options.encoding) as content:
        table = table_with(telling, content.lines())
    if table is None or not table.rows:
        reading.warn("unread_file", f"{name} was not read, as it has no rows under the usual header.")
        return []
    keys = list(map(columns.simplified, table.names))
    return [dict(zip(keys, map(str.strip, row), strict=False)) for row in table.rows]
