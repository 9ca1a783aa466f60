"""The table of commands, and what becomes of errors and signals."""

import gc
import os
import signal
import sys
from typing import Annotated, NoReturn

import typer

from maxtoll.errors import InputError, MaxtollError, NotFoundError
from maxtoll.messages import as_flag
from maxtoll.runtime import COLLECTION_THRESHOLD
from maxtoll.version import __version__
from maxtoll_cli.commands import (
    comparing,
    controlling,
    exporting,
    generating,
    inspecting,
    querying,
    serving,
    solving,
    tokens,
)
from maxtoll_cli.help import PlainHelp
from maxtoll_cli.parameters import with_groups

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)

for panel, commands in {
    "Solve": (solving.run, solving.solve, solving.submit, solving.evaluate, inspecting.inspect),
    "Look at results": (
        querying.status, querying.results, querying.show, querying.trace, querying.verify,
        comparing.compare, exporting.export, exporting.restore, exporting.draw,
    ),
    "Control": (controlling.cancel, controlling.retry, controlling.delete, controlling.prune),
    "Serve": (serving.up, serving.worker, serving.serve, serving.compile),
}.items():  # fmt: skip
    for command in commands:
        app.command("import" if command is exporting.restore else None, cls=PlainHelp, rich_help_panel=panel)(
            with_groups(command)
        )
app.add_typer(generating.app, name="generate", rich_help_panel="Solve")
app.add_typer(serving.db, name="db", rich_help_panel="Serve")
app.add_typer(tokens.app, name="token", rich_help_panel="Serve")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"maxtoll {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Find the tolls that earn the most from travellers who take their cheapest routes."""


def _fail(message: object, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    try:
        _run()
    except SystemExit as end:
        threads = sys.modules.get("maxtoll.runtime.threads")
        if threads and threads.is_busy_behind():
            sys.stdout.flush()
            os._exit(int(end.code or 0))  # Python would wait for a solver that does not stop.
        gc.freeze()  # Or else the collector walks all of Numba's objects once more on the way out.
        raise


def _run() -> None:
    gc.set_threshold(COLLECTION_THRESHOLD)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="maxtoll")
    except (InputError, NotFoundError) as error:
        _fail(error.worded(as_flag), 2)
    except MaxtollError as error:
        _fail(error.worded(as_flag), 1)
    except MemoryError:
        _fail("there is not enough memory", 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error, 1)
