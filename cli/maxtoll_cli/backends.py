"""Which job system a command talks to."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from maxtoll.jobs.backend import Backend
    from maxtoll_api.service import Service


def server_url() -> str | None:
    return os.environ.get("MAXTOLL_SERVER") or None


def local_service() -> "Service":
    from maxtoll_api.service import Service
    from maxtoll_worker.settings import Settings

    return Service(Settings.from_environment())


def open_backend() -> "Backend":
    url = server_url()
    if url is None:
        return local_service()
    from maxtoll_api.remote import Remote

    return Remote(url, os.environ.get("MAXTOLL_TOKEN"))
