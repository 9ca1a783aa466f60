"""token create, token list and token revoke."""

from typing import Annotated, Literal

import typer

from maxtoll_cli.backends import open_backend
from maxtoll_cli.parameters import Format

app = typer.Typer(no_args_is_help=True, help="Let people use a server, each with a role.")
Name = Annotated[str, typer.Argument(help="The person's name, which owns their batches.", show_default=False)]


@app.command()
def create(
    name: Name,
    role: Annotated[
        Literal["reader", "user", "admin"],
        typer.Option(help="A reader changes nothing, a user their own batches, and an admin all."),
    ] = "user",
) -> None:
    """Print a new token. It is stored as a hash, so it cannot be shown again."""
    print(open_backend().create_token(name, role).secret)


@app.command("list")
def list_tokens(format: Format = "table") -> None:
    """List the names and roles of the tokens in force."""
    from maxtoll.jobs.exports import encode
    from maxtoll_cli.terminal import display, line, table, write

    columns = ("name", "role", "created_at")
    rows = [
        (each.name, each.role, f"{each.created_at:%Y-%m-%dT%H:%M:%SZ}") for each in open_backend().tokens()
    ]
    if format == "table":
        display(table("name,role,created", rows) if rows else line("There are no tokens."))
    else:
        write(encode([dict(zip(columns, row, strict=True)) for row in rows], format, columns))


@app.command()
def revoke(name: Name) -> None:
    """End a token at once, and sign out every browser that used it. Its batches stay."""
    print(f"Revoked the token of {open_backend().revoke_token(name).name}.")
