"""How soon a new install answers: `python -m benchmarks.first_answer [NAME...]`."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.harness import earlier_release, measure, reference, report, run_chosen
from tests.support.commands import EXAMPLES, MAXTOLL, clean_environment, parse


def _afresh(command, *, cold):
    """The measure and the output of a command with a new home folder and, if `cold`, an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        environment = clean_environment(home=folder) | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        run = measure(command, environment, Path(folder, "output"))
        return run, Path(folder, "output").read_text()


def empty_cache():
    for arguments, most in ((["solve", EXAMPLES / "ring-road.csv"], 4), (["run", EXAMPLES], 10)):
        cold, warm = (_afresh([*MAXTOLL, *arguments], cold=each)[0].seconds for each in (True, False))
        report(f"{arguments[0]}: {cold:.1f} s, {cold / warm:.2f} times that with a full cache", cold <= most)


def city():
    network = reference("data", "tntp", "ChicagoSketch_net.tntp")
    options = ["--toll-where", "link_type=2", "--skip-captive", "--time-limit", 15, "--format", "jsonl"]
    run, output = _afresh([*MAXTOLL, "solve", network, *options], cold=True)
    revenue = parse(output)["revenue"]
    report(f"{revenue:,.0f} in {run.seconds:.1f} s", revenue >= 995_000 and run.seconds <= 60)


def compile_all():
    run, output = _afresh([*MAXTOLL, "compile"], cold=True)
    report(f"{output.strip()} That took {run.seconds:.1f} s", run.seconds < 55)


def one_job():
    """With a full cache, at the median of five."""
    programs, seconds = (MAXTOLL, earlier_release()), ([], [])
    for _ in range(6):  # The first round fills the earlier release's cache.
        for program, found in zip(programs, seconds, strict=True):
            found.append(_afresh([*program, "run", EXAMPLES / "bridge.json"], cold=False)[0].seconds)
    ours, earlier = (statistics.median(found[1:]) for found in seconds)
    report(f"{ours:.2f} s, {ours / earlier:.2f} times the earlier {earlier:.2f} s", ours <= earlier * 2 / 3)


if __name__ == "__main__":
    run_chosen([empty_cache, city, compile_all, one_job])
