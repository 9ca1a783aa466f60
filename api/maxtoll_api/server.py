"""Listening."""

import logging
import signal
import socket
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import closing

import uvicorn

from maxtoll.errors import InputError, ServiceError
from maxtoll.messages import option
from maxtoll.text import printable, shown
from maxtoll_api.access import Access
from maxtoll_api.app import create_app
from maxtoll_api.service import Service
from maxtoll_worker.settings import Settings


class Server:
    """The port is taken at once, so that a refusal comes before anything else has been started."""

    def __init__(self, host: str, port: int, settings: Settings, root: str = "") -> None:
        self.access = Access.from_environment(host, root)
        if self.access.public and not self.access.token:
            with closing(Service(settings)) as service:
                if service.people() is None:
                    raise InputError(
                        f"others can reach {shown(host)}, so set MAXTOLL_TOKEN to a secret first, or "
                        f"run `maxtoll token create`",
                        option("host"),
                    )
        for warning in settings.warnings():
            print(f"warning: {warning}", file=sys.stderr)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self.socket = socket.create_server((host.strip("[]"), port), family=family, backlog=512)
        except (OSError, UnicodeError, TypeError) as error:
            cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise InputError(
                f"cannot listen on {printable(host)} port {port}: {cause}; choose "
                f"another {option('port')} or {option('host')}"
            ) from None
        # Accepted connections inherit this, without which a kept-alive one waits 40 ms for each answer.
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        address, port = self.socket.getsockname()[:2]
        self.url = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
        self.url += self.access.root

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def run(self, settings: Settings, require_workers: Callable[[], None] | None = None) -> None:
        """Serve until SIGINT or SIGTERM, or until `require_workers` raises."""
        service = Service(settings)
        _print_the_audit_log()
        config = uvicorn.Config(
            create_app(service, self.access),
            log_level="warning",
            server_header=False,
            timeout_graceful_shutdown=5,
        )
        server = uvicorn.Server(config)
        if require_workers:
            _wait_for_the_workers(service, require_workers)
            config.callback_notify, config.timeout_notify = _watcher(server, require_workers), 1
        for problem in service.health().problems:
            print(f"warning: {problem}", file=sys.stderr)
        print(f"The dashboard is at {self.url}", flush=True)
        # uvicorn raises the signal again once it has shut down, and stopping is no failure here.
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: setattr(server, "should_exit", True))
        server.run([self.socket])
        service.close()
        if require_workers:
            require_workers()


def _print_the_audit_log() -> None:
    handler, log = logging.StreamHandler(), logging.getLogger("maxtoll.audit")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)


def _wait_for_the_workers(service: Service, require_workers: Callable[[], None]) -> None:
    """So that /healthz is true from the moment the address is printed."""
    while not service.status().workers:
        require_workers()
        time.sleep(0.1)


def _watcher(server: uvicorn.Server, require_workers: Callable[[], None]) -> Callable[[], Awaitable[None]]:
    async def watch() -> None:
        try:
            require_workers()
        except ServiceError:
            server.should_exit = True

    return watch
