"""The manual's examples, run in order in one folder, as a reader would.

A `console` block gives commands and their output, in which ... stands for anything. `sh` blocks are not run.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import maxtoll
from tests.support.batches import rows, submit
from tests.support.by_hand import work_off
from tests.support.commands import EXAMPLES, ROOT, Installation

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN_DOCSTRINGS = """
import doctest, sys, maxtoll, maxtoll_api
names = {name: getattr(module, name) for module in (maxtoll, maxtoll.generators, maxtoll_api) for name in module.__all__}
examples = doctest.DocTestParser().get_doctest(sys.argv[1], names, "reference", None, 0)
assert doctest.DocTestRunner().run(examples).attempted > 50
"""  # noqa: E501


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.system
def test_the_commands_and_the_python_examples_do_what_the_manual_says(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    with Installation(tmp_path / "home") as cli:
        environment = cli.environment | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        }

        def run(command, **options):
            done = subprocess.run(
                command, cwd=tmp_path, env=environment, capture_output=True, text=True, **options
            )
            assert done.returncode == 0, done.stderr
            return done.stdout

        steps = [
            step for page in PAGES for block in blocks(page, "console") for step in block.split("$ ")[1:]
        ]
        assert len(steps) > 5
        for step in steps:
            command, _, expected = step.partition("\n")
            output = run(command, shell=True)
            assert re.fullmatch(".*".join(map(re.escape, expected.split("..."))), output, re.DOTALL), output
        environment["MAXTOLL_SERVER"] = cli.serve("up", "--concurrency", 1).url
        for page in PAGES:
            if code := "\n".join(blocks(page, "python")):
                run([sys.executable, "-c", code])
        assert (
            run(
                [
                    sys.executable,
                    "-c",
                    RUN_DOCSTRINGS,
                    "\n".join(blocks(ROOT / "docs" / "reference.md", "pycon")),
                ]
            )
            == ""
        )


def test_every_query_returns_rows_on_both_databases(service):
    submit(service, maxtoll.read_all(EXAMPLES))
    work_off(service)
    queries = [query for page in PAGES for query in blocks(page, "sql")]
    assert len(queries) > 3
    for query in queries:
        assert rows(service, query), query


def test_links_lead_to_files_and_headings_that_exist():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or re.search(
                rf"^#+ {anchor.replace('-', ' ')}$", target.read_text(), re.M | re.I
            ), anchor


@pytest.mark.slow
def test_every_benchmark_imports():
    names = [f"benchmarks.{path.stem}" for path in (ROOT / "benchmarks").glob("*.py")]
    done = subprocess.run(
        [sys.executable, "-c", f"import {', '.join(names)}"], cwd=ROOT, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
