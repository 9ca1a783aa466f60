"""up, worker, serve, compile and db upgrade."""

import math
from functools import partial
from typing import Annotated

import typer

from maxtoll.errors import InputError
from maxtoll_cli.parameters import Concurrency

Host = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs a token.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes any free one.")]
RootPath = Annotated[
    str, typer.Option(metavar="/PREFIX", help="The path under which a proxy shows this server.")
]

db = typer.Typer(no_args_is_help=True, help="Look after the database.")


def up(
    host: Host = "127.0.0.1", port: Port = 8000, concurrency: Concurrency = None, root_path: RootPath = ""
) -> None:
    """Run the dashboard with a broker and workers of its own, until interrupted."""
    from dataclasses import replace

    from maxtoll.runtime.threads import cores
    from maxtoll_api.server import Server
    from maxtoll_worker.embedded import embedded_stack
    from maxtoll_worker.settings import Settings

    settings = Settings.from_environment()
    with (
        Server(host, port, settings, root_path) as server,
        embedded_stack(settings, concurrency or cores()) as stack,
    ):
        server.run(
            replace(settings, broker_url=settings.broker_url or stack.broker_url), stack.require_running
        )


def serve(host: Host = "127.0.0.1", port: Port = 8000, root_path: RootPath = "") -> None:
    """Serve the HTTP API and the dashboard of a cluster."""
    from maxtoll_api.server import Server
    from maxtoll_worker.settings import Settings

    settings = Settings.from_environment()
    with Server(host, port, settings, root_path) as server:
        server.run(settings)


def worker(
    queues: Annotated[
        str, typer.Option(help="The queues to serve, each with a pool of its own.")
    ] = "approx,exact",
    concurrency: Concurrency = None,
    exit_when_idle: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0, help="Exit after so long with nothing to do.")
    ] = None,
) -> None:
    """Work on the queues until interrupted, and then hand the work back."""
    from maxtoll.jobs.records import QUEUES
    from maxtoll.runtime.threads import cores
    from maxtoll_worker.running.logs import log, log_to
    from maxtoll_worker.settings import Settings

    wanted = {name.strip() for name in queues.split(",")}
    if not wanted <= set(QUEUES):
        raise InputError("it must be approx, exact or approx,exact", "--queues")
    log_to(None)
    from maxtoll_worker.running.supervisor import supervise

    for warning in Settings.from_environment().warnings():
        log.warning("%s", warning)
    idle_limit = math.inf if exit_when_idle is None else exit_when_idle
    supervise([queue for queue in QUEUES if queue in wanted], concurrency or cores(), idle_limit=idle_limit)


def compile() -> None:
    """Compile the whole solver now, on all cores, so that no job waits for that."""
    from maxtoll.runtime.kernels.filling import all_kernels, fill
    from maxtoll_cli.terminal import progress

    with progress() as on_progress:
        compiled = fill(partial(on_progress, "Compiling"))
    print(f"All {len(all_kernels())} kernels are in the cache; {compiled} had to be compiled.")


@db.command()
def upgrade(
    force: Annotated[
        bool, typer.Option("--force", help="Shut out any workers that are still running.")
    ] = False,
) -> None:
    """Set up the database, or bring it to this version's schema."""
    from maxtoll_db.database import Database
    from maxtoll_db.schema import versioning
    from maxtoll_worker.settings import Settings

    database = Database(Settings.from_environment().database_url)
    before = versioning.upgrade(database, force=force)
    state = "was already" if before == versioning.HEAD else "is now"
    print(f"The database {database.label} {state} at schema {versioning.HEAD}.")


@db.command()
def url() -> None:
    """Print the database's address for SQLAlchemy, without its password."""
    from maxtoll_db.database import Database
    from maxtoll_worker.settings import Settings

    print(Database(Settings.from_environment().database_url).url)
