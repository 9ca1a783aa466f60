"""The `maxtoll` command, run as users run it."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import psutil

from tests.support.forked import Forked
from tests.support.servers import wait_until

ROOT = Path(__file__).parents[2]
REFERENCE = Path(os.environ.get("MAXTOLL_REFERENCE") or ROOT.parent / "shared").absolute()
EXAMPLES = ROOT / "examples"
MAXTOLL = [sys.executable, "-m", "maxtoll_cli"]


def clean_environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MAXTOLL_")}
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)  # With it, every command would compile the sources again.
    return inherited | {f"MAXTOLL_{name.upper()}": str(value) for name, value in settings.items() if value}


def parse(text):
    return json.loads(text, parse_float=Decimal)


class Installation:
    """Commands that share settings. Leaving the block kills whatever they started that still runs.

    If they start `afresh`, each has a new interpreter, as it has for users. Most tests fork instead.
    """

    afresh, command = True, MAXTOLL

    def __init__(self, home, **settings):
        self.home = Path(home)
        self.home.mkdir(parents=True, exist_ok=True)
        self.environment = clean_environment(home=home, **settings)
        self.started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            kill_tree(process)

    def __call__(self, *arguments, status=0, input=None, timeout=240, cwd=None, preexec_fn=None):
        with tempfile.TemporaryDirectory() as folder:
            streams = [Path(folder, name) for name in ("input", "output", "errors")]
            for stream, text in zip(streams, (input or "", "", ""), strict=True):
                stream.write_text(text)
            if preexec_fn or (input and self.afresh):  # With pipes, which no limit on files cuts short.
                done = subprocess.run(
                    [*self.command, *map(str, arguments)], env=self.environment, input=input or "", cwd=cwd,
                    capture_output=True, text=True, timeout=timeout, preexec_fn=preexec_fn,
                )  # fmt: skip
            else:
                code = self._launch(arguments, self.environment, streams, cwd).wait(timeout)
                done = subprocess.CompletedProcess(
                    arguments, code, *(each.read_text() for each in streams[1:])
                )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    def _launch(self, arguments, environment, streams, cwd=None):
        """A fork saves a second of imports. Variables that act on those imports need a new interpreter."""
        arguments = list(map(str, arguments))
        changed = dict(environment.items() - os.environ.items())
        if self.afresh or any(name.startswith(("PYTHON", "NUMBA")) for name in changed):
            # A script that starts the tests in the background has them ignore SIGINT.
            with open(streams[0]) as input, open(streams[1], "a") as output, open(streams[2], "a") as errors:
                process = subprocess.Popen(
                    [*self.command, *arguments], env=environment, cwd=cwd,
                    stdin=input, stdout=output, stderr=errors,
                    preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                )  # fmt: skip
        else:
            process = Forked(arguments, environment, streams, cwd)
        self.started.append(process)
        return process

    def json(self, *arguments, **options):
        return parse(self(*arguments, "--format", "json", **options).stdout)

    def start(self, *arguments, **settings):
        """Its output goes to the file `log` of the process that is returned."""
        log = self.home / f"process-{len(self.started)}.log"
        environment = self.environment | {f"MAXTOLL_{name.upper()}": str(v) for name, v in settings.items()}
        log.write_text("")
        process = self._launch(arguments, environment, [os.devnull, log, log])
        process.log = log
        return process

    def serve(self, command="up", *arguments, **settings):
        """Start a server on a free port, and return it with its `url`."""
        process = self.start(command, "--port", 0, *arguments, **settings)

        def address():
            assert process.poll() is None, process.log.read_text()
            return process.log.read_text().partition("is at ")[2].partition("\n")[0]

        process.url = wait_until(address, 180, "the server")
        return process


def tree_of(process):
    """A process that was started here, and all its descendants."""
    if process.poll() is None:
        with suppress(psutil.Error):
            root = psutil.Process(process.pid)
            return [root, *root.children(recursive=True)]
    return []


def pool_children(worker):
    """The processes that run tasks: the children of a worker's Celery workers."""
    found = []
    for process in tree_of(worker)[1:]:
        with suppress(psutil.Error):
            if process.ppid() != worker.pid and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def celery_workers(worker):
    """The parents of the pool children. They are taken from the tree, as an orphan's parent is not ours."""
    parents = set()
    for child in pool_children(worker):
        with suppress(psutil.Error):
            parents.add(child.ppid())
    return [process for process in tree_of(worker) if process.pid in parents]


def signal_all(processes, number):
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


def kill_tree(process):
    signal_all(tree_of(process), 9)
    process.wait()


def are_gone(processes):
    for process in processes:
        with suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True
