"""Can this fit be trusted? Each check gives a verdict, what was found, and a remedy."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import ndtr

from .. import model
from ..analysis import region_problem, region_rows
from ..model import Fit
from ..study import Study
from . import style
from .privacy import suppression

Verdict = Literal["pass", "caution", "fail", "skipped"]

NEIGHBOURS = 6
NEAR_COPY = 0.8
_MORAN_LIMIT, _MORAN_LEVEL = 0.05, 0.01
_DISPERSION_LIMITS = (1.5, 3.0)
_ZEROS_LIMIT = 3.0  # Standard deviations above the number of zeros that the model expects.
_INFLATION_LIMITS = (5.0, 10.0)
_FAILURE_LIMITS = (0.0, 0.05)

PARAMETERS = {
    "sigma2": "Area variance σ²",
    "range": "Range, km",
    "nugget": "Nugget variance",
    "dispersion": "Negative binomial size",
}


@dataclass(frozen=True)
class Check:
    """One line of the checklist. `remedy` is what to do when the verdict is not a pass."""

    name: str
    verdict: Verdict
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


def checklist(
    fit: Fit, areas: pd.DataFrame, design: pd.DataFrame, lonlat: bool, below: int | None
) -> list[Check]:
    """Check one region's fit against its `areas`, which have `cases`, `x` and `y`."""
    cases = areas["cases"].to_numpy(dtype=float)
    residuals = pearson_residuals(cases, fit)
    return [
        _convergence(fit),
        _bounds(fit),
        _range(fit),
        _autocorrelation(fit, residuals, _positions(areas, lonlat)),
        _overdispersion(fit, residuals),
        _zeros(fit, cases, countable=not suppression.is_small(0, below)),
        _collinearity(design[fit.selected]),
        _replicates(fit),
    ]


def pearson_residuals(cases: np.ndarray, fit: Fit) -> np.ndarray:
    return (cases - fit.fitted) / np.sqrt(_variance(fit))


def morans_i(values: np.ndarray, positions: np.ndarray) -> tuple[float, float]:
    """Moran's I over nearest neighbours, and its one-sided p-value under randomisation (Cliff and Ord)."""
    n, k = len(values), min(NEIGHBOURS, len(values) - 2)
    nearest = KDTree(positions).query(positions, k + 1)[1]
    # An area need not be first among those at its own location, so it is moved last and cut off.
    order = np.argsort(nearest == np.arange(n)[:, None], axis=1, kind="stable")
    nearest = np.take_along_axis(nearest, order, axis=1)[:, :k]
    weights = sparse.csr_array((np.full(n * k, 1 / k), nearest.ravel(), np.arange(0, n * k + 1, k)), (n, n))
    z = values - values.mean()
    statistic = z @ (weights @ z) / (z @ z)
    s1 = ((weights + weights.T) ** 2).sum() / 2
    s2 = ((1 + weights.sum(axis=0)) ** 2).sum()
    kurtosis = n * (z**4).sum() / (z @ z) ** 2
    square = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * n * n)
    square -= kurtosis * ((n * n - n) * s1 - 2 * n * s2 + 6 * n * n)
    variance = square / ((n - 1.0) * (n - 2) * (n - 3) * n * n) - 1 / (n - 1) ** 2
    return float(statistic), float(ndtr(-(statistic + 1 / (n - 1)) / math.sqrt(variance)))


def _positions(areas: pd.DataFrame, lonlat: bool) -> np.ndarray:
    xy = areas[["x", "y"]].to_numpy(dtype=float)
    if not lonlat:
        return xy
    lon, lat = np.radians(xy).T
    return np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


def _variance(fit: Fit) -> np.ndarray:
    return fit.fitted if math.isnan(fit.dispersion) else fit.fitted + fit.fitted**2 / fit.dispersion


def _grade(value: float, limits: tuple[float, float]) -> Verdict:
    return "pass" if value <= limits[0] else "caution" if value <= limits[1] else "fail"


def _convergence(fit: Fit) -> Check:
    return Check(
        "Convergence",
        "pass" if fit.converged else "fail",
        "The search reached its optimum." if fit.converged else "The search stopped short of its optimum.",
        "Do not quote these estimates. Try fewer covariates, a simpler correlation or another method.",
    )


