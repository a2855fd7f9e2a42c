"""Results out: storage, small-count protection, tables, maps, charts and the report."""

from .storage import has_results, open_results, results_stamp, save_results

__all__ = ["has_results", "open_results", "results_stamp", "save_results"]
