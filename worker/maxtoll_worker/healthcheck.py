"""A container's health check: exit with 0 if a worker on this host is alive and its services answer."""

import socket
import sys

from maxtoll.errors import MaxtollError
from maxtoll_db.database import Database
from maxtoll_db.queries.monitoring import live_workers
from maxtoll_worker.broker import Broker
from maxtoll_worker.settings import Settings


def problem() -> str | None:
    try:
        settings = Settings.from_environment()
        alive = Database(settings.database_url).read(live_workers)
        if settings.broker_url:
            Broker(settings.broker_url).depth("approx")
    except MaxtollError as error:
        return str(error)
    if not any(worker.name.startswith(f"{socket.gethostname()}-") for worker in alive):
        return "no worker on this host has checked in"
    return None


if __name__ == "__main__":
    sys.exit(problem())
