"""What the rules cost, with a core for each job: `python -m benchmarks.rules [NAME...]`."""

import statistics
import tempfile
from decimal import ROUND_FLOOR, Decimal
from operator import truediv
from pathlib import Path

import maxtoll
from benchmarks import records
from benchmarks.harness import measure_maxtoll, published, quickest, reference, report, run_chosen
from maxtoll.runtime.threads import cores
from tests.support.commands import Installation, parse

STEP = Decimal("0.05")


def _solved(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result.json")
        run = measure_maxtoll("solve", *arguments, "--skip-captive", "--format", "jsonl", output=output)
        return parse(output.read_text()), run


def _run(names, *options):
    files = map(records.file_of, names)
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as cli:
        cli("run", *files, *options, "--threads", 1, "--concurrency", cores(), timeout=None)
        return [parse(line) for line in cli("results", 1, "--format", "jsonl").stdout.splitlines()]


def proofs():
    """The baseline is the same 30 instances with no rule."""
    counts = []
    for rule in ([], ["--value-of-time", 2], ["--min-toll", 1]):
        seconds = [sum(job["timings"].values()) for job in _run(quickest(30), *rule) if job["proof"]]
        counts.append(len(seconds))
        holds = counts[-1] >= (24 if "--min-toll" in rule else counts[0] - 1)
        text = f"{len(seconds)} proved; mean {statistics.mean(seconds):.1f} s, slowest {max(seconds):.1f} s"
        report(f"{' '.join(map(str, rule)) or 'no rule'}: {text}", holds)


def fine_step():
    """Every fifth published instance, beside the same search with no step."""
    names, search = sorted(table := published())[::5], ["--method", "search", "--time-limit", 10]
    free, stepped = (
        [float(job["revenue"]) for job in _run(names, *search, *step)] for step in ([], ["--toll-step", 0.01])
    )
    of_published = [each / float(table[name]["best_revenue"]) for each, name in zip(free, names, strict=True)]
    report(f"no step: {statistics.mean(of_published):.3%} of published, least {min(of_published):.2%}")
    kept = list(map(truediv, stepped, free))
    report(
        f"a step of 0.01 keeps {statistics.mean(kept):.3%}, least {min(kept):.2%}",
        statistics.mean(kept) >= 0.9985,
    )


def lima():
    city = [reference() / "data/gmns/Lima", "--toll-where", "facility_type=freeway", "--length-unit", "foot"]
    money = ["--value-of-time", "0.15:0.3,0.3:0.5,0.6:0.2", "--toll-step", STEP, "--ties", "against"]
    for seconds, least in ((3, 540), (10, 895)):
        result, run = _solved(
            *city, "--zones-where", "node_id<1000", *money, "--threads", 1, "--time-limit", seconds
        )
        report(f"limit {seconds} s: {result['revenue']}, in {run.seconds:.1f} s", result["revenue"] >= least)


def anaheim():
    """The baseline is the same time spent with no step, and its tolls rounded down."""
    city = maxtoll.read(reference() / "data/tntp/Anaheim_net.tntp", toll_where="speed=4842")
    result = maxtoll.solve(city, skip_captive=True, toll_step=STEP, ties="against", time_limit=30)
    free = maxtoll.solve(city, skip_captive=True, time_limit=30)
    rounded = {
        arc: (toll / STEP).to_integral_value(ROUND_FLOOR) * STEP for arc, toll in free.prices().items()
    }
    baseline, against, in_favour = (
        maxtoll.evaluate(city, tolls, skip_captive=True, ties=ties).revenue
        for tolls, ties in ((rounded, "against"), (result.prices(), "against"), (result.prices(), "for"))
    )
    report(
        f"{result.revenue:,.0f}, {result.revenue / baseline:.3f} times the {baseline:,.0f} of rounding down; "
        f"its price list earns {against:,.0f} with ties against and {in_favour:,.0f} with ties for",
        in_favour >= against == result.revenue >= 29_500,
    )


def chicago_sketch():
    city = [reference() / "data/tntp/ChicagoSketch_net.tntp", "--toll-where", "link_type=2"]
    one_rate = ["--toll-group", "all", "--toll-per", "length"]
    classes = ["--value-of-time", "0.5:0.25,1:0.5,2:0.25", "--toll-step", STEP]
    for name, options in (
        ("one rate a mile", one_rate),
        ("that with classes and a step", one_rate + classes),
    ):
        single, run = _solved(*city, *options)
        report(
            f"{name}: {single['revenue']:,.0f}, {single['outcome']} in {run.seconds:.1f} s",
            bool(single["proof"]),
        )
    result, run = _solved(*city, *classes)
    report(
        f"a toll for each link: {result['revenue']:,.0f}, "
        f"{result['revenue'] / single['revenue']:.2f} times that, "
        f"in {run.seconds:.1f} s and {run.megabytes:.0f} MB",
        result["revenue"] >= 810_000,
    )


if __name__ == "__main__":
    run_chosen([proofs, fine_step, lima, anaheim, chicago_sketch])
