"""The process that fills Numba's cache as soon as the worker starts, while users are still choosing their files."""

from collections.abc import Callable
from contextlib import suppress

from ...garbage import collect_seldom
from ..compiling import on_first_compile
from ..database import writing
from ..deployment import Deployment
from ..errors import StorageError
from ..store import queue


def warm_up(deployment: Deployment, work: Callable[[], object]) -> None:
    """Do `work`, and note in the store if it has to compile. The worker clears the note when this process ends."""

    def note() -> None:
        # A full disk should cost only the message.
        with suppress(StorageError), writing(deployment.home) as database:
            queue.set_compiling(database, True)

    with on_first_compile(note):
        work()


if __name__ == "__main__":
    collect_seldom()
    from ... import model

    warm_up(Deployment.from_environment(), model.warm_up)
