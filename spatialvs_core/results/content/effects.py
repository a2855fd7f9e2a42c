"""Each term's effect, per standard deviation and in the covariate's own units."""

import math

import numpy as np
import pandas as pd

from ...model import Fit
from .. import style
from ..diagnostics import NEAR_COPY
from ..privacy.release import Region

LIMITS = ["estimate", "lower", "upper"]


def effects(fit: Fit) -> pd.DataFrame:
    """One row a term, the selected ones first and the strongest first among them.

    `estimate`, `lower` and `upper` are rate ratios per standard deviation. With the prefix `real_` they are
    for `contrast`: a round step of the original unit, a doubling, or one category against the others.
    """
    terms = fit.terms
    logs = fit.intervals.assign(estimate=fit.coefficients).loc[terms.index, LIMITS].astype(float)
    steps = pd.DataFrame([_step(fit, name) for name in terms.index], terms.index, ["step", "contrast"])
    with np.errstate(over="ignore"):
        real = np.exp(logs.mul(steps["step"].astype(float) / terms["sd"].astype(float), axis=0))
        table = np.exp(logs).join(real.add_prefix("real_"))
    table = table.assign(
        contrast=steps["contrast"],
        selected=terms.index.isin(fit.selected),
        kept=terms["kept"],
        frequency=fit.selection_frequency.reindex(terms.index),
        strength=logs["estimate"].abs(),
    )
    return table.sort_values(["selected", "strength", "frequency"], ascending=False, kind="stable")


def near_copies(region: Region, term: str) -> pd.Series:
    """Correlations with `term` of the unselected terms that could stand in for it, strongest first."""
    others = region.design.drop(columns=region.fit.selected)
    correlations = others.corrwith(region.design[term]).astype(float)
    return correlations[correlations.abs() >= NEAR_COPY].sort_values(key=np.abs, ascending=False)


def interval_text(lower: float, upper: float) -> str:
    return style.NOT_AVAILABLE if math.isnan(lower) else f"{style.ratio(lower)} to {style.ratio(upper)}"


def ratio_text(estimate: float, lower: float, upper: float) -> str:
    return style.ratio(estimate) + ("" if math.isnan(lower) else f" ({interval_text(lower, upper)})")


def level_text(fit: Fit) -> str:
    return f"{style.brief(100 * fit.options.level, 4)}%"


def _step(fit: Fit, name: str) -> tuple[float, str]:
    term = fit.terms.loc[name]
    if term["kind"] == "log":
        return math.log(2), "per doubling"
    if term["kind"] == "category":
        # A level that is not selected has been merged with the reference.
        siblings = fit.terms[fit.terms["covariate"] == term["covariate"]]
        merged = siblings.loc[~siblings.index.isin([name, *fit.selected]), "level"].tolist()
        others = (
            style.listed([term["reference"], *merged]) if len(merged) < 3 else "the unselected categories"
        )
        return 1.0, f"against {others}"
    step = 10.0 ** round(math.log10(term["sd"]))
    return step, "per unit" if step == 1 else f"per {style.brief(step)} units"
