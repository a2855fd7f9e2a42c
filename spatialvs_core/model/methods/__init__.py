"""The selection methods. Each takes a `Search` and returns a `Selection`."""

from importlib import import_module

from ..options import METHODS
from .search import Search, Selection


def select(search: Search) -> Selection:
    """Run the method that the options name."""
    module, function = METHODS[search.options.method][0].split(".")
    return getattr(import_module(f".{module}", __name__), function)(search)


__all__ = ["Search", "Selection", "select"]
