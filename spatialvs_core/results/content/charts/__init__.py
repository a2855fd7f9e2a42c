"""The charts of a release, as plain marks."""

from .fit import diagnostic_charts, distributions, parameter_distribution, term_distribution
from .marks import Axis, Chart, Mark
from .ratios import forest

__all__ = [
    "Axis",
    "Chart",
    "Mark",
    "diagnostic_charts",
    "distributions",
    "forest",
    "parameter_distribution",
    "term_distribution",
]
