"""Each term's rate ratio, per standard deviation and in the covariate's own units. The fits are a release's."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...model import Fit
from ...model.result import LIMITS
from .. import style
from ..caching import cached_per_release
from ..privacy.release import Region

__all__ = ["LIMITS"]

REAL_LIMITS = [f"real_{limit}" for limit in LIMITS]
NEAR_COPY = 0.8
_CATEGORIES_NAMED, _SMALLEST_P = 3, 0.001
_NARROW, _MOST_DECIMALS = 0.02, 9


@cached_per_release  # Every sentence, table and chart starts from it.
def effects(fit: Fit, *, if_added: bool = False) -> pd.DataFrame:
    """One row a term or curve, the selected ones first and the strongest first among them.

    `estimate`, `lower` and `upper` are rate ratios per standard deviation. With the prefix `real_` they are
    for `contrast`: a step of the original unit, a doubling, or one category against the others. A `curve` has
    none. An exposure has its adjusted ones, whatever the method.
    With `if_added`, an unselected term has its effect beside the selected ones, where that is known.
    """
    terms = fit.terms[(fit.terms["kind"] != "curve") | (fit.terms.index == fit.terms["covariate"])]
    logs = fit.intervals.assign(estimate=fit.coefficients).loc[terms.index, LIMITS].astype(float)
    logs.update(_in_model(fit, "exposure"))
    known, reported = pd.Series(False, terms.index), logs
    if if_added:
        added = _in_model(fit, "added").reindex(terms.index)
        known = added["estimate"].notna()
        reported = logs.mask(known, added, axis=0)
    table = ratios(fit, reported).assign(
        label=terms["label"],
        curve=terms["kind"] == "curve",
        selected=terms.index.isin(fit.selected),
        added=known,
        kept=terms["kept"],
        frequency=fit.selection_frequency.reindex(terms.index),
        strength=logs["estimate"].abs(),
    )
    return table.sort_values(["selected", "strength", "frequency"], ascending=False, kind="stable")


@cached_per_release
def effects_in(fit: Fit, model: str) -> pd.DataFrame:
    """The rate ratios of `effects` in one model of `Fit.effects`, for the terms that it has."""
    return ratios(fit, _in_model(fit, model))


def near_copies(region: Region, term: str) -> pd.Series:
    """Correlations with `term` of the unselected terms that could stand in for it, strongest first."""
    others = _correlations(region).drop(index=region.fit.selected, errors="ignore")
    correlations = others[term]
    return correlations[correlations.abs() >= NEAR_COPY].sort_values(key=np.abs, ascending=False)


def interval_text(lower: float, upper: float) -> str:
    return style.NOT_AVAILABLE if math.isnan(lower) else f"{style.ratio(lower)} to {style.ratio(upper)}"


def ratio_text(estimate: float, lower: float, upper: float) -> str:
    """A ratio and its interval, such as "1.21 (1.05 to 1.39)"."""
    if 0 < upper - lower < _NARROW and lower > 0.1:  # Two decimals would print one number three times.
        decimals = min(-math.floor(math.log10((upper - lower) / 2.5)), _MOST_DECIMALS)
        return f"{estimate:.{decimals}f} ({lower:.{decimals}f} to {upper:.{decimals}f})"
    # Beside a wide interval, the digits that tell an estimate from 1 are noise.
    centre = f"{estimate:.2f}" if abs(estimate - 1) < _NARROW <= upper - lower else style.ratio(estimate)
    return centre + ("" if math.isnan(lower) else f" ({interval_text(lower, upper)})")


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < _SMALLEST_P else f"p = {p_value:.2g}"


def level_text(fit: Fit) -> str:
    """The confidence level, such as "95%"."""
    return f"{style.short_number(100 * fit.options.level, 4)}%"


@cached_per_release
def _correlations(region: Region) -> pd.DataFrame:
    return region.design.corr()


def _in_model(fit: Fit, model: str) -> pd.DataFrame:
    rows = fit.effects[(fit.effects["model"] == model) & fit.effects["term"].isin(fit.terms.index)]
    return rows.set_index("term")[LIMITS].astype(float)


def ratios(fit: Fit, logs: pd.DataFrame) -> pd.DataFrame:
    """Turn coefficients and their limits, by term, into the rate ratios and the `contrast` of `effects`."""
    terms = fit.terms.to_dict("index")
    steps = [_step(fit, name, terms[name]) for name in logs.index]
    scales = np.array([step / terms[name]["sd"] for name, (step, _) in zip(logs.index, steps, strict=True)])
    per_sd = np.where(np.isnan(scales)[:, None], np.nan, logs.to_numpy(dtype=float))
    with np.errstate(over="ignore"):
        both = np.exp(np.c_[per_sd, per_sd * scales[:, None]])
    table = pd.DataFrame(both, logs.index, [*LIMITS, *REAL_LIMITS])
    return table.assign(contrast=pd.array([contrast for _, contrast in steps], dtype="str"))


def _step(fit: Fit, name: str, term: dict[str, Any]) -> tuple[float, str]:
    """The change in a term that its rate ratio is given for, and the words for that."""
    match term["kind"]:
        case "log":
            return math.log(2), "per doubling"
        case "curve":
            return math.nan, "as a curve"
        case "category":
            # A level that is not selected has been merged with the reference.
            siblings = fit.terms[fit.terms["covariate"] == term["covariate"]]
            merged = siblings.loc[~siblings.index.isin([name, *fit.selected]), "level"].tolist()
            others = [term["reference"], *merged]
            named = style.listed(others) if len(others) <= _CATEGORIES_NAMED else "the unselected categories"
            return 1.0, f"against {named}"
    return term["step"], term["per_step"]
