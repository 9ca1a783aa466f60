"""Tolls for a whole trip table, beside the best single rate: `python -m benchmarks.cities [NAME...]`."""

import tempfile
from functools import partial
from pathlib import Path

import httpx
import numpy as np

import maxtoll
from benchmarks.harness import measure_maxtoll, reference, report, run_chosen, timed, with_peak_memory
from maxtoll.options import Options
from maxtoll.pricing.market import Market
from maxtoll.pricing.rounding import made_exact
from maxtoll.runtime.threads import cores
from maxtoll.search.fixed_view import FixedView
from tests.support.commands import Installation, parse


def best_single_rate(instance):
    """The best of 300 flat tolls and rates on cost, 4% apart, priced exactly."""
    view = FixedView(market := Market(instance, Options(), cores()))
    costs = market.graph.cost[view.arcs].astype(float)
    shapes = [np.ones(len(costs)), *([costs / costs.mean()] if costs.any() else [])]
    rates = np.geomspace(0.01, 3.5, 150) * view.mean_saving
    candidates = np.array([shape * rate for shape in shapes for rate in rates])
    return made_exact(market, view.exact_rates(candidates[view.estimates(candidates).argmax()]), 0.0).revenue


def made_up_trips(path, zones):
    """Between each two of so many of ChicagoRegional's zones, from one to nine travellers."""
    chosen = [1 + 1790 * at // zones for at in range(zones)]
    rows = (f"{o},{d},{1 + (31 * o + 17 * d) % 9}\n" for o in chosen for d in chosen if o != d)
    path.write_text("origin,destination,demand\n" + "".join(rows))
    return path


def _solved(folder, arguments, limit, single, least):
    output = Path(folder, "result.csv")
    run = measure_maxtoll("solve", *arguments, "--time-limit", limit, "--format", "csv", output=output)
    job = dict(zip(*(line.split(",") for line in output.read_text().splitlines()), strict=True))
    revenue = parse(job["revenue"])
    report(
        f"solve, limit {limit} s: {revenue:,.0f}, {revenue / single:.2f} times the single rate; timings "
        f"{float(job['seconds']):.1f} s, {run.seconds:.1f} s in all, {run.megabytes:.0f} MB",
        revenue >= least,
    )


def _stored(folder, arguments, limit, single, least):
    """Through the job system, and then as a user would look at it."""
    with Installation(Path(folder, f"home-{limit}")) as cli:
        seconds, megabytes = with_peak_memory(
            partial(cli, "run", *arguments, "--time-limit", limit, timeout=900)
        )
        url = cli.serve("serve").url
        page, _ = timed(lambda: httpx.get(f"{url}/jobs/1", timeout=100).raise_for_status())
        job = parse(httpx.get(f"{url}/api/v1/jobs/1?brief=true").text)
        shown, _ = timed(cli, "show", 1)
        verified, outcome = timed(cli.json, "verify", timeout=900)
    assert (outcome["checked"], outcome["failures"]) == (1, [])
    report(
        f"run, limit {limit} s: {job['revenue']:,.0f}, {job['revenue'] / single:.2f} times the single rate; "
        f"timings {sum(job['timings'].values()):.1f} s, {seconds:.1f} s in all, no process above "
        f"{megabytes:.0f} MB; page {page:.1f} s, show {shown:.1f} s, verify {verified:.0f} s",
        job["revenue"] >= least,
    )


def _city(path, reading, *runs):
    single = best_single_rate(maxtoll.read(path, **reading))
    report(f"the best single rate earns {single:,.0f}")
    flags = [text for name, value in reading.items() for text in (f"--{name.replace('_', '-')}", value)]
    with tempfile.TemporaryDirectory() as folder:
        for how, limit, least in runs:
            how(folder, [path, *flags, "--skip-captive"], limit, single, least)


def chicago_sketch():
    runs = [(how, *each) for each in ((15, 970_000), (60, 990_000)) for how in (_solved, _stored)]
    _city(reference("data", "tntp", "ChicagoSketch_net.tntp"), {"toll_where": "link_type=2"}, *runs)


def _regional(zones, *runs):
    with tempfile.TemporaryDirectory() as folder:
        trips = made_up_trips(Path(folder, "trips.csv"), zones)
        _city(reference("data", "tntp", "ChicagoRegional_net.tntp"), {"demand": trips}, *runs)


def chicago_regional():
    _regional(316, (_solved, 20, 1_080_000), (_stored, 20, 1_080_000))


def million_pairs():
    _regional(1000, (_stored, 120, 10_900_000))


def short_limit():
    """A grid of 100 x 100 nodes with 1,000 commodities, under a limit of one second."""
    with tempfile.TemporaryDirectory() as folder:
        file, output = Path(folder, "grid.json"), Path(folder, "result")
        maxtoll.write(maxtoll.generators.grid(100, 100, commodities=1000), file)
        run = measure_maxtoll("solve", file, "--time-limit", 1, "--format", "jsonl", output=output)
        job = parse(output.read_text())
    report(
        f"{job['revenue']:,.0f}; timings {sum(job['timings'].values()):.2f} s, {run.seconds:.2f} s in all",
        run.seconds <= 2,
    )


if __name__ == "__main__":
    run_chosen([chicago_sketch, chicago_regional, million_pairs, short_limit])
