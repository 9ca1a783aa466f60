"""Long computations, kept out of the server's own interpreter so that they stall no other request."""

import signal
from collections.abc import Callable
from typing import Any, TypeVar

from anyio import BrokenWorkerProcess, to_process

from maxtoll.errors import ServiceError
from maxtoll.jobs.people import Person
from maxtoll_api.service import Service
from maxtoll_worker.settings import Settings

T = TypeVar("T")


async def in_another_process(service: Service, work: Callable[..., T], *arguments: Any) -> T:
    """`work(service, *arguments)`. As many run at once as there are cores, and the rest wait."""
    try:
        return await to_process.run_sync(
            _with_own_service, service.settings, service.person, work, *arguments
        )
    except BrokenWorkerProcess:
        raise ServiceError(
            "the process that handled this request died, most likely for lack of memory"
        ) from None


def _with_own_service(settings: Settings, person: Person, work: Callable[..., T], *arguments: Any) -> T:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The server ends this process when it stops.
    service = Service(settings, person)
    try:
        return work(service, *arguments)
    finally:
        service.close()
