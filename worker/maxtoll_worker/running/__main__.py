"""The worker of the embedded stack. It sweeps at each byte on its standard input, and stops at the end."""

import gc
import os
import signal
import sys
import threading
from pathlib import Path

from maxtoll.errors import MaxtollError
from maxtoll.jobs.records import QUEUES
from maxtoll.runtime import COLLECTION_THRESHOLD
from maxtoll_worker.running.logs import log, log_to


def _follow_the_parent(woken: threading.Event) -> None:
    while os.read(0, 1):
        woken.set()
    os.kill(os.getpid(), signal.SIGTERM)


def main(folder: str, concurrency: str, log_file: str) -> None:
    woken = threading.Event()
    threading.Thread(target=_follow_the_parent, args=(woken,), daemon=True).start()
    gc.set_threshold(COLLECTION_THRESHOLD)
    log_to(log_file)
    from maxtoll_worker.running.supervisor import supervise

    try:
        supervise(QUEUES, int(concurrency), Path(folder), woken, log_file)
    except MaxtollError as error:
        log.error("%s", error)
        os._exit(1)
    os._exit(0)  # Nothing is left to save, and the command is waiting.


if __name__ == "__main__":
    main(*sys.argv[1:])
