"""The solver beside NetworkX, the textbook MILP and itself: `python -m benchmarks.speed [NAME...]`."""

import copy
import json
import math
import pickle
import random
import statistics
import sys
import tempfile
from pathlib import Path

import maxtoll
from benchmarks.baselines import textbook_milp
from benchmarks.baselines.networkx_paper import Roads
from benchmarks.harness import measure, measure_maxtoll, reference, report, run_chosen, timed
from maxtoll import generators
from maxtoll.formats.writing import encode
from tests.support.commands import Installation, clean_environment, parse

# The baseline takes the same time for each pair, so it runs on the first of them only.
BASELINE_PAIRS = 500
BASELINE_SECONDS = 10


def _regional(count):
    path = reference("data", "tntp", "ChicagoRegional_net.tntp")
    network = maxtoll.read(path, origin=1, destination=2).network
    zones, draw = [network.nodes[zone] for zone in network.zones], random.Random(1)
    pairs = {}
    while len(pairs) < count:
        pairs[tuple(draw.sample(zones, 2))] = None
    return path, network, list(pairs)


def approximation():
    """Both sides take the same pairs in the same random order, from cold caches."""
    _, network, pairs = _regional(BASELINE_PAIRS)
    roads = Roads(network)
    ours, results = timed(
        lambda: [maxtoll.solve(maxtoll.Instance(network, [pair]), "approx") for pair in pairs]
    )
    theirs, revenues = timed(lambda: [roads.approximate(*pair) for pair in pairs])
    for pair, result, revenue in zip(pairs, results, revenues, strict=True):
        if revenue is not None and network.amount(revenue) != result.revenue:
            # Equally short starting paths may earn differently, so compare from the same one.
            start = [pair[0], *(roads.arrival(network.ends(arc)[1]) for arc in result.trace[0].path)]
            revenue = roads.approximate(*pair, start)
        assert result.revenue == (None if revenue is None else network.amount(revenue)), pair
    report(
        f"{len(pairs):,} ChicagoRegional pairs: {1000 * ours / len(pairs):.2f} ms each with the check, "
        f"NetworkX {1000 * theirs / len(pairs):.1f} ms; {theirs / ours:.0f} times faster",
        theirs / ours >= 30,
    )


def whole_process():
    path, network, pairs = _regional(20_000)
    with tempfile.TemporaryDirectory() as folder:
        demand, output = Path(folder, "pairs.csv"), Path(folder, "results.jsonl")
        demand.write_text("origin,destination,demand\n" + "".join(f"{o},{d},1\n" for o, d in pairs))
        options = ["--demand", demand, "--per-commodity", "--method", "approx", "--format", "jsonl"]
        ours = measure_maxtoll("solve", path, *options, output=output)
        found = [parse(line)["lp_bound"] for line in output.read_text().splitlines()]
    roads = Roads(network)
    seconds, bounds = timed(lambda: [roads.lp_bound(*pair) for pair in pairs[:BASELINE_PAIRS]])
    assert len(found) == len(pairs)
    assert found[:BASELINE_PAIRS] == [None if bound is None else network.amount(bound) for bound in bounds]
    theirs = seconds * len(pairs) / BASELINE_PAIRS
    report(
        f"{len(pairs):,} pairs: {ours.seconds:.1f} s and {ours.megabytes:.0f} MB; two NetworkX searches "
        f"{1000 * seconds / BASELINE_PAIRS:.1f} ms a pair; {theirs / ours.seconds:.0f} times faster",
        theirs / ours.seconds >= 15,
    )


def exact():
    cases = list(maxtoll.read_all(reference("cases", "instances.jsonl")))
    sketch = maxtoll.read(reference("data", "tntp", "ChicagoSketch_net.tntp"), toll_where="link_type=2")
    pairs = random.Random(1).sample(list(sketch.per_commodity()), 3000)
    families = {
        "medium cases": [case for case in cases if case.name.startswith("medium")],
        "open ChicagoSketch pairs": [p for p in pairs if maxtoll.solve(p, "approx").outcome == "feasible"][
            :25
        ],
        "Z(k)": [generators.tight(k, shortcut=s) for k in (4, 8, 16, 32, 64, 128) for s in (False, True)],
        "SAT": [case for case in cases if "sat-" in case.name]
        + [
            generators.random_sat(n, m, seed=1)
            for n, m in ((4, 30), (6, 26), (6, 45), (10, 43), (14, 60), (20, 85), (30, 60))
        ],
    }
    for name, instances in families.items():
        ratios, slowest, unfinished = [], 0.0, 0
        # A network keeps what was derived from it, so each instance gets a copy of its own.
        for instance in map(copy.deepcopy, instances):
            seconds, result = timed(maxtoll.solve, instance)
            baseline = textbook_milp.solve(instance, 0.0, max(BASELINE_SECONDS, seconds))
            slack = 1e-4 * float(result.lp_bound)
            assert baseline.revenue - slack <= result.revenue <= baseline.bound + slack, instance.name
            assert result.outcome == "optimal" or not baseline.proved, instance.name
            ratios.append(baseline.seconds / seconds)
            slowest, unfinished = max(slowest, seconds), unfinished + (not baseline.proved)
        mean = statistics.geometric_mean(ratios)
        report(
            f"{len(ratios)} {name}: {mean:,.0f} times faster in geometric mean, {min(ratios):,.1f} at the "
            f"least; our slowest {slowest:.3f} s; the baseline was cut off on {unfinished}",
            min(ratios) >= 0.5 and (mean >= 10 or name in ("Z(k)", "SAT")),
        )


