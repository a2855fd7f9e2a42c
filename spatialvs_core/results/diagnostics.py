"""Can this fit be trusted? Each check gives a verdict, what was found, and a remedy."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ..analysis import region_problem, region_rows
from ..model import Fit
from ..notices import Notice
from ..study import Study
from . import style

Label = Callable[[str], str]
CheckVerdict = Literal["pass", "caution", "fail", "skipped"]

_INFLATION_LIMITS = (5.0, 10.0)
_FAILURE_LIMITS = (0.0, 0.05)

# A stored check's name, what it found if it passed, what it found if not, and the remedy.
_WORDS = {
    "shapes": (
        "Shapes of the effects",
        "No covariate fits clearly better as a curve or on the log scale.",
        "A straight line does not describe the effect of {0}.",
        "Run again with the shape that is advised, and read the other covariates from that run.",
    ),
    "values": (
        "Far-out covariate values",
        "No covariate's effect was found to be driven or hidden by a few areas.",
        "A few areas with far-out values decide the effect of {0}.",
        "Check those values in your file. Correct them, or leave the areas out.",
    ),
    "counts": (
        "Outlying counts",
        "Every count is within reach of what the other areas predict for it.",
        "Some counts are far from what the other areas predict for them.",
        "Check those areas' cases and populations, and compare a run without them.",
    ),
    "zeros": (
        "Excess zeros",
        "There are not clearly more counts of zero than the other areas predict.",
        "There are more counts of zero than the other areas predict.",
        "Check whether some areas did not report, or whether suppressed counts were entered as zero.",
    ),
    "nugget": (
        "Overdispersion",
        "Counts do not clearly vary from area to area more than the model allows.",
        "Counts vary from area to area more than the model allows.",
        "Intervals are too narrow, and covariates may be selected by chance. Add a nugget.",
    ),
    "pattern": (
        "Spatial pattern in the residuals",
        "Nearby areas are not clearly more alike than the model allows.",
        "Nearby areas are more alike than the model allows.",
        "Intervals may be too narrow. Use a spatial correlation, try another one, or add a covariate that "
        "explains the pattern on the map of residuals.",
    ),
    "group": (
        "Steps between larger units",
        "Rates show no clear step at the borders of states, counties or other larger units.",
        "Rates step at the borders of states, counties or other larger units.",
        "Reporting may differ between them. Give each unit its own effect, as a group.",
    ),
    "group-periods": (
        "Larger units over time",
        "The areas of a larger unit do not clearly move together more than the model allows.",
        "Whole larger units move together from period to period, more than the model allows.",
        "Reporting may have changed in some of them, which distorts their trends. Look for breaks in their curves.",
    ),
}


@dataclass(frozen=True)
class Check:
    """One line of the checklist. `remedy` is what to do when the verdict is not a pass."""

    name: str
    verdict: CheckVerdict
    finding: str
    remedy: str

    @property
    def flagged(self) -> bool:
        return self.verdict in ("caution", "fail")


@dataclass(frozen=True)
class HeldOut:
    """How much better the covariates predict unseen blocks, in log score. `gains` is empty if protected."""

    gain: float
    standard_error: float
    blocks: int
    better: int
    gains: tuple[float, ...]

    @classmethod
    def of(cls, table: pd.DataFrame, by_block: bool) -> "HeldOut":
        gains = (table["log_score"] - table["log_score_null"]).dropna()
        error = gains.std() * math.sqrt(len(gains))
        each = tuple(gains) if by_block else ()
        return cls(round(gains.sum(), 1), round(error, 1), len(gains), int((gains > 1e-6).sum()), each)


def examined(study: Study, region: str, fit: Fit) -> Fit:
    """The fit with its checks. One stored before they existed gets them now; its numbers stay as they are."""
    if not fit.checks.empty:
        return fit
    from ..model.compute.threads import fitting
    from ..model.inference.checks import examine
    from ..model.laplace.likelihood import Point
    from ..model.result import parameters_of

    problem = region_problem(study, region, fit.options)
    with fitting():
        found = examine(problem, Point(problem.quick_model, *parameters_of(fit)))
    return replace(fit, checks=found.checks, advice=found.advice, residuals=found.residuals)


def suggestions(
    study: Study, region: str, fit: Fit, withheld: np.ndarray, label: Label = str
) -> list[Notice]:
    """The fit's advice, with the covariates' labels and the areas' names.

    `withheld` marks the fit's rows whose counts are protected; those are not named for their counts.
    """
    areas, found = region_rows(study, region)["area"].to_numpy(), []
    for advice in fit.advice.itertuples():
        rows = [row for row in advice.rows if advice.kind != "counts" or not withheld[row]]
        named = study.areas.loc[list(dict.fromkeys(areas[rows]))]
        names = [
            f"{name} ({id_})" if name and name != id_ else id_
            for id_, name in zip(named["id"], named["name"].fillna(""), strict=True)
        ]
        text = advice.text.format(label(advice.covariate) if advice.covariate else "")
        covariates = (advice.covariate,) if advice.covariate else ()
        concerned = tuple(zip(named["id"], names, strict=True))
        found.append(Notice(advice.kind, "advice", text, covariates=covariates, areas=concerned))
    return found


def checks_of(fit: Fit, design: pd.DataFrame, label: Label = str) -> list[Check]:
    """The checklist of an `examined` fit, which holds no count. `design` has its terms as they entered."""
    straight = [term for term in fit.selected if fit.terms.loc[term, "kind"] != "curve"]
    checks = [
        _convergence(fit),
        *(_stored(fit, row.check, row.flagged, label) for row in fit.checks.itertuples()),
    ]
    if len(straight) > 1:
        names = {term: label(term) for term in straight if fit.terms.at[term, "kind"] != "category"}
        checks.append(_collinearity(design[straight].rename(columns=names)))
    return [*checks, _replicates(fit)] if fit.options.bootstrap else checks


def _stored(fit: Fit, check: str, flagged: bool, label: Label) -> Check:
    name, passed, failed, remedy = _WORDS[check]
    if not flagged:
        return Check(name, "pass", passed, remedy)
    kinds = ("curve", "log") if check == "shapes" else (check,)
    covariates = fit.advice.loc[fit.advice["kind"].isin(kinds), "covariate"]
    return Check(name, "caution", failed.format(style.listed([label(name) for name in covariates])), remedy)


def _grade(value: float, limits: tuple[float, float]) -> CheckVerdict:
    return "pass" if value <= limits[0] else "caution" if value <= limits[1] else "fail"


def _convergence(fit: Fit) -> Check:
    return Check(
        "Convergence",
        "pass" if fit.converged else "fail",
        "The search settled on an optimum." if fit.converged else "The search stopped short of its optimum.",
        "Do not quote these estimates. Try fewer covariates, a simpler correlation or another method.",
    )


def _collinearity(selected: pd.DataFrame) -> Check:
    remedy = (
        "Their separate effects are uncertain. Keep one of each group of similar covariates, or combine them."
    )
    # Over time these are areas' means, in which a covariate that is the same everywhere does not vary.
    selected = selected.loc[:, selected.std() > 1e-9]
    if selected.shape[1] < 2:
        return Check("Collinearity", "skipped", "Fewer than two covariates differ between areas.", remedy)
    values, vectors = np.linalg.eigh(np.corrcoef(selected.to_numpy(), rowvar=False))
    inflation = vectors**2 @ (1 / np.maximum(values, 1e-9))
    worst = int(inflation.argmax())
    finding = (
        f"The largest variance inflation among selected covariates is {style.number(inflation[worst], 2)}, "
        f"for {selected.columns[worst]} (up to 5 is usual)."
    )
    return Check("Collinearity", _grade(inflation[worst], _INFLATION_LIMITS), finding, remedy)


def _replicates(fit: Fit) -> Check:
    name, drawn = "Failed replicates", len(fit.replicates) + fit.failed_replicates
    remedy = "Intervals rest on the others and may be too narrow. Try a simpler model or larger regions."
    if not drawn:
        return Check(name, "skipped", "The bootstrap has not finished.", remedy)
    finding = f"{fit.failed_replicates:,} of {drawn:,} bootstrap replicates failed."
    return Check(name, _grade(fit.failed_replicates / drawn, _FAILURE_LIMITS), finding, remedy)
