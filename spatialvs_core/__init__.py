"""Spatial variable selection for disease counts. `fit` is the whole public interface."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .model import fit

__version__ = "0.2.0"
__all__ = ["fit"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without the numerical libraries.
    if name == "fit":
        from .model import fit

        return fit
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
