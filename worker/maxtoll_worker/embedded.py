"""The embedded stack: a worker process with a broker of its own, for as long as a command needs it."""

import atexit
import json
import os
import re
import select
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from maxtoll.errors import RefusalError, ServiceError
from maxtoll_worker.settings import REFUSAL_FILE, Settings

_STOP_SECONDS = 20
_started_early: list[subprocess.Popen[bytes]] = []


def private_folder() -> Path:
    """A folder for the broker's socket that only this user can enter.

    A socket's path holds about 100 bytes and has to go into a URL, which not every TMPDIR allows.
    """
    parent = tempfile.gettempdir()
    fits = re.fullmatch(r"[\w/.-]{1,60}", parent, re.ASCII)
    return Path(tempfile.mkdtemp(prefix="maxtoll-", dir=parent if fits else "/tmp"))


def socket_url(folder: Path) -> str:
    return f"redis+socket://{folder}/broker.sock"


@dataclass
class Stack:
    process: subprocess.Popen[bytes]
    broker_url: str
    log: Path
    _news: bytes = b""

    def compiling(self) -> tuple[int, int] | None:
        """While the worker compiles a kernel, how many are in the cache, and of how many."""
        assert self.process.stdout
        if select.select([self.process.stdout], [], [], 0)[0]:
            self._news = os.read(self.process.stdout.fileno(), 2**16)
        latest = re.search(rb"(\d+) (\d+)\n\Z", self._news)
        return (int(latest[1]), int(latest[2])) if latest else None

    def wake(self) -> None:
        """Have the worker look for jobs now, and not at its next sweep."""
        _send(self.process, b"")

    def require_running(self) -> None:
        if self.process.poll() is not None:
            raise ServiceError(f"the embedded workers have stopped; their log is {self.log}")


def _start() -> subprocess.Popen[bytes]:
    """The worker holds the other end of a pipe, and stops when that closes, however this process ends.

    It has a session of its own, so that Ctrl-C reaches this process alone.
    """
    command = [sys.executable, "-P", "-m", "maxtoll_worker.running"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)


def _send(process: subprocess.Popen[bytes], line: bytes) -> None:
    assert process.stdin
    with suppress(BrokenPipeError):
        os.write(process.stdin.fileno(), line + b"\n")


def start_early() -> None:
    """Let the worker of the next stack import its libraries while the command parses its options."""
    _started_early.append(_start())

    @atexit.register
    def stop_if_unused() -> None:
        for process in _started_early:
            process.kill()
            process.communicate()


@contextmanager
def embedded_stack(settings: Settings, concurrency: int, *, preload: bool = True) -> Iterator[Stack]:
    """`preload` is the supervisor's."""
    log = settings.home / "worker.log"
    try:
        settings.home.mkdir(parents=True, exist_ok=True)
        if log.exists() and log.stat().st_size > 10 * 2**20:
            log.replace(log.with_suffix(".log.1"))
        log.touch()
        (settings.home / REFUSAL_FILE).unlink(missing_ok=True)  # It was an earlier worker's.
    except OSError as error:
        raise ServiceError(f"the home folder {settings.home} cannot be used: {error.strerror}") from None
    folder = private_folder()
    process = _started_early.pop() if _started_early else _start()
    orders = [str(folder), concurrency, str(log), preload, settings.database_url]
    _send(process, json.dumps(orders).encode())
    refusal = ""
    try:
        yield Stack(process, socket_url(folder), log)
    except RefusalError as error:
        refusal = re.sub(r"^(a|the) worker (\S+ )?found that ", "", str(error))
        raise
    finally:
        try:
            process.communicate(timeout=_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        shutil.rmtree(folder, ignore_errors=True)
        if refusal:  # The command may have met it before the worker did, and `status` should show it too.
            with suppress(OSError):
                (settings.home / REFUSAL_FILE).write_text(refusal, "utf-8")
