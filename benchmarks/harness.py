"""Timing, memory, and the reference data."""

import csv
import os
import subprocess
import sys
import time
from contextlib import suppress
from threading import Event, Thread
from typing import NamedTuple

import psutil

from tests.support.commands import MAXTOLL, REFERENCE


class Measured(NamedTuple):
    seconds: float
    megabytes: float


def reference(*parts):
    path = REFERENCE.joinpath(*parts)
    if not path.exists():
        sys.exit(f"{path} is missing; point MAXTOLL_REFERENCE at the reference data")
    return path


def earlier_release():
    """The command of the release that a benchmark is set beside."""
    if not (program := os.environ.get("MAXTOLL_BASELINE")):
        sys.exit("install an earlier release elsewhere, and point MAXTOLL_BASELINE at its `maxtoll` command")
    return [program]


def published():
    with reference("data", "netpricing", "published.csv").open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def quickest(count):
    """The instances that CPLEX proved soonest."""
    table = published()
    return sorted(table, key=lambda name: float(table[name]["cplex_seconds"]))[:count]


def timed(function, *arguments, **options):
    started = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - started, value


# A child's peak counts the memory of the process that forked it, so a small one does the forking.
_LAUNCHER = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[2:])
_, status, usage = os.wait4(child.pid, 0)
os.write(int(sys.argv[1]), str(usage.ru_maxrss).encode())
sys.exit(os.waitstatus_to_exitcode(status))
"""


def measure(command, environment=None, output=os.devnull):
    """The wall time of a command, and the peak memory of the largest process that it waited for."""
    reader, writer = os.pipe()
    launched = [sys.executable, "-S", "-c", _LAUNCHER, str(writer), *map(str, command)]
    with open(output, "wb") as file:
        seconds, done = timed(
            subprocess.run, launched, env=environment, stdout=file, stderr=subprocess.PIPE, pass_fds=[writer]
        )
    os.close(writer)
    with open(reader) as peak:
        assert done.returncode == 0, done.stderr.decode()
        return Measured(seconds, int(peak.read()) / (2**20 if sys.platform == "darwin" else 2**10))


def measure_maxtoll(*arguments, environment=None, output=os.devnull):
    return measure([*MAXTOLL, *arguments], environment, output)


def with_peak_memory(action):
    """Seconds, and the most memory that any one descendant of this process held meanwhile."""
    finished, peak = Event(), [0]

    def watch():
        while not finished.wait(0.5):
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    peak[0] = max(peak[0], process.memory_info().rss)

    Thread(target=watch, daemon=True).start()
    seconds, _ = timed(action)
    finished.set()
    return seconds, peak[0] / 2**20


def report(text, holds=None):
    """Print a figure and, if it has a target, whether that holds."""
    print(text + {None: "", True: "  [holds]", False: "  [MISSED]"}[holds], flush=True)


def write_small_instances(path, count, first_seed=0):
    """Distinct networks of four toll arcs and 23 arcs, on most of which the approximation recurses."""
    from maxtoll import generators
    from maxtoll.formats.writing import encode

    with open(path, "wb") as file:
        for seed in range(first_seed, first_seed + count):
            file.write(encode(generators.recursive(4, seed=seed), "json"))
    return path


def run_chosen(benchmarks):
    """Run the benchmarks that the command line names, or all of them."""
    from maxtoll.runtime.kernels.filling import fill, load_cached

    by_name = {each.__name__: each for each in benchmarks}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"{min(unknown)} is not one of {', '.join(by_name)}")
    fill(lambda *_: None)
    load_cached()
    for name in sys.argv[1:] or by_name:
        print(f"\n== {name}", flush=True)
        by_name[name]()
