"""Tells when the model's loops are being compiled, as they must be once after an install or an upgrade."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

COMPILING = (
    "SpatialVS is preparing its calculations for this computer. That is needed once after an install or an "
    "upgrade, and takes about a minute."
)


@contextmanager
def on_first_compile(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` when this process starts to compile within the block: once, and never if all is in Numba's cache."""
    from numba.core import event

    class Listener(event.Listener):
        told = False

        def on_start(self, _: event.Event) -> None:
            if not self.told:
                self.told = True
                tell()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
