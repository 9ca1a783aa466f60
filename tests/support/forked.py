"""Commands in processes of their own, forked from one that has done their slow imports once."""

import atexit
import multiprocessing
import os
import signal
import subprocess
import sys

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["tests.support.preloaded"])


def _run(arguments, environment, folder, streams):
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    for number, path in enumerate(streams):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND if number else os.O_RDONLY), number)
    sys.stdin, sys.argv = open(0, closefd=False), ["maxtoll", *arguments]  # noqa: SIM115
    signal.signal(signal.SIGINT, signal.default_int_handler)
    from maxtoll_cli.__main__ import start

    try:
        start()
    finally:
        atexit._run_exitfuncs()


class Forked:
    """What the tests use of a Popen. `streams` are the files for its input, output and errors."""

    def __init__(self, arguments, environment, streams, folder=None):
        self.arguments = arguments
        plan = arguments, environment, folder or os.getcwd(), streams
        self._process = _context.Process(target=_run, args=plan)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.arguments, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)
