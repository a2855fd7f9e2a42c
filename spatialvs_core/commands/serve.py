"""`spatialvs serve` and `spatialvs worker`."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..service import Deployment

RESTART_SECONDS = 2.0

log = logging.getLogger("spatialvs")


def serve(
    host: Annotated[
        str, typer.Option(help="Address to listen on. Any but loopback needs sign-in.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port to listen on.")] = 8501,
    no_sign_in: Annotated[
        bool, typer.Option("--no-sign-in", help="Let in anyone who can reach the address, with no sign-in.")
    ] = False,
    demo: Annotated[
        bool, typer.Option("--demo", help="Offer the examples only, and take no uploads.")
    ] = False,
    no_worker: Annotated[
        bool, typer.Option("--no-worker", help="Leave the runs to a separate `spatialvs worker`.")
    ] = False,
) -> None:
    """Start the dashboard and its worker."""
    import os

    from ..dashboard import start
    from ..service import Deployment

    if no_sign_in:
        os.environ["SPATIALVS_SIGN_IN"] = "none"
    if demo:
        os.environ["SPATIALVS_DEMO"] = "true"
    _log_to_terminal()
    deployment = start.settle_sign_in(Deployment.from_environment(), host)
    os.environ["SPATIALVS_SIGN_IN"] = deployment.sign_in
    start.require_ready(deployment, host, port)
    with nullcontext() if no_worker else _supervised_worker(deployment):
        start.run(deployment, host, port)


def worker() -> None:
    """Start a worker alone. It carries out the runs in the data folder, SPATIALVS_HOME."""
    from ..service import Deployment
    from ..service.worker.worker import Worker

    _log_to_terminal()
    Worker(Deployment.from_environment()).run()


@contextmanager
def _supervised_worker(deployment: "Deployment") -> Iterator[None]:
    """Keep a worker going for as long as this process lives, and no longer."""
    from ..service.worker import processes

    stopping = threading.Event()

    def supervise() -> None:
        command = processes.python("-m", "spatialvs_core", "worker")
        while not stopping.is_set():
            try:
                with processes.supervised(command, processes.environment(deployment)) as child:
                    while child.poll() is None and not stopping.wait(0.5):
                        pass
                outcome = f"ended with status {child.returncode}"
            except OSError as error:  # Such as a passing lack of memory. Runs would otherwise wait for ever.
                outcome = f"could not be started ({error})"
            if not stopping.wait(RESTART_SECONDS):
                log.warning("The worker %s. Starting another.", outcome)

    thread = threading.Thread(target=supervise, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _log_to_terminal() -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    log.setLevel(logging.INFO)
