"""Tables of a release: numbers for files, and text for people."""

from .files import (
    area_columns,
    area_periods,
    areas,
    checks,
    coefficients,
    curves,
    effects_by_model,
    group_effects,
    parameters,
    period_effects,
    rate_ratios,
    seasons,
    summary,
)
from .shown import (
    shown_analysed_and_left_out,
    shown_area,
    shown_effects,
    shown_groups,
    shown_inputs,
    shown_parameters,
)

__all__ = [
    "area_columns",
    "area_periods",
    "areas",
    "checks",
    "coefficients",
    "curves",
    "effects_by_model",
    "group_effects",
    "parameters",
    "period_effects",
    "rate_ratios",
    "seasons",
    "shown_analysed_and_left_out",
    "shown_area",
    "shown_effects",
    "shown_groups",
    "shown_inputs",
    "shown_parameters",
    "summary",
]
