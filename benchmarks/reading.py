"""Reading a file ten times as large: `python -m benchmarks.reading`."""

import gzip
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import measure, report, run_chosen

_READ = """
import sys, time, maxtoll, networkx, openpyxl
read, started = maxtoll.read, time.perf_counter()
try:
    arcs = len(read(sys.argv[1], origin=0, destination=1).network)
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


def _read(path):
    run = measure([sys.executable, "-c", _READ, path], output=path.with_suffix(".out"))
    arcs, seconds = path.with_suffix(".out").read_text().split()
    return int(arcs), float(seconds), run.megabytes


def tenfold():
    """Memory is the process's peak, less that of one which reads four arcs."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for name, (start, row, separator, end, most) in FORMS.items():
            found = []
            for count in (4, most // 10, most):
                arcs = (
                    row.format(n // 4, n // 4 + 1 + n % 4, f"{n % 997}.25", int(n % 5 == 0))
                    for n in range(count)
                )
                path.write_text(start + separator.join(arcs) + end)
                found.append(_read(path))
                assert found[-1][0] == count
            (_, _, idle), (_, quick, little), (_, slow, much) = found
            time, memory = slow / quick, (much - idle) / (little - idle)
            report(
                f"{name}, {most:,} arcs: {slow:.1f} s and {much:.0f} MB; {time:.1f} times the time and "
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
