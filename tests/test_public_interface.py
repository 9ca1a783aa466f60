"""What has been released may be added to, and never taken from.

`public_interface.txt` lists it. After adding to the interface, write the file anew with
`python -m tests.test_public_interface`, and see that its diff only adds lines.
"""

import inspect
from pathlib import Path

import typer

import maxtoll
from maxtoll_api import Client
from maxtoll_api.access import Access
from maxtoll_api.app import create_app
from maxtoll_cli.main import app
from maxtoll_db.exports import COLUMNS

RELEASED = Path(__file__).with_name("public_interface.txt")


def python_names():
    functions = {f"maxtoll.{name}": getattr(maxtoll, name) for name in maxtoll.__all__}
    functions |= {
        f"generators.{name}": getattr(maxtoll.generators, name) for name in maxtoll.generators.__all__
    }
    functions |= {f"Client.{name}": each for name, each in vars(Client).items() if name[0] != "_"}
    for member in (
        "Network.from_arcs",
        "Network.arcs",
        "Instance.per_commodity",
        "Result.to_json",
        "Result.to_svg",
        "Result.to_networkx",
    ):
        owner, name = member.split(".")
        functions[member] = getattr(getattr(maxtoll, owner), name)
    for name, function in {**functions, "Client": Client}.items():
        yield name
        if inspect.isroutine(function) or function in (
            maxtoll.Arc,
            maxtoll.Commodity,
            maxtoll.Instance,
            Client,
        ):
            for position, each in enumerate(inspect.signature(function).parameters.values()):
                yield f"{name} {each.name}" + (
                    f" at {position}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
                )


def command_lines(command, path="maxtoll"):
    yield path
    yield from (f"{path} {flag}" for parameter in command.params for flag in parameter.opts if flag[0] == "-")
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_lines(subcommand, f"{path} {name}")


def http_names():
    document = create_app(None, Access()).openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield f"{method.upper()} {path}"
            yield from (f"{method.upper()} {path} {each['name']}" for each in operation.get("parameters", ()))
    for name, schema in document["components"]["schemas"].items():
        yield from (f"JSON {name}.{key}" for key in schema.get("properties", ()))


def interface():
    columns = (f"CSV {part} {name} at {at}" for part in COLUMNS for at, name in enumerate(COLUMNS[part]))
    return {*python_names(), *command_lines(typer.main.get_command(app)), *http_names(), *columns}


def test_everything_that_was_released_is_still_there():
    assert set(RELEASED.read_text().splitlines()) - interface() == set()


def test_nothing_has_become_public_without_being_listed():
    assert interface() - set(RELEASED.read_text().splitlines()) == set()


if __name__ == "__main__":
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(interface())))
