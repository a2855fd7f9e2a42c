"""The `spatialvs` command."""

import sys
from concurrent.futures import BrokenExecutor
from typing import Annotated

import typer

from .commands import (
    admin,
    cache_folders,
    covariates,
    fit,
    output_encoding,
    read,
    serve,
    simulate,
    update,
    user,
)
from .commands.grouped_help import GroupedHelp
from .garbage import collect_seldom
from .version import __version__

SHORT_COMMANDS = ("fit", "update", "read", "covariates")

app = typer.Typer(
    help="Find which covariates go with a disease's counts by area, allowing for spatial correlation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(serve.serve)
app.command(cls=GroupedHelp)(read.read)
app.command(cls=GroupedHelp)(fit.fit)
app.command()(update.update)
app.command()(covariates.covariates)
app.command()(simulate.simulate)
app.command()(serve.worker)
app.add_typer(user.app, name="user")
app.command()(admin.audit)
app.command()(admin.backup)
app.command()(admin.restore)
app.command()(admin.health)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"spatialvs {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    cache_folders.find_writable_homes()


def main() -> None:
    """Run the command. Bad input ends with one message and status 2."""
    if sys.argv[1:] and sys.argv[1] in SHORT_COMMANDS:
        collect_seldom()
    output_encoding.tolerate_narrow_encodings()
    try:
        # On Windows the library would put file names in place of a value such as the * of --missing-codes.
        app(prog_name="spatialvs", windows_expand_args=False)
    except (MemoryError, BrokenExecutor):
        sys.exit("Error: memory ran out, or a helper process was killed. Run again with a lower --jobs.")
    except ValueError as error:
        from .model.errors import ModelError
        from .study.errors import InputError

        if not isinstance(error, InputError | ModelError):
            raise
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
