"""What `forked` commands find ready. None of it may read the environment as it is imported."""

import gc
from importlib import import_module

from maxtoll.runtime.kernels.filling import load_cached

for module in (
    "alembic.command", "maxtoll.formats.reading", "maxtoll.pipeline.solving", "maxtoll_api.remote",
    "maxtoll_api.server", "maxtoll_api.service", "maxtoll_cli.main", "maxtoll_db.postgresql",
    "maxtoll_worker.running.supervisor", "networkx", "rich.progress", "tests.support.forked",
):  # fmt: skip
    import_module(module)
load_cached()
gc.freeze()
