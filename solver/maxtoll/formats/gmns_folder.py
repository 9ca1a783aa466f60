"""The small tables that lie beside GMNS links: units, groups of uses, and shapes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

from maxtoll.errors import InputError
from maxtoll.formats.files.content import content_of
from maxtoll.formats.files.sources import Source, located
from maxtoll.formats.small_tables import table_with
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.assembly import Surroundings, link_id
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.table import Table
from maxtoll.text import NAME_LENGTH, printable

ENDINGS = ("csv", "parquet", "geojson", "shp")
LINK_FILES = tuple(f"{stem}.{ending}" for stem in ("link", "links") for ending in ENDINGS)
_LINK_FILE = re.compile(rf"(.*?)(?<![a-z])links?(?![a-z])(.*)\.(?:{'|'.join(ENDINGS)})")
_HEADER_BYTES = 4096


def names_beside(source: Source, names: Sequence[str]) -> list[str]:
    """What the tables of these set names are called for a file of links. For any other file, nothing.

    A scenario's `link_2040.csv` takes `node_2040.csv`, or else `node.csv`.
    """
    if scenario := _LINK_FILE.fullmatch(source.filename.lower()):
        own = (scenario[1] + name.replace(".", f"{scenario[2]}.") for name in names)
        return list(dict.fromkeys([*own, *names]))
    return list(names) if source.beside("node.csv") and _has_gmns_header(source) else []


def _has_gmns_header(source: Source) -> bool:
    if source.filename.lower().endswith(".csv"):
        with suppress(InputError), source.open() as stream:
            return {b"from_node_id", b"to_node_id"} <= set(
                re.split(rb"\W", stream.read(_HEADER_BYTES).lower())
            )
    return False


def surroundings(links: Table, reading: Reading) -> Surroundings:
    """The units, the groups of uses and the shapes, if these links are part of such a folder."""
    if columns.first_of(links.names, ("fromnodeid",)) is not None and reading.source.name:
        reading.understood.format = "GMNS"
    return Surroundings(
        config=_config(reading),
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
    """Every such network's file is called the same, so it goes by its folder or by the name in its config."""
    if reading.source.filename.lower() != "link.csv":
        return None
    folder = PurePosixPath(reading.source.name).parent.name.removesuffix(".zip")
    if reading.source.found and folder not in ("", "..", "folder"):
        return printable(folder)
    return printable(_config(replace(reading, warnings=[])).get("datasetname", ""))[:NAME_LENGTH] or None


def _config(reading: Reading) -> dict[str, str]:
    return next(iter(_records(reading, "config.csv", "longlength", "speed", "crs")), {})


def _records(reading: Reading, name: str, *telling: str) -> list[dict[str, str]]:
    """The rows by their simplified column names. The header has one of the `telling` ones."""
    source = reading.beside(names_beside(reading.source, [name]))
    if source is None:
        return []
    with located(source), content_of(source, reading.options) as content:
        table = table_with(telling, content.lines())
    if table is None or not table.rows:
        reading.warn("unread_file", f"{name} was not read, as it has no rows under the usual header.")
        return []
    keys = list(map(columns.simplified, table.names))
    return [dict(zip(keys, map(str.strip, row), strict=False)) for row in table.rows]
