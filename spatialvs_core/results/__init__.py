"""What becomes of a fit: storage, the release that may be shown, and its tables, maps, charts and report."""

from ..analysis import Results
from .storage import open_results, save_results

__all__ = ["Results", "open_results", "save_results"]
