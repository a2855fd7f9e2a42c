"""The selection methods. Each takes a `Search` and returns a `Selection`."""

from collections.abc import Callable

from . import apl, pql, refit, unpenalised
from .search import Search, Selection

_METHODS: dict[str, Callable[[Search], Selection]] = {
    "apl-refit": refit.select,
    "apl": apl.select,
    "pql": pql.select,
    "full": unpenalised.keep_all,
    "pvalue": unpenalised.by_p_value,
    "backward": unpenalised.backward,
    "lasso": apl.select_lasso,
}


def select(search: Search) -> Selection:
    """Run the method that the options name."""
    return _METHODS[search.options.method](search)


__all__ = ["Search", "Selection", "select"]
