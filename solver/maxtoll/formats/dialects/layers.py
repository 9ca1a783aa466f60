"""GeoPackages and shapefiles.

GDAL has drivers that follow a file to other files and to addresses, and its list of drivers belongs to the
whole process. So it runs in a process of its own, with only these two, on a copy in an empty folder.
"""

import os
import pickle
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from maxtoll.errors import InputError
from maxtoll.formats.extras import damage_reported, library
from maxtoll.formats.files.content import Content
from maxtoll.formats.files.sources import located, read_whole
from maxtoll.formats.registry import Evidence, Format
from maxtoll.formats.tabular.context import not_an_instance
from maxtoll.formats.tabular.table import Table, table_of_columns
from maxtoll.model import limits
from maxtoll.text import shown

DRIVERS = ("GPKG", "ESRI Shapefile")
_LONGEST_SECONDS = 600
_PARTS = ("dbf", "shx", "cpg", "prj")


def _geopackage(content: Content) -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layers.gpkg")
        with path.open("wb") as copy:
            shutil.copyfileobj(content.one_file, copy)
        with damage_reported("GeoPackage"), closing(sqlite3.connect(path)) as database:
            parts = database.execute("SELECT name, type, lower(sql) FROM sqlite_master").fetchall()
        if "gpkg_contents" not in (name for name, *_ in parts):
            raise not_an_instance("this is an SQLite database, but not a GeoPackage")
        for name, kind, sql in parts:  # These are programs, which may read other files or never end.
            if kind == "view" or (
                kind == "table" and "virtual" in sql.split("(")[0] and "using rtree(" not in sql
            ):
                raise InputError(
                    f"{shown(name)} is a view or a virtual table; export the layers as plain tables"
                )
        return _layers(path, "GeoPackage")


def _shapefile(content: Content) -> list[Table]:
    source = content.source
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layer.shp")
        path.write_bytes(content.one_file.read())
        for ending in _PARTS:
            if part := source.beside(f"{Path(source.filename).stem}.{ending}"):
                with located(part), part.open() as stream:
                    path.with_suffix(f".{ending}").write_bytes(read_whole(stream))
            elif ending in ("dbf", "shx"):
                raise InputError(f"a shapefile needs its .{ending} file beside it")
        if content.options.encoding:
            path.with_suffix(".cpg").write_text(content.options.encoding)
        return _layers(path, "shapefile")


def _layers(path: Path, what: str) -> list[Table]:
    others = ",".join(set(library("pyogrio", "gis", f"a {what}").list_drivers()) - set(DRIVERS))
    script, output = Path(__file__).parents[1] / "files" / "gdal_process.py", path.with_name("tables")
    command = [sys.executable, "-P", *map(str, (script, path, output, limits.ARCS + 1)), *DRIVERS]
    with damage_reported(what):
        done = subprocess.run(
            command, env=os.environ | {"OGR_SKIP": others}, capture_output=True, timeout=_LONGEST_SECONDS
        )
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise RuntimeError(cause.replace(str(path), "it"))
    tables = []
    for title, crs, names, cells in pickle.loads(output.read_bytes()):
        table = table_of_columns(
            names, cells, f"layer {shown(title)}, feature" if what == "GeoPackage" else "feature"
        )
        table.title, table.crs = title, crs
        tables.append(table)
    return tables


FORMATS = [
    Format(
        name="GeoPackage",
        evidence=Evidence.BYTES,
        recognises=lambda content: content.head.startswith(b"SQLite format 3\0"),
        tables=_geopackage,
        names=("*.gpkg",),
        promising=(".gpkg",),
    ),
    Format(
        name="shapefile",
        evidence=Evidence.BYTES,
        recognises=lambda content: (
            content.head.startswith(b"\0\0\x27\x0a") and not content.source.filename.lower().endswith(".shx")
        ),
        tables=_shapefile,
        names=("*.shp",),
        companions={"parts": tuple(f"*.{ending}" for ending in _PARTS)},
    ),
]
