"""HiGHS beside the caller's own use of it, and HiGHS when it fails."""

import subprocess
import sys
from threading import Event

import highspy
import pytest

import maxtoll
from maxtoll import generators
from tests.support.commands import parse

SCRIPT = """
import sys, highspy, maxtoll

def own():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 2)
    solver.maximize(solver.addVariable(0, 3))
    assert solver.getObjectiveValue() == 3

def ours():
    assert maxtoll.solve(maxtoll.generators.grid(5, 8, commodities=12, seed=3)).proof == "milp"

for step in sys.argv[1:]:
    globals()[step]()
"""
DEAF = """
import sys, time, highspy
from maxtoll_cli.main import main
highspy.Highs.run = lambda solver: time.sleep(3000)
main()
"""


@pytest.mark.slow
@pytest.mark.parametrize("order", [("own", "ours", "own"), ("ours", "own", "ours")])
def test_it_works_beside_the_callers_own_highs(order):
    done = subprocess.run([sys.executable, "-c", SCRIPT, *order], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_solver_error_reaches_the_notes_and_the_search_goes_on(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda solver: highspy.HighsStatus.kError)
    result = maxtoll.solve(generators.grid(5, 8, commodities=12, seed=3), iterations=200, time_limit=1)
    assert "solver_failed" in [note.kind for note in result.note_details]
    assert result.revenue > result.approximation.revenue


@pytest.mark.slow
def test_solve_returns_though_highs_ignores_its_time_limit(monkeypatch):
    released = Event()
    monkeypatch.setattr(highspy.Highs, "run", lambda solver: released.wait())
    try:
        result = maxtoll.solve(generators.grid(5, 8, commodities=12, seed=3), time_limit=1)
    finally:
        released.set()
    assert any("HiGHS did not stop at the time limit" in note for note in result.notes)


@pytest.mark.slow
def test_the_command_exits_though_highs_never_does(tmp_path):
    maxtoll.write(generators.grid(5, 8, commodities=12, seed=3), tmp_path / "grid.json")
    command = [
        sys.executable,
        "-c",
        DEAF,
        "solve",
        tmp_path / "grid.json",
        "--time-limit",
        "0.2",
        "--format",
        "jsonl",
    ]
    assert parse(subprocess.check_output(command, timeout=100))["outcome"] == "feasible"
