"""The charts of a release, as plain marks."""

from .fit_quality import diagnostic_charts, distributions, parameter_distribution, term_distribution
from .marks import Chart, ChartAxis, Mark
from .ratios import compared, curves, forest, group_effects, period_effects, ratio_charts, seasons

__all__ = [
    "Chart",
    "ChartAxis",
    "Mark",
    "compared",
    "curves",
    "diagnostic_charts",
    "distributions",
    "forest",
    "group_effects",
    "parameter_distribution",
    "period_effects",
    "ratio_charts",
    "seasons",
    "term_distribution",
]
