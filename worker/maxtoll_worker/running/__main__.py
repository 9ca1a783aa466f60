"""The worker of the embedded stack.

The first line of its standard input holds its orders. It sweeps at each later line, and stops at the end.
"""

import gc
import json
import os
import signal
import threading
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from maxtoll.runtime import COLLECTION_THRESHOLD


def _follow_the_parent(orders: SimpleQueue[Any], woken: threading.Event) -> None:
    with open(0, "rb", buffering=0, closefd=False) as parent:
        if line := parent.readline():
            orders.put(json.loads(line))
        while parent.read(1):
            woken.set()
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    orders, woken = SimpleQueue[Any](), threading.Event()
    threading.Thread(target=_follow_the_parent, args=(orders, woken), daemon=True).start()
    gc.disable()  # Importing makes many objects, and next to no garbage.
    from maxtoll.errors import MaxtollError
    from maxtoll.jobs.records import QUEUES
    from maxtoll_worker.running.logs import log, log_to
    from maxtoll_worker.running.supervisor import supervise

    gc.freeze()
    gc.set_threshold(COLLECTION_THRESHOLD)
    gc.enable()
    folder, concurrency, log_file, preload, os.environ["MAXTOLL_DATABASE_URL"] = orders.get()
    os.set_blocking(1, False)  # The command may never read the news of compiling.
    log_to(log_file)
    try:
        supervise(QUEUES, concurrency, Path(folder), woken, log_file, preload)
    except MaxtollError as error:
        log.error("%s", error)
        os._exit(1)
    os._exit(0)  # Nothing is left to save, and the command is waiting.


if __name__ == "__main__":
    main()
