"""Files that the usual libraries really wrote, through Python, the command and an upload."""

import sqlite3
import sys
from contextlib import closing

import geopandas
import h5py
import networkx as nx
import numpy as np
import openmatrix
import osmnx
import pandas as pd
import pytest
import shapely

import maxtoll
from maxtoll import InputError
from tests.support.servers import wait_until

# The bridge takes 60 s and the way round 180 s, so each of the 10 travellers pays 120.
POINTS = {1: (8.50, 47.40), 2: (8.52, 47.40), 3: (8.51, 47.39)}
STREETS = [(1, 2, 1000, "Bridge", "yes"), (1, 3, 1500, "Quay", None), (3, 2, 1500, "Lane", None)]
TRIPS = pd.DataFrame({"origin": [1], "destination": [2], "demand": [10.0]})


def street_graph():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in POINTS.items())
    for number, (u, v, length, name, toll) in enumerate(STREETS):
        tags = {"toll": [toll, "no"]} if toll else {}
        graph.add_edge(u, v, osmid=70 + number, length=length, name=name, maxspeed="60", oneway=True, **tags)
        graph.edges[u, v, 0]["highway"] = "primary"
    graph.add_edge(1, 2, osmid=9, length=10, name="Steps", maxspeed="5", oneway=True, highway="steps")
    return osmnx.add_edge_travel_times(osmnx.add_edge_speeds(graph))


def layer():
    rows = [(u, v, np.float32(length * 0.06), name, bool(toll)) for u, v, length, name, toll in STREETS]
    lines = [shapely.LineString([POINTS[u], POINTS[v]]) for u, v, *_ in STREETS]
    return geopandas.GeoDataFrame(
        rows, columns=["from", "to", "time", "name", "toll"], geometry=lines, crs=4326
    )


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Each network has its trips beside it, under its own name."""
    folder = tmp_path_factory.mktemp("written")
    osmnx.save_graphml(street_graph(), folder / "osm.graphml")
    osmnx.save_graphml(osmnx.convert.to_undirected(street_graph()), folder / "undirected.graphml")
    osmnx.save_graph_geopackage(street_graph(), folder / "streets.gpkg", directed=True)
    for name in ("lines.geojson", "package.gpkg", "shapes.shp"):
        layer().to_file(folder / name)
    layer().to_parquet(folder / "columns.parquet")
    layer().to_csv(folder / "text.csv")
    for stem in ("osm", "undirected", "streets", "package", "shapes"):
        TRIPS.to_csv(folder / f"{stem}_trips.csv", index=False)
    TRIPS.to_parquet(folder / "columns_trips.parquet")
    pd.DataFrame([[0, 10], [0, 0]], [1, 2], [1, 2]).to_csv(folder / "text_trips.csv")
    with openmatrix.open_file(str(folder / "lines_trips.omx"), "w") as file:
        file["cars"] = np.array([[0, 0], [10, 0]], np.float32)
        file.create_mapping("taz", [2, 1])
    return folder


NAMES = ["columns", "lines", "osm", "package", "shapes", "streets", "text", "undirected"]


def test_python_reads_them(written):
    instances = list(maxtoll.read_all(written))
    assert [instance.name for instance in instances] == NAMES
    for instance in instances:
        assert [(toll.road, toll.revenue) for toll in maxtoll.solve(instance).tolls] == [("Bridge", 1200)]
        assert instance.network.coordinates == POINTS


def test_the_command_reads_them(written, cli):
    tolls = cli.json("solve", written, "--part", "tolls")
    assert [(row["name"], row["road"], row["revenue"]) for row in tolls] == [
        (n, "Bridge", 1200) for n in NAMES
    ]


def test_an_upload_reads_them(written, api):
    files = [("files", (path.name, path.read_bytes())) for path in sorted(written.iterdir())]
    batch = api.post("/batches", files=files).json()["id"]
    wait_until(lambda: api.get(f"/batches/{batch}").json()["finished_at"], 60, "the batch")
    results = api.get(f"/batches/{batch}/results").json()["results"]
    assert [(each["name"], each["revenue"]) for each in results] == [(name, 1200) for name in NAMES]


def test_graphs_and_frames_are_read_in_memory():
    nodes, edges = osmnx.graph_to_gdfs(street_graph())
    matrix = pd.DataFrame([[np.nan, 10], [0, 0]], [1, 2], [1, 2])
    for instance in (
        maxtoll.from_networkx(street_graph(), [(1, 2, 10)]),
        maxtoll.from_networkx(osmnx.convert.to_undirected(street_graph()), [(1, 2, 10)]),
        maxtoll.from_frames(edges, TRIPS, nodes),
        maxtoll.from_frames(layer(), matrix, toll_where="name=bridge"),
    ):
        assert [(toll.road, toll.revenue) for toll in maxtoll.solve(instance).tolls] == [("Bridge", 1200)]


def test_a_file_that_points_to_another_is_refused(written, tmp_path):
    with h5py.File(tmp_path / "link.omx", "w") as file:
        file["data/cars"] = h5py.ExternalLink(str(written / "lines_trips.omx"), "/data/cars")
    with pytest.raises(InputError, match="points elsewhere"):
        maxtoll.read(written / "text.csv", demand=tmp_path / "link.omx")
    layer().to_file(tmp_path / "view.gpkg")
    with closing(sqlite3.connect(tmp_path / "view.gpkg")) as database:
        database.execute("CREATE VIEW other AS SELECT 1")
    with pytest.raises(InputError, match="a view or a virtual table"):
        maxtoll.read(tmp_path / "view.gpkg")


def test_a_matrix_that_unpacks_past_the_limit_is_refused(written, tmp_path):
    with h5py.File(tmp_path / "huge.omx", "w") as file:
        file.create_dataset("data/cars", (10**6, 10**6), "f8", chunks=(10, 10), compression="gzip")
    with pytest.raises(InputError, match="larger than the limit"):
        maxtoll.read(written / "text.csv", demand=tmp_path / "huge.omx")


def test_a_missing_extra_is_named(written, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pip install 'maxtoll\[gis\]'"):
        maxtoll.read(written / "package.gpkg")
