"""One of the processes that fill the kernel cache. It ends when its standard input does."""

import os
import sys
import threading
from contextlib import nullcontext


def _follow_the_parent() -> None:
    while os.read(0, 1):
        pass
    os._exit(0)


def main(niceness: int, count: int, number: int) -> None:
    threading.Thread(target=_follow_the_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(niceness)
    import gc

    from maxtoll.runtime import COLLECTION_THRESHOLD
    from maxtoll.runtime.kernels import filling, storage

    gc.set_threshold(COLLECTION_THRESHOLD)
    # Every process of a worker may start these in the background, and one set is enough.
    with storage.claim(f"background-{number}") if niceness else nullcontext(True) as is_needed:
        if is_needed:
            filling.compile_share(number, count)
    os._exit(0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
