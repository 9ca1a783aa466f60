import csv
import io
import subprocess
import sys

import pytest

import maxtoll
from maxtoll import generators
from maxtoll.jobs.sweeps import Task
from maxtoll.options import Options
from maxtoll_cli import in_process
from tests.support.batches import as_lines
from tests.support.commands import EXAMPLES, MAXTOLL, Installation, parse
from tests.support.servers import wait_until

BRIDGE = (EXAMPLES / "bridge.json").read_text().replace("\n", "")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """A home folder in which a sweep has been run from standard input."""
    with Installation(tmp_path_factory.mktemp("solved")) as cli:
        sweep = cli("generate", "tight", "--k", "2..8..2,16", "--shortcut").stdout
        cli.summary = cli("run", EXAMPLES / "worked-example.json", "-", "--name", "[red]\x1b[2J", input=sweep)
        yield cli


def test_run_prints_a_summary_with_names_as_plain_text(solved):
    assert "Batch 1 ([red]\\x1b[2J): 6 done" in solved.summary.stdout
    assert (
        "missed the optimum on 4. APP/OPT over those proved: mean 0.6897, worst 0.4000"
        in solved.summary.stdout
    )


def test_results_filter_sort_and_group(solved):
    rows = csv.DictReader(
        io.StringIO(
            solved("results", 1, "--missed", "--sort", "ratio", "--limit", 2, "--format", "csv").stdout
        )
    )
    assert [(row["name"], row["approximation"], row["revenue"]) for row in rows] == [
        ("z16-shortcut", "2", "5"),
        ("z8-shortcut", "2", "4"),
    ]
    lines = solved("results", "--group-by", "k").stdout.splitlines()
    assert [line.split()[0] for line in lines[:6]] == ["k", "2", "4", "6", "8", "16"]


def test_the_trace_reads_like_the_paper(solved):
    text = solved("trace", 1).stdout
    assert "#0 P0: V = 4, B = 10" in text
    assert "cover  v(0,4), U = 3: s -> v7" in text
    assert text.index("#1 P1 of #0: V = 7") < text.index("#2 P2 of #0: V = 9") < text.index("the best")
    assert "c0n0 -> c0n2" in solved("trace", 1, "--format", "dot").stdout


def test_a_stored_result_can_be_evaluated_exported_and_drawn(solved, tmp_path):
    (tmp_path / "tolls.json").write_text(solved("show", 1, "--format", "json").stdout)
    solved("export", 1, "-o", tmp_path / "instance.json")
    assert (
        solved.json("evaluate", tmp_path / "instance.json", "--tolls", tmp_path / "tolls.json")["revenue"]
        == 9
    )
    assert "t2 = 8" in solved("draw", 1, "--picture", "arches", "--node", 2).stdout


def test_evaluate_takes_a_table_of_todays_prices(cli, tmp_path):
    (tmp_path / "today.csv").write_text("From;To;Toll\ns;t;2,5\n")
    assert (
        "these tolls earn 25."
        in cli("evaluate", EXAMPLES / "bridge.json", "--tolls", tmp_path / "today.csv").stdout
    )


def test_a_bad_instance_stops_the_submission_unless_it_is_skipped(cli):
    text = "\n".join([BRIDGE, BRIDGE.replace("4.5", "-4"), BRIDGE])
    refusal = cli("run", "-", input=text, status=2)
    assert refusal.stderr == "error: stdin, line 2, arc 1: cost is -4; it must be 0 or more\n"
    assert cli.json("results") == []
    accepted = cli("submit", "-", "--skip-invalid", input=text)
    assert (accepted.stdout, "Left out: stdin, line 2" in accepted.stderr) == ("1\n", True)
    assert [job["state"] for job in cli.json("results")] == ["queued", "queued"]
    assert cli("cancel", "--job", 2).stdout == "Cancelled 1 job.\n"
    assert cli.json("run")[0]["counts"] == {"queued": 0, "running": 0, "done": 1, "failed": 0, "cancelled": 1}
    assert cli.json("run") == []
    assert cli("delete", 1).stdout == "Deleted 2 jobs.\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "nowhere.json"], "nowhere.json: cannot be read"),
        (["solve", EXAMPLES / "bridge.json", "--time-limit", "nan"], "--time-limit"),
        (["show", 99], "there is no job 99"),
        (["cancel"], "give either"),
        (["generate", "tight", "--k", "9..1"], "--k"),
        (["worker", "--queues", "fast"], "--queues"),
    ],
    ids=lambda value: str(value[0]) if isinstance(value, list) else "",
)
def test_bad_usage_exits_with_2_and_says_why(solved, arguments, cause):
    done = solved(*arguments, status=2)
    assert (done.stdout, cause in done.stderr) == ("", True)


def test_solve_needs_no_database_and_reads_a_formula_back(cli, tmp_path):
    (tmp_path / "f.cnf").write_text("c two clauses\np cnf 2 2\n1 2 0\n-1 0\n")
    instance = cli("generate", "sat", "--cnf", tmp_path / "f.cnf").stdout
    assert "The formula is satisfied by: -1 2" in cli("solve", "-", input=instance).stdout
    assert list(cli.home.iterdir()) == []


def test_solving_by_destination_still_prints_in_the_order_of_the_input(monkeypatch):
    monkeypatch.setattr(in_process, "LIMIT_BYTES", 0)
    monkeypatch.setattr(in_process, "WINDOW_JOBS", 7)
    instances = list(generators.grid(4, 4, commodities=20).per_commodity())
    jobs = list(in_process.solve_all([Task(each, Options(), {}) for each in instances], lambda *_: None, {}))
    expected = [(number, each.name, maxtoll.solve(each).revenue) for number, each in enumerate(instances, 1)]
    assert [(job.job, job.name, job.revenue) for job in jobs] == expected


@pytest.mark.parametrize("arguments", [["--help"], ["status"]], ids=str)
def test_help_and_status_load_no_solver(solved, arguments):
    command = [sys.executable, "-X", "importtime", *MAXTOLL[1:], *arguments]
    imported = subprocess.run(
        command, env=solved.environment, capture_output=True, text=True, check=True
    ).stderr
    assert (" typer" in imported, "numba" in imported, "highspy" in imported) == (True, False, False)


def test_status_can_be_watched(solved):
    watcher = solved.start("status", "--watch", "--format", "jsonl")
    lines = wait_until(lambda: (found := watcher.log.read_text().splitlines())[2:] and found)
    watcher.send_signal(2)
    assert (watcher.wait(30), parse(lines[1])["counts"]["done"]) == (0, 6)


def test_a_reader_that_stops_early_causes_no_complaint(cli):
    command = [*MAXTOLL, "generate", "recursive", "--count", "100000"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=cli.environment
    ) as process:
        assert process.stdout.readline() == as_lines([generators.recursive(10)])
        process.stdout.close()
        assert process.stderr.read() == b""


def test_likely_slips_in_a_table_are_mentioned_beside_the_tolls(cli):
    table = "from,to,cost,toll,Two way\nBridge,City,1,yes,\nBridge,City,5,no,\nbridge,City,2,no,\n"
    done = cli(
        "solve",
        "-",
        "--origin",
        "Bridge",
        "--destination",
        "City",
        "--part",
        "tolls",
        "--format",
        "csv",
        input=table,
    )
    assert done.stdout.splitlines()[1] == "1,stdin,0,Bridge,City,4,1,4"
    assert "not read: 'Two way'" in done.stderr
    assert "'Bridge' and 'bridge' were read as two different nodes" in done.stderr
