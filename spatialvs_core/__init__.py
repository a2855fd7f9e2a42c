"""Spatial variable selection for disease counts. `analyse` and `fit` are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

if TYPE_CHECKING:
    from .api import analyse
    from .model import fit


__all__ = ["analyse", "fit"]

# Imported on first use, so that the command line starts without the numerical libraries.
_MODULES = {"analyse": "api", "fit": "model"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
