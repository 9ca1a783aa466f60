"""Equilibria, and tolls under congestion and limits: `python -m benchmarks.congestion [NAME...]`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import maxtoll
from benchmarks.cities import made_up_trips
from benchmarks.harness import measure_maxtoll, reference, report, run_chosen, timed
from maxtoll.options import Options
from maxtoll.pricing.markets import market_for
from maxtoll.runtime.threads import cores
from tests.support.commands import parse

TOLL_ARCS = {"SiouxFalls": "capacity>20000", "Anaheim": "speed=4842", "ChicagoSketch": "link_type=2"}
CLASSES = "0.5:0.25,1:0.5,2:0.25"


def _file(name):
    return reference("data", "tntp", f"{name}_net.tntp")


def _equilibrium(instance, gap, threads):
    """The best seconds of three from empty roads, with all the trips, and Beckmann's objective."""
    market = market_for(instance, Options(congestion=True, equilibrium_gap=gap), threads)
    runs = [timed(lambda: market.serving(market.everyone).untolled) for _ in range(3)]
    return min(seconds for seconds, _ in runs), runs[0][1].objective


def equilibrium():
    city = maxtoll.read(_file("ChicagoSketch"), toll_where=TOLL_ARCS["ChicagoSketch"])
    (one, _), (all_cores, _) = (_equilibrium(city, 1e-8, threads) for threads in (1, cores()))
    report(f"a gap of 1e-8: {one:.2f} s on one core, {all_cores:.2f} s on {cores()}", all_cores < one <= 2)
    _, beckmann = _equilibrium(city, 1e-11, cores())
    report(f"Beckmann's objective: {beckmann:,.4f}", abs(beckmann / 16_748_438.600 - 1) < 1e-9)


def aequilibrae():
    if not (python := os.environ.get("AEQUILIBRAE_PYTHON")):
        sys.exit(
            "install aequilibrae in an environment of its own, and point AEQUILIBRAE_PYTHON at its python"
        )
    city = maxtoll.read(_file("ChicagoSketch"), toll_where=TOLL_ARCS["ChicagoSketch"])
    rows = np.array(
        [(*arc[:3], arc.capacity, arc.bpr_alpha, arc.bpr_beta) for arc in city.network.arcs()], float
    ).T
    columns = dict(zip(("time", "capacity", "alpha", "beta"), rows[2:], strict=True))
    trips = np.zeros([max(max(each[:2]) for each in city.commodities)] * 2)
    for origin, destination, demand in city.commodities:
        trips[origin - 1, destination - 1] = demand
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            file := Path(folder, "city.npz"),
            a_node=rows[0].astype(int),
            b_node=rows[1].astype(int),
            trips=trips,
            **columns,
        )
        script = Path(__file__).parent / "baselines" / "aequilibrae_bfw.py"
        done = subprocess.run([python, script, file, "1e-6"], capture_output=True, text=True, check=True)
    (theirs, their_objective), (ours, objective) = (
        map(float, done.stdout.split()[-2:]),
        _equilibrium(city, 1e-6, 1),
    )
    assert abs(objective / their_objective - 1) < 1e-5
    report(
        f"a gap of 1e-6: {ours:.2f} s, against {theirs:.0f} s: {theirs / ours:.0f} times as fast",
        theirs >= 40 * ours,
    )


def _priced(name, seconds, least=0, *, congestion=True, step=None, **reading):
    """Solve as a command, and route the travellers afresh under its price list, at a gap of 1e-9."""
    reading["toll_where"] = TOLL_ARCS[name]
    flags = [each for key, value in reading.items() for each in (f"--{key.replace('_', '-')}", value)]
    flags += ["--congestion"] * congestion + ["--toll-step", step] * bool(step)
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result.json")
        run = measure_maxtoll(
            "solve",
            _file(name),
            *flags,
            "--skip-captive",
            "--time-limit",
            seconds,
            "--format",
            "jsonl",
            output=output,
        )
        result = parse(output.read_text())
    tolls, revenue = {each["arc"]: each["toll"] for each in result["tolls"]}, result["revenue"]
    afresh = maxtoll.evaluate(
        maxtoll.read(_file(name), **reading),
        tolls,
        skip_captive=True,
        congestion=congestion,
        equilibrium_gap=1e-9,
    )
    error = abs(afresh.revenue / revenue - 1)
    report(
        f"{name} {' '.join(map(str, flags))}, {seconds} s: {revenue:,.0f}, at most "
        f"{result['upper_bound']:,.0f}, in {run.seconds:.1f} s and {run.megabytes:.0f} MB; afresh "
        f"{error:.4%} off, with {len(afresh.over_limit)} arcs over their limits",
        revenue >= least
        and error < 0.001
        and not afresh.over_limit
        and run.seconds < seconds + 15
        and run.megabytes < 1000,
    )
    return revenue


def tolls():
    for name, seconds, least in (
        ("SiouxFalls", 10, 1_674_000),
        ("Anaheim", 10, 29_900),
        ("ChicagoSketch", 30, 1_060_000),
        ("ChicagoSketch", 60, 1_069_000),
    ):
        _priced(name, seconds, least)


def classes():
    """The baseline is the best single rate on the arcs' costs."""
    single = _priced("ChicagoSketch", 60, step=0.05, value_of_time=CLASSES, toll_group="all", toll_per="cost")
    ratio = _priced("ChicagoSketch", 60, step=0.05, value_of_time=CLASSES) / single
    report(f"{ratio:.3f} times the single rate", ratio >= 1.15)


def limits():
    _priced("SiouxFalls", 60, 1_530_000, max_load="0.2")
    _priced("ChicagoSketch", 60, 1_010_000, max_load="0.7")
    _priced("ChicagoSketch", 60, 780_000, max_load="1", congestion=False)


def regional():
    """The whole of `evaluate` with no tolls, with its reading and its check."""
    with tempfile.TemporaryDirectory() as folder:
        trips, output = made_up_trips(Path(folder, "trips.csv"), 316), Path(folder, "output")
        run = measure_maxtoll(
            "evaluate",
            _file("ChicagoRegional"),
            "--demand",
            trips,
            "--congestion",
            "--format",
            "jsonl",
            output=output,
        )
        found = parse(output.read_text())
    report(
        f"{len(found['routes']):,} routes at a gap of {found['equilibrium']['gap']:.1e}: {run.seconds:.1f} "
        f"s and {run.megabytes:.0f} MB"
    )


if __name__ == "__main__":
    run_chosen([equilibrium, aequilibrae, tolls, classes, limits, regional])