def _bounds(fit: Fit) -> Check:
    names = [PARAMETERS[name].removesuffix(", km").lower() for name in fit.at_bound]
    return Check(
        "Parameters at a bound",
        "caution" if names else "pass",
        f"On a limit of the search: {style.listed(names)}."
        if names
        else "None ended on a limit of the search.",
        "The data do not pin that value down, so do not interpret it. Run the model without that part (no "
        "spatial correlation, no nugget, or Poisson) and compare the rate ratios.",
    )


def _range(fit: Fit) -> Check:
    name = "Range within the study area"
    remedy = (
        "The area effect acts as a broad trend. Rate ratios stand, but the range, σ² and the intercept cannot "
        "be read separately. Look for a missing covariate that varies on that scale, or split the area."
    )
    if math.isnan(fit.range):
        return Check(name, "skipped", "This model has no spatial correlation.", remedy)
    finding = (
        f"The range is {style.number(fit.range)} km; the area is {style.number(fit.diameter)} km across."
    )
    return Check(name, "pass" if fit.range <= fit.diameter else "caution", finding, remedy)


def _autocorrelation(fit: Fit, residuals: np.ndarray, positions: np.ndarray) -> Check:
    name = "Spatial pattern in the residuals"
    remedy = "Intervals may be too narrow. " + (
        "Try another correlation function, or add a covariate that explains the pattern on the residual map."
        if fit.options.spatial
        else "Use a method and a correlation that model spatial dependence."
    )
    if len(residuals) <= NEIGHBOURS + 1 or np.ptp(residuals) < 1e-9:
        return Check(name, "skipped", "There are too few distinct residuals for Moran's I.", remedy)
    statistic, p = morans_i(residuals, positions)
    clustered = statistic > _MORAN_LIMIT and p < _MORAN_LEVEL
    chance = "p < 0.01" if p < 0.01 else "p > 0.99" if p > 0.99 else f"p = {p:.2f}"
    meaning = "neighbours are still alike" if clustered else "no clustering of note is left"
    return Check(
        name,
        "caution" if clustered else "pass",
        f"Moran's I is {statistic:.2f} ({chance}): {meaning}.",
        remedy,
    )


def _overdispersion(fit: Fit, residuals: np.ndarray) -> Check:
    name = "Overdispersion"
    remedy = (
        "Add a nugget or use the negative binomial family, and check the largest residuals for data errors."
    )
    # The area effects use up degrees of freedom: the trace of the hat matrix, weight times variance.
    leverage = np.minimum(fit.fitted**2 / _variance(fit) * fit.log_mean_sd**2, 1)
    freedom = len(residuals) - leverage.sum()
    if freedom < 5:
        return Check(name, "skipped", "The area effects follow the counts too closely to tell.", remedy)
    ratio = residuals @ residuals / freedom
    finding = f"Counts scatter {ratio:.1f} times as much as the model expects (up to 1.5 is usual)."
    return Check(name, _grade(round(ratio, 1), _DISPERSION_LIMITS), finding, remedy)


def _zeros(fit: Fit, cases: np.ndarray, countable: bool) -> Check:
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    means = np.exp(fit.log_mean[:, None] + fit.log_mean_sd[:, None] * nodes)
    size = fit.dispersion
    chance = np.exp(-means if math.isnan(size) else -size * np.log1p(means / size)) @ weights / weights.sum()
    observed, expected = int((cases == 0).sum()), chance.sum()
    excess = observed - expected > max(_ZEROS_LIMIT * math.sqrt(max(chance @ (1 - chance), 0)), 2)
    finding = f"Areas with no case: {observed:,}. The model expects about {expected:,.0f}."
    if not countable:
        finding = f"There are {'more' if excess else 'no more'} areas without a case than the model expects."
    remedy = "Check whether some areas did not report, or whether suppressed counts were entered as zero."
    return Check("Excess zeros", "caution" if excess else "pass", finding, remedy)


