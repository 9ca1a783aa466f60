"""The command's entry point: what must be done before the slow imports."""

import os
import sys


def start() -> None:
    # The numerical libraries would start a thread for each core, which a worker must not fork with.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.argv[1:2] == ["run"] and not (
        os.environ.get("MAXTOLL_SERVER") or os.environ.get("MAXTOLL_BROKER_URL")
    ):
        from maxtoll_worker.embedded import start_early

        start_early()
    from maxtoll_cli.main import main

    main()


if __name__ == "__main__":
    start()
