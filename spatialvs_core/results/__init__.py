"""Results out: storage, small-count protection, tables, maps, charts and the report."""

from ..analysis import Results
from .storage import open_results, save_results

__all__ = ["Results", "open_results", "save_results"]
