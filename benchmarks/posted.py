"""Tolls that can be posted, on real cities: `python -m benchmarks.posted`."""

import tempfile
from decimal import ROUND_FLOOR, Decimal
from pathlib import Path

import maxtoll
from benchmarks.harness import measure_maxtoll, reference, report, run_chosen
from tests.support.commands import parse

STEP = Decimal("0.05")


def _solved(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result.json")
        run = measure_maxtoll("solve", *arguments, "--skip-captive", "--format", "jsonl", output=output)
        return parse(output.read_text()), run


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
    run_chosen([anaheim, chicago_sketch])
