"""A container's health check: exit with 0 if a worker on this host is alive and can do work."""

import socket
import sys

from maxtoll.errors import MaxtollError
from maxtoll_db.database import Database
from maxtoll_db.queries.monitoring import live_workers
from maxtoll_worker.broker import Broker
from maxtoll_worker.health import health_of
from maxtoll_worker.settings import Settings


def problem() -> str | None:
    try:
        settings = Settings.from_environment()
        database = Database(settings.database_url)
        health, refusals = health_of(
            settings, database, Broker(settings.broker_url) if settings.broker_url else None
        )
        if health.problems:
            return "; ".join(health.problems)
        alive = database.read(live_workers)
    except MaxtollError as error:
        return str(error)
    here = [worker.name for worker in alive if worker.name.rsplit("-", 2)[0] == socket.gethostname()]
    if not here:
        return "no worker on this host has checked in"
    return refusals[here[0]] if refusals.keys() >= set(here) else None


if __name__ == "__main__":
    sys.exit(problem())
