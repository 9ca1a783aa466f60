"""Reading a file ten times as large: `python -m benchmarks.reading`."""

import gzip
import math
import sys
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import openmatrix
import pandas
import shapely

from benchmarks.harness import measure, report, run_chosen

_READ = """
import sys, time, maxtoll, networkx, openpyxl
read, started = maxtoll.read, time.perf_counter()
try:
    trips = {"demand": sys.argv[2]} if sys.argv[2:] else {"origin": 0, "destination": 1}
    instance = read(sys.argv[1], **trips)
    arcs = len(instance.commodities if sys.argv[2:] else instance.network)
except maxtoll.InputError:
    arcs = 0
print(arcs, time.perf_counter() - started)
"""
_GRAPHML_KEYS = (
    '<key id="c" for="edge" attr.name="cost" attr.type="double"/>'
    '<key id="t" for="edge" attr.name="toll" attr.type="int"/>'
)
# For each format: the start, one arc, what separates two, the end, and the larger number of arcs.
FORMS = {
    "CSV": ("from,to,cost,toll\n", "{},{},{},{}", "\n", "\n", 1_000_000),
    "JSON": ('{"arcs": [', '{{"from": {}, "to": {}, "cost": {}, "toll": {}}}', ",\n", "]}", 1_000_000),
    "TNTP": ("<END OF METADATA>\n", "\t{}\t{}\t900\t1\t{}\t0.15\t4\t0\t{}\t1\t;", "\n", "\n", 1_000_000),
    "GraphML": (
        f'<graphml>{_GRAPHML_KEYS}<graph edgedefault="directed">',
        '<edge source="{}" target="{}"><data key="c">{}</data><data key="t">{}</data></edge>',
        "\n", "</graph></graphml>", 200_000,
    ),
}  # fmt: skip


def _read(path, *trips):
    run = measure([sys.executable, "-c", _READ, path, *trips], output=path.with_suffix(".out"))
    arcs, seconds = path.with_suffix(".out").read_text().split()
    return int(arcs), float(seconds), run.megabytes


def _text(start, row, separator, end):
    def write(path, count):
        arcs = (
            row.format(n // 4, n // 4 + 1 + n % 4, f"{n % 997}.25", int(n % 5 == 0)) for n in range(count)
        )
        path.write_text(start + separator.join(arcs) + end)
        return [path]

    return write


def _layer(ending):
    def write(path, count):
        n = np.arange(count)
        ends = {"from": n // 4, "to": n // 4 + 1 + n % 4}
        lines = shapely.linestrings(
            np.stack([ends["from"], n % 7, ends["to"], n % 5], 1).reshape(-1, 2, 2) / 1e4
        )
        frame = geopandas.GeoDataFrame(
            {**ends, "cost": n % 997 + 0.25, "toll": n % 5 // 4}, geometry=lines, crs=4326
        )
        path = path.with_name(f"layer{count}.{ending}")
        frame.to_parquet(path) if ending == "parquet" else frame.to_file(path)
        return [path]

    return write


def _gmns(path, count):
    folder = path.with_name(f"gmns{count}")
    folder.mkdir()
    rows = (
        f"{n},{n // 4},{n // 4 + 1 + n % 4},true,{n % 97 + 1}.5,60,{int(n % 5 == 0)}\n" for n in range(count)
    )
    (folder / "link.csv").write_text(
        "link_id,from_node_id,to_node_id,directed,length,free_speed,toll\n" + "".join(rows)
    )
    (folder / "node.csv").write_text(
        "node_id,x_coord,y_coord\n" + "".join(f"{n},{n},1\n" for n in range(count // 4))
    )
    return [folder / "link.csv"]


def _matrix(ending):
    def write(path, count):
        side = math.ceil(count**0.5) + 1
        cells = np.zeros((side, side))
        cells.flat[np.flatnonzero(1 - np.eye(side))[:count]] = 1.5
        path.write_text("from,to,cost,toll\n" + "".join(f"{n},{n + 1},1,1\n" for n in range(side + 1)))
        trips, zones = path.with_name(f"trips.{ending}"), range(1, side + 1)
        if ending == "csv":
            pandas.DataFrame(cells, zones, zones).to_csv(trips)
        else:
            with openmatrix.open_file(str(trips), "w") as file:
                file["all"] = cells
        return [path, trips]

    return write


def tenfold():
    """Memory is the process's peak, less that of one which reads four rows."""
    writers = {name: (_text(*form), most) for name, (*form, most) in FORMS.items()}
    writers |= {ending: (_layer(ending), 200_000) for ending in ("geojson", "gpkg", "shp", "parquet")}
    writers |= {
        "GMNS": (_gmns, 200_000),
        "CSV matrix": (_matrix("csv"), 500_000),
        "OMX": (_matrix("omx"), 500_000),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (write, most) in writers.items():
            counts = (4, most // 10, most)
            found = [_read(*write(Path(folder, "input"), count)) for count in counts]
            assert tuple(count for count, *_ in found) == counts
            (_, _, idle), (_, quick, little), (_, slow, much) = found
            time, memory = slow / quick, (much - idle) / (little - idle)
            report(
                f"{name}, {most:,} rows: {slow:.1f} s and {much:.0f} MB; {time:.1f} times the time and "
                f"{memory:.1f} times the memory of a tenth",
                max(time, memory) < 13,
            )


def refusals():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for name, data in {
            "4 GiB of blanks, gzipped": gzip.compress(b" " * 2**26) * 64,
            "300 MiB of rows": b"from,to,cost,toll\n" + b"1,2,3,no\n" * (300 * 2**20 // 9),
        }.items():
            path.write_bytes(data)
            arcs, seconds, megabytes = _read(path)
            report(f"{name}: refused in {seconds:.1f} s and {megabytes:.0f} MB", not arcs)


if __name__ == "__main__":
    run_chosen([tenfold, refusals])
