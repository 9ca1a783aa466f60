"""What has been released may be added to, and never changed or taken from.

`public_interface.txt` lists it. After adding to the interface, write the file anew with `make listings`, and
see that its diff only adds lines.
"""

import inspect
import re
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest
import sqlalchemy
import typer

import maxtoll
from maxtoll_api import Client
from maxtoll_api.access import Access
from maxtoll_api.app import create_app
from maxtoll_cli.main import app
from maxtoll_db.database import Database
from maxtoll_db.exports import COLUMNS
from maxtoll_db.schema.versioning import upgrade
from maxtoll_worker.settings import Settings
from tests.support.public import public_names

RELEASED = Path(__file__).with_name("public_interface.txt")
PUBLIC_TABLES = ("job_results", "job_tolls", "results", "trace_nodes", "progress", "attempts")
PATHS = {
    "maxtoll.results": "Answer Evaluation Result Route Toll TraceNode",
    "maxtoll.options": "Options",
    "maxtoll_api.client": "Client",
    "maxtoll_db.records": "Batch Job Plan Receipt Selection Status",
    "maxtoll_db.exports": "COLUMNS export",
    "maxtoll_worker.backend": "Backend follow",
    "maxtoll_worker.service": "Service",
}


def python_names():
    for name, value in public_names():
        yield name
        if inspect.isroutine(value) or value in (maxtoll.Arc, maxtoll.Commodity, maxtoll.Instance, Client):
            for position, each in enumerate(inspect.signature(value).parameters.values()):
                if each.kind is not each.VAR_KEYWORD:
                    yield f"{name} {each.name}" + f" at {position}" * (
                        each.kind is each.POSITIONAL_OR_KEYWORD
                    )
                if each.default is not each.empty:
                    yield f"{name} {each.name} defaults to {each.default!r}"
        if isinstance(value, type) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-1])
    for path, names in PATHS.items():
        yield from (f"import {path}.{name}" for name in names.split() if hasattr(import_module(path), name))


def attributes(value, path):
    """Those of a record and of the records in it, as a program would reach them."""
    if isinstance(value, tuple) and value and not hasattr(value, "_fields"):
        yield from attributes(value[0], f"{path}[]")
    for name in getattr(value, "__struct_fields__", getattr(value, "_fields", ())):
        yield f"{path}.{name}"
        yield from attributes(getattr(value, name), f"{path}.{name}")


def python_attributes():
    instance = maxtoll.generators.worked_example()
    result = maxtoll.solve(instance)
    yield from attributes(result, "Result")
    yield from attributes(maxtoll.evaluate(instance, {7: 7}), "Evaluation")
    for value, names in (
        (result, "missed"),
        (result.timings, "total"),
        (instance, "network commodities name tags"),
        (instance.network, "nodes coordinates __len__"),
        (maxtoll.InputError("cause"), "cause place kind option"),
    ):
        yield from (f"{type(value).__name__}.{name}" for name in names.split() if hasattr(value, name))


def literals(kind):
    return (
        get_args(kind)
        if get_origin(kind) is Literal
        else [each for part in get_args(kind) for each in literals(part)]
    )


def command_lines(command, path="maxtoll"):
    yield path
    for parameter in command.params:
        for name in (f"{path} {flag}" for flag in parameter.opts if flag[0] == "-"):
            yield from (name, f"{name} defaults to {parameter.default!r}")
            yield from (f"{name} takes {each}" for each in literals(parameter.type_descriptor.annotation))
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_lines(subcommand, f"{path} {name}")


def described(name, schema):
    yield name
    if "default" in schema:
        yield f"{name} defaults to {schema['default']!r}"
    for part in (schema, *schema.get("anyOf", ()), schema.get("items") or {}):
        yield from (f"{name} takes {each}" for each in part.get("enum", ()))


def http_names():
    document = create_app(None, Access()).openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield f"{method.upper()} {path}"
            for each in operation.get("parameters", ()):
                yield from described(f"{method.upper()} {path} {each['name']}", each["schema"])
    for name, schema in document["components"]["schemas"].items():
        for key, each in schema.get("properties", {}).items():
            yield from described(f"JSON {name}.{key}", each)


def settings():
    for package in ("maxtoll_cli", "maxtoll_api", "maxtoll_worker"):
        for file in Path(import_module(package).__file__).parent.rglob("*.py"):
            read = re.findall(r'(?:environ\.get|from_environment)\(\s*"(MAXTOLL_\w+)"', file.read_text())
            yield from (f"setting {name}" for name in read)
    yield f"setting MAXTOLL_LEASE_SECONDS defaults to {Settings.lease_seconds}"
    yield f"setting MAXTOLL_MAX_UPLOAD_MB defaults to {Access.upload_bytes / 2**20}"


def sql_columns(database):
    def columns(connection):
        inspector = sqlalchemy.inspect(connection)
        return {
            f"SQL {table} {column['name']} at {at}"
            for table in PUBLIC_TABLES
            for at, column in enumerate(inspector.get_columns(table))
        }

    return database.read(columns)


def interface():
    with tempfile.TemporaryDirectory() as folder:
        database = Database(f"sqlite:///{folder}/maxtoll.db")
        upgrade(database)
        tables = sql_columns(database)
        database.close()
    columns = (f"CSV {part} {name} at {at}" for part in COLUMNS for at, name in enumerate(COLUMNS[part]))
    commands = command_lines(typer.main.get_command(app))
    return {*python_names(), *python_attributes(), *commands, *http_names(), *columns, *settings(), *tables}


def test_everything_that_was_released_is_still_there_and_the_same():
    assert set(RELEASED.read_text().splitlines()) - interface() == set()


def test_nothing_has_become_public_without_being_listed():
    assert interface() - set(RELEASED.read_text().splitlines()) == set()


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_postgresql_has_the_same_public_columns(service):
    assert sql_columns(service.database) == {
        line for line in RELEASED.read_text().splitlines() if line[:4] == "SQL "
    }


if __name__ == "__main__":
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(interface())))
