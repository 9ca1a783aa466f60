"""A container's health check: exit with 0 if a worker on this host is alive and its services answer."""

import socket
import sys

from maxtoll.errors import MaxtollError
from maxtoll_worker.service import Service
from maxtoll_worker.settings import Settings


def problem() -> str | None:
    try:
        status = Service(Settings.from_environment()).status()
    except MaxtollError as error:
        return str(error)
    if not any(worker.name.startswith(f"{socket.gethostname()}-") for worker in status.workers):
        return "no worker on this host has checked in"
    return "; ".join(status.health.problems) or None


if __name__ == "__main__":
    sys.exit(problem())
