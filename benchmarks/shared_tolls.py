"""Shared tolls beside the published results: `python -m benchmarks.shared_tolls [NAME...]`.

Each is one `maxtoll run --vary` with a core for each job, and one `maxtoll compare`.
"""

import statistics
import tempfile
from collections import defaultdict
from pathlib import Path

import maxtoll
from benchmarks import records
from benchmarks.harness import measure_maxtoll, published, quickest, reference, report, run_chosen
from maxtoll.runtime.threads import cores
from tests.support.commands import Installation, parse
from tests.support.soundness import PROVING_BY


def _run(names, methods, seconds):
    """Each method's jobs by name, with their `share` of the published revenue. New records are kept."""
    table, best_known = published(), reference("data", "netpricing", "published.csv")
    limits = ["--time-limit", seconds, "--threads", 1, "--concurrency", cores()]
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as cli:
        cli("run", *map(records.file_of, names), "--vary", f"method={methods}", *limits, timeout=None)
        print(cli("compare", 1, "--by", "method", "--best-known", best_known).stdout)
        found = [parse(line) for line in cli("results", 1, "--format", "jsonl").stdout.splitlines()]
    jobs = defaultdict(dict)
    for job in found:
        job["share"] = float(job["revenue"]) / float(table[job["name"]]["best_revenue"])
        jobs[job["tags"]["method"]][job["name"]] = job
    wrong = [
        job["name"]
        for job in found
        if job["upper_bound"] < float(table[job["name"]]["best_revenue"]) * (1 - records.ROUNDING)
        or job["revenue"] > float(table[job["name"]]["best_bound"]) * (1 + records.ROUNDING)
    ]
    report(f"bounds or revenues that contradict the published ones: {wrong or 'none'}", not wrong)
    records.keep(found)
    return jobs


def _shares(jobs):
    """The mean share, the least with its instance, and how many are above the published revenue."""
    shares = {name: job["share"] for name, job in jobs.items()}
    least, above = min(shares, key=shares.get), sum(each > 1 + records.ROUNDING for each in shares.values())
    mean = statistics.mean(shares.values())
    return mean, shares[least], above, f"mean {mean:.3%}, least {shares[least]:.2%} ({least}), {above} above"


def search():
    jobs = _run(published(), "search", 10)["search"]
    for kind in "ghdv":
        report(f"class {kind}: {_shares({name: jobs[name] for name in jobs if name[0] == kind})[-1]}")
    mean, *_, text = _shares(jobs)
    report(f"all {len(jobs)}: {text}", mean >= 0.999)


def proofs():
    table, jobs = published(), _run(quickest(30), "exact", 60)["exact"]
    for name, job in jobs.items():
        ending = "proved" if job["proof"] else f"gap {job['upper_bound'] / job['revenue'] - 1:.2%}"
        seconds = sum(job["timings"].values())
        report(
            f"{name}: {job['share']:.3%}, {ending} in {seconds:.1f} s; CPLEX {table[name]['cplex_seconds']} s"
        )
    proved = sum(bool(job["proof"]) for job in jobs.values())
    report(f"{proved} of {len(jobs)} proved", proved >= 20)


def open_instances():
    """All get the search, and every second one the exact method too."""
    names = [name for name, row in published().items() if row["proved"] == "0"]
    jobs = _run(names[::2], "search,exact", 60)
    jobs["search"] |= _run(names[1::2], "search", 60)["search"]
    print(", ".join(f"{name} {job['share']:.2%}" for name, job in sorted(jobs["search"].items())))
    mean, least, above, text = _shares(jobs["search"])
    report(f"search on {len(jobs['search'])}: {text}", mean >= 1.001 and least >= 0.995 and above >= 15)
    ratio = statistics.mean(
        job["share"] / jobs["search"][name]["share"] for name, job in jobs["exact"].items()
    )
    report(f"exact: {_shares(jobs['exact'])[-1]}; {ratio:.3%} of the search", ratio >= 0.999)
    gaps = [job["upper_bound"] / job["revenue"] - 1 for job in jobs["exact"].values()]
    report(f"its gaps: least {min(gaps):.1%}, median {statistics.median(gaps):.1%}, widest {max(gaps):.1%}")


def provers():
    """Branch and cut beside HiGHS, each after the same search."""
    ratios = []
    for name in quickest(5):
        seconds = []
        for proof in ("branch and cut", "path MILP"):
            result = PROVING_BY[proof](maxtoll.read(records.file_of(name)), iterations=2000, threads=1)
            seconds.append(result.timings.total)
            report(f"{name}: {proof}, {result.outcome} in {seconds[-1]:.1f} s")
        ratios.append(seconds[1] / seconds[0])
    mean = statistics.geometric_mean(ratios)
    report(f"branch and cut is {mean:.1f} times as fast, and {min(ratios):.1f} at least")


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
    run_chosen([proofs, open_instances, search, provers, anaheim])
