"""`spatialvs user`: local accounts."""

import sys
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="Manage the local accounts.", no_args_is_help=True, rich_markup_mode=None)

Name = Annotated[str, typer.Argument(help="The user name.")]


@app.command()
def add(name: Name) -> None:
    """Add an account. The password is asked for, or read from a pipe."""
    from ..service.people import accounts

    first = not accounts.list_accounts(_home())
    user = accounts.add_account(_home(), name, _ask_password())
    typer.echo(f"Added {user.name}." + (" Restart a running server to turn sign-in on." if first else ""))


@app.command()
def password(name: Name) -> None:
    """Set a new password, which also unlocks or enables the account and ends its sessions."""
    from ..service.people import accounts

    accounts.set_password(_home(), name, _ask_password())
    typer.echo("The password is changed.")


@app.command()
def disable(name: Name) -> None:
    """Sign someone out and keep them out. Their studies and runs stay."""
    from ..service.people import accounts

    accounts.set_password(_home(), name, None)
    typer.echo("The account is disabled. `spatialvs user password` enables it again.")


@app.command("list")
def list_() -> None:
    """List the accounts."""
    from ..service.people import accounts

    for name, enabled in accounts.list_accounts(_home()).items():
        typer.echo(name if enabled else f"{name} (disabled)")


@app.command()
def transfer(
    to: Annotated[str, typer.Option(help="Who gets them.")],
    source: Annotated[
        str | None, typer.Option("--from", help="Who has them. By default, those made with sign-in off.")
    ] = None,
) -> None:
    """Give all of someone's studies and runs to someone else."""
    from ..service.people import accounts

    typer.echo(f"Moved {accounts.transfer(_home(), source, to)} studies and runs.")


def _home() -> Path:
    from ..service import Deployment

    return Deployment.from_environment().home


def _ask_password() -> str:
    if sys.stdin.isatty():
        return typer.prompt("Password (12 characters or more)", hide_input=True, confirmation_prompt=True)
    return sys.stdin.readline().rstrip("\r\n").removeprefix("\ufeff")  # PowerShell may send that mark first.
