"""Shared tolls beside the published results: `python -m benchmarks.shared_tolls [NAME...]`.

Each instance gets one core, and as many run at once as there are cores.
"""

import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import maxtoll
from benchmarks.baselines import textbook_milp
from benchmarks.harness import measure_maxtoll, published, reference, report, run_chosen
from maxtoll.runtime.threads import cores
from tests.support.commands import parse

# The published table has six significant digits.
ROUNDING = 1e-4


def _instance(name):
    return maxtoll.read(reference("data", "netpricing", f"{name}.json"))


def _ours(method, seconds, name):
    result = maxtoll.solve(_instance(name), method, time_limit=seconds, threads=1)
    return float(result.revenue), float(result.upper_bound), result.proof, result.timings.total


def _textbook(name):
    return textbook_milp.solve(_instance(name), 1e-4, 120)


def _pool():
    return ProcessPoolExecutor(cores(), get_context("spawn"))


def _on_all(method, seconds):
    with _pool() as pool:
        return dict(zip(published(), pool.map(partial(_ours, method, seconds), published()), strict=True))


def _report_consistency(found):
    table = published()
    wrong = [
        name
        for name, (revenue, bound, *_) in found.items()
        if bound < float(table[name]["best_revenue"]) * (1 - ROUNDING)
        or revenue > float(table[name]["best_bound"]) * (1 + ROUNDING)
    ]
    report(
        f"bounds or revenues that contradict the published ones: {wrong or 'none'} of {len(found)}", not wrong
    )


def search():
    table = published()
    found = _on_all("search", 10)
    shares = {name: revenue / float(table[name]["best_revenue"]) for name, (revenue, *_) in found.items()}
    for kind in "ghdv":
        own = [share for name, share in shares.items() if name[0] == kind]
        report(f"class {kind}: mean {statistics.mean(own):.2%}, least {min(own):.2%}")
    mean, least = statistics.mean(shares.values()), min(shares.values())
    report(
        f"all {len(shares)}: mean {mean:.2%}, least {least:.2%} ({min(shares, key=shares.get)})",
        mean >= 0.985 and least >= 0.93,
    )
    better = [
        f"{name} {found[name][0]:,.0f} (+{share - 1:.2%})"
        for name, share in shares.items()
        if share > 1 + ROUNDING
    ]
    report(f"above the published revenue: {', '.join(better) or 'none'}")
    _report_consistency(found)


def proofs():
    table = {name: row for name, row in published().items() if float(row["cplex_seconds"]) < 20}
    with _pool() as pool:
        slow, quick = pool.map(_textbook, table), pool.map(partial(_ours, "exact", 120), table)
        baseline, found = dict(zip(table, slow, strict=True)), dict(zip(table, quick, strict=True))
    for name, row in table.items():
        (revenue, _, proof, seconds), theirs = found[name], baseline[name]
        ending = "proved" if theirs.proved else f"gap {theirs.bound / max(theirs.revenue, 1) - 1:.1%}"
        report(
            f"{name}: {revenue:,.1f} in {seconds:.1f} s; textbook {theirs.seconds:.0f} s, {ending}",
            proof is not None and abs(revenue / float(row["best_revenue"]) - 1) <= ROUNDING,
        )
    _report_consistency(found)


def bounds():
    """The exact method's bounds on every instance, after 6 seconds."""
    found = _on_all("exact", 6)
    gaps = [bound / revenue - 1 for revenue, bound, *_ in found.values()]
    longest = max(seconds for *_, seconds in found.values())
    report(f"median gap {statistics.median(gaps):.1%}, widest {max(gaps):.1%}; longest run {longest:.1f} s")
    _report_consistency(found)


def anaheim():
    with tempfile.TemporaryDirectory() as folder:
        network, output = reference("data", "tntp", "Anaheim_net.tntp"), Path(folder, "result")
        options = ["--toll-where", "speed=4842", "--skip-captive", "--format", "jsonl"]
        run = measure_maxtoll("solve", network, *options, output=output)
        job = parse(output.read_text())
    first, seconds = job["approximation"]["revenue"], sum(job["timings"].values())
    report(
        f"{len(job['routes'])} pairs: {job['revenue']:,.0f}, {job['revenue'] / first:.1f} times the paper's "
        f"extension ({first:,.0f}), bound {job['upper_bound']:,.0f}; solved in {seconds:.1f} s, "
        f"{run.seconds:.1f} s in all, {run.megabytes:.0f} MB",
        job["revenue"] > 2 * first and seconds <= 60.5 and run.megabytes < 2000,
    )


if __name__ == "__main__":
    run_chosen([search, proofs, bounds, anaheim])