def _collinearity(selected: pd.DataFrame) -> Check:
    remedy = (
        "Their separate effects are uncertain. Keep one of each group of similar covariates, or combine them."
    )
    if selected.shape[1] < 2:
        return Check("Collinearity", "pass", "Fewer than two covariates are in the model.", remedy)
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
        finding = "The bootstrap has not finished." if fit.options.bootstrap else "No bootstrap was run."
        return Check(name, "skipped", finding, remedy)
    finding = f"{fit.failed_replicates:,} of {drawn:,} bootstrap replicates failed."
    return Check(name, _grade(fit.failed_replicates / drawn, _FAILURE_LIMITS), finding, remedy)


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
        "No covariate's effect is driven or hidden by a few areas.",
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
        "There are no more counts of zero than the other areas predict.",
        "There are more counts of zero than the other areas predict.",
        "Check whether some areas did not report, or whether suppressed counts were entered as zero.",
    ),
    "nugget": (
        "Overdispersion",
        "Counts vary from area to area no more than the model allows.",
        "Counts vary from area to area more than the model allows.",
        "Intervals are too narrow, and covariates may be selected by chance. Add a nugget.",
    ),
    "pattern": (
        "Spatial pattern in the residuals",
        "Nearby areas are no more alike than the model allows.",
        "Nearby areas are more alike than the model allows.",
        "Intervals may be too narrow. Use a spatial correlation, try another one, or add a covariate that "
        "explains the pattern on the map of residuals.",
    ),
    "group": (
        "Steps between larger units",
        "Rates do not step at the borders of the larger units that the keys imply.",
        "Rates step at the borders of the larger units that the keys imply.",
        "Reporting may differ between them. Give each unit its own effect, as a group.",
    ),
    "group-periods": (
        "Larger units over time",
        "The areas of a larger unit move together no more than the model allows.",
        "Whole larger units move together from period to period, more than the model allows.",
        "Reporting may have changed in some of them, which distorts their trends. Look for breaks in their curves.",
    ),
}


@dataclass(frozen=True)
class Suggestion:
    """A piece of a fit's advice. `text` names no area; `ids` and `names` are of the areas that may be named."""

    kind: str
    covariate: str
    text: str
    ids: tuple[str, ...]
    names: tuple[str, ...]

    @property
    def sentence(self) -> str:
        return f"{self.text} Areas: {'; '.join(self.names)}." if self.names else self.text


def examined(study: Study, region: str, fit: Fit) -> Fit:
    """A fit stored before the checks existed gets them now. Its numbers and its warnings stay as they are."""
    if not fit.checks.empty:
        return fit
    from ..model.compute.threads import fitting
    from ..model.estimation import parameters_of
    from ..model.inference.checks import examine
    from ..model.laplace.likelihood import Point

    problem: model.Problem = region_problem(study, region, fit.options)
    with fitting():
        found = examine(problem, Point(problem.quick_model, *parameters_of(fit)))
    return replace(fit, checks=found.checks, advice=found.advice, residuals=found.residuals)


def suggestions(study: Study, region: str, fit: Fit, withheld: np.ndarray) -> list[Suggestion]:
    """`withheld` marks the fit's rows whose counts are protected; those are not named for their counts."""
    areas, found = region_rows(study, region)["area"].to_numpy(), []
    for advice in fit.advice.itertuples():
        rows = [row for row in advice.rows if advice.kind != "counts" or not withheld[row]]
        named = study.areas.loc[list(dict.fromkeys(areas[rows]))]
        names = [
            f"{name} ({id_})" if name and name != id_ else id_
            for id_, name in zip(named["id"], named["name"].fillna(""), strict=True)
        ]
        found.append(Suggestion(advice.kind, advice.covariate, advice.text, tuple(named["id"]), tuple(names)))
    return found


def checks_of(fit: Fit, design: pd.DataFrame) -> list[Check]:
    """The checklist of an `examined` fit, which holds no count. `design` has its terms as they entered."""
    straight = [term for term in fit.selected if fit.terms.loc[term, "kind"] != "curve"]
    checks = [_convergence(fit), *(_stored(fit, row.check, row.flagged) for row in fit.checks.itertuples())]
    if len(straight) > 1:
        checks.append(_collinearity(design[straight].dropna()))
    return [*checks, _replicates(fit)] if fit.options.bootstrap else checks


def _stored(fit: Fit, check: str, flagged: bool) -> Check:
    name, passed, failed, remedy = _WORDS[check]
    if not flagged:
        return Check(name, "pass", passed, remedy)
    kinds = ("curve", "log") if check == "shapes" else (check,)
    covariates = fit.advice.loc[fit.advice["kind"].isin(kinds), "covariate"]
    return Check(name, "caution", failed.format(style.listed(list(covariates))), remedy)