_SOLVE_PICKLED = """
import json, pickle, sys, time, maxtoll
data, times = open(sys.argv[1], "rb").read(), []
for _ in range(4):
    instances, size, calls = pickle.loads(data), 0, 0
    started = time.perf_counter()
    for instance in instances:
        trace = maxtoll.solve(instance, "approx").trace
        calls += len(trace)
        size += sum(len(n.path) + sum(len(s.arcs) for s in n.cover) for n in trace)
    times.append(time.perf_counter() - started)
print(json.dumps([min(times), size, calls]))
"""


def _approximation_alone(instances):
    """Seconds at the best of four, arcs written in the traces, calls, and the process's peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_bytes(pickle.dumps(instances))
        peak = measure([sys.executable, "-c", _SOLVE_PICKLED, Path(folder, "in")], output=Path(folder, "out"))
        return *json.loads(Path(folder, "out").read_text()), peak.megabytes


def _across_a_grid(side):
    """Corner to corner both ways, and along both diagonals."""
    network, last = generators.grid(side, side, commodities=1).network, side * side - 1
    ends = [(0, last), (last, 0), (side - 1, last - side + 1), (last - side + 1, side - 1)]
    return [maxtoll.Instance(network, [pair]) for pair in ends]


def growth():
    """The work that an input requires is taken to be m log m for its network, and its trace's size."""
    for name, small, large in (
        ("Z(4096) against Z(512)", [generators.tight(512)], [generators.tight(4096)]),
        ("a grid of 1,000,000 arcs against 100,000", _across_a_grid(159), _across_a_grid(501)),
    ):
        (quick, short, first, _), (slow, long, calls, megabytes) = map(_approximation_alone, (small, large))
        few, many = len(small[0].network), len(large[0].network)
        network = many * math.log(many) / (few * math.log(few))
        report(
            f"{name}: {slow / len(large):.3f} s against {quick / len(small):.3f} s, "
            f"{slow / quick:.1f} times, for {calls:,} calls against {first:,}; "
            f"the trace grows {long / short:.1f} times and m log m {network:.1f}; {megabytes:.0f} MB",
            slow / quick <= max(long / short, network) and megabytes < 2000,
        )


def two_workers():
    """Timed from the start of `maxtoll run` to its end."""
    with tempfile.TemporaryDirectory() as folder:
        file, seconds, revenues = Path(folder, "jobs.jsonl"), {}, {}
        file.write_bytes(
            b"".join(encode(generators.grid(5, 8, commodities=12, seed=s), "json") for s in range(480))
        )
        for concurrency in (1, 2):
            with Installation(Path(folder, str(concurrency))) as maxtoll_at:
                run = measure_maxtoll(
                    "run", file, "--concurrency", concurrency, environment=maxtoll_at.environment
                )
                jobs = maxtoll_at.json("results")
            assert {job["outcome"] for job in jobs} == {"optimal"}
            seconds[concurrency], revenues[concurrency] = run.seconds, [float(job["revenue"]) for job in jobs]
    assert all(math.isclose(a, b, rel_tol=1e-4) for a, b in zip(*revenues.values(), strict=True))
    ratio = seconds[1] / seconds[2]
    report(
        f"{len(jobs)} exact jobs: {seconds[1]:.1f} s against {seconds[2]:.1f} s; {ratio:.2f} times faster",
        ratio >= 1.8,
    )


def start_up():
    """Beside a process that only imports Numba, SQLAlchemy and Celery."""
    with tempfile.TemporaryDirectory() as folder:
        environment, file = clean_environment(home=folder), Path(folder, "one.json")
        maxtoll.write(generators.worked_example(), file)
        bare = min(
            measure([sys.executable, "-c", "import numba, sqlalchemy, celery"]).seconds for _ in range(3)
        )
        for arguments in (["--help"], ["run", file], ["solve", file], ["status"]):
            seconds = min(measure_maxtoll(*arguments, environment=environment).seconds for _ in range(3))
            report(f"maxtoll {arguments[0]}: {seconds:.1f} s, {seconds / bare:.1f} times the imports")


if __name__ == "__main__":
    run_chosen([approximation, whole_process, exact, growth, two_workers, start_up])
