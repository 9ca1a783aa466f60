"""A worker's log."""

import logging
import sys
from collections.abc import Iterable
from functools import cache
from itertools import groupby

from billiard.util import get_logger

log = logging.getLogger("maxtoll.worker")


@cache
def log_to(file: str | None) -> None:
    """To a file or to standard error. Trouble with the kernel cache is always shown to the user."""
    logging.raiseExceptions = False  # A log on a full disk is no reason for a traceback.
    get_logger().propagate = True  # billiard's, which would write straight to the terminal.
    handler = logging.FileHandler(file, encoding="utf-8") if file else logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s [%(process)d] %(message)s"))
    handler.addFilter(_without_library_tracebacks)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)
    if file:
        logging.getLogger("maxtoll.compile").addHandler(logging.StreamHandler(sys.stderr))


def _without_library_tracebacks(record: logging.LogRecord) -> bool:
    """A lost connection or a lost child is routine here, and takes one line."""
    if record.name.startswith(("celery.worker", "kombu")) and record.levelno < logging.CRITICAL:
        record.exc_info = None
    return True


def listed(jobs: Iterable[int]) -> str:
    """Ids with runs shortened: "jobs 1-600, 702"."""
    ids = sorted(jobs)
    runs = ([job for _, job in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0]))
    text = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"job{'s' * (len(ids) != 1)} {text}"
