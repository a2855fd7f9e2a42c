"""`spatialvs audit`, `backup`, `restore` and `health`."""

import csv
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer


def audit(
    since: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The first day to include.")
    ] = None,
) -> None:
    """Print the audit log as CSV, oldest first."""
    from ..service import Deployment
    from ..service.people.audit import COLUMNS, entries

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(COLUMNS)
    for entry in entries(Deployment.from_environment().home, since.timestamp() if since else 0):
        # A provider's user names are not ours to choose, and a spreadsheet would run one that is a formula.
        writer.writerow(f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell for cell in entry)


def backup(file: Annotated[Path, typer.Argument(help="The zip file to write.")]) -> None:
    """Save every study, run and account, and the audit log. The server may keep running."""
    from ..service import Deployment
    from ..service.store.backup import back_up

    typer.echo(f"Saved {back_up(Deployment.from_environment(), file)} in {file}.")


def restore(file: Annotated[Path, typer.Argument(help="A zip file that `spatialvs backup` wrote.")]) -> None:
    """Unpack a backup into an empty data folder, SPATIALVS_HOME."""
    from ..service import Deployment
    from ..service.store import backup

    deployment = Deployment.from_environment()
    typer.echo(f"Restored {backup.restore(deployment, file)} in {deployment.home}.")


def health(
    port: Annotated[int, typer.Option(help="The port of the dashboard on this machine.")] = 8501,
    worker: Annotated[bool, typer.Option("--worker", help="Check the worker instead.")] = False,
) -> None:
    """End with status 0 if the dashboard answers, and 1 if not."""
    import http.client
    import ssl

    from ..service import SOLE_USER, Deployment, Store

    deployment = Deployment.from_environment()
    if worker:
        healthy = Store(deployment, SOLE_USER).worker_is_alive()
    else:
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=5)
        if deployment.tls_certificate:
            # The certificate names the server, not loopback.
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            connection = http.client.HTTPSConnection("127.0.0.1", port, timeout=5, context=context)
        try:
            connection.request("GET", f"{deployment.base_path}/_stcore/health")
            healthy = connection.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            healthy = False
        finally:
            connection.close()
    typer.echo("ok" if healthy else "not answering")
    raise typer.Exit(0 if healthy else 1)
